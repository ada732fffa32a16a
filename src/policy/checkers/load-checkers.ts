import type { Subject } from "../../change/subject.ts";
import { isSparse } from "../../change/work-tree.ts";
import type { Change, FileVersion } from "../../model/change.ts";
import type { Baseline } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import { hunksBetween } from "../hunks.ts";
import { isTouched, type Swap, swapsOf } from "./checker-swaps.ts";
import { type Checker, type CheckerPart, findChecker } from "./find-checker.ts";
import { underNewNames, underOldNames, withPackagesFollowed } from "./moved-files.ts";
import type { TextSource } from "./task-calls.ts";
import { textsAt, textsOnDisk } from "./text-sources.ts";

/** One way to run a base's command on the head's code, with more of the base's checker than the stage before. */
export interface Stage {
  overlay: FileVersion[];
  /** The files that this stage is the first to swap. */
  files: { file: string; diff: string }[];
  /** False for configuration that a tool finds by itself. */
  isBlocking: boolean;
  baseline: Baseline | undefined;
}

export interface Checkers {
  /** For each constraint that has `Blocks: new`. */
  baselines: Map<Constraint, Baseline>;
  /** For each of the base's constraints whose checker the change touches. */
  stages: Map<Constraint, Stage[]>;
}

function baselineOf({ chained, readsChangedFiles }: Checker, swaps: Swap[], moved: FileVersion[] = []): Baseline {
  return { overlay: [...swaps.map(({ headOnBase }) => headOnBase), ...moved], chained, readsChangedFiles };
}

async function stagesOf(
  before: Constraint,
  checker: Checker,
  { checkout }: Subject,
  whole: Change,
  atHead: TextSource,
): Promise<Stage[]> {
  const { change, parts: followed } = await withPackagesFollowed(checker.parts, whole, atHead);
  const added = new Set(
    change.files.filter(({ status, path, oldPath }) => status === "added" || path !== oldPath).map(({ path }) => path),
  );
  // What the base's Tool named but did not have is a repair, and there is no earlier checker to hold the change to.
  const existing = (part: CheckerPart): CheckerPart =>
    part.kind === "named" && !part.overrides
      ? { ...part, matches: (path) => part.matches(path) && !added.has(path) }
      : part;
  const parts = followed.map(existing);
  const [decisive, all] = await Promise.all([
    swapsOf(
      parts.filter(({ kind }) => kind !== "found"),
      checkout,
      change,
    ),
    swapsOf(parts, checkout, change),
  ]);
  const isIn = (swaps: Swap[], { path, before: text }: Swap): boolean =>
    swaps.some((each) => each.path === path && each.before === text);
  const found = all.filter((swap) => !isIn(decisive, swap));
  const stageOf = async (swapped: Swap[], fresh: Swap[], isBlocking: boolean): Promise<Stage> => ({
    overlay: [...swapped.map(({ baseOnHead }) => baseOnHead), ...underOldNames(swapped, whole)],
    files: await Promise.all(
      fresh.map(async (swap) => ({ file: swap.path, diff: await hunksBetween(swap.before, swap.after) })),
    ),
    isBlocking,
    baseline: before.blocksOnlyNew ? baselineOf(checker, isBlocking ? found : []) : undefined,
  });
  const stages = await Promise.all([stageOf(decisive, decisive, true), stageOf(all, found, false)]);
  return stages.filter(({ files }) => files.length > 0);
}

/** Finds what the change does to each constraint's checker. The base is read only where the head's is touched. */
export async function loadCheckers(subject: Subject, head: Constraint[], base: Constraint[]): Promise<Checkers> {
  const { checkout, change, commit, isInWorkTree } = subject;
  const checkers: Checkers = { baselines: new Map(), stages: new Map() };
  if (!change) return checkers;
  const atHead = isInWorkTree && !isSparse(checkout) ? textsOnDisk(checkout.root, checkout) : textsAt(checkout, commit);
  const atBase = textsAt(checkout, change.base);
  for (const constraint of new Set([...head, ...base].filter(({ blocksOnlyNew }) => blocksOnlyNew))) {
    const checker = await findChecker(constraint, checkout.folder, atHead);
    const swaps = await swapsOf(checker.parts, checkout, change);
    checkers.baselines.set(constraint, baselineOf(checker, swaps, underNewNames(swaps, change)));
  }
  for (const constraint of base.filter(({ commands }) => commands.length > 0)) {
    // Up to the first file that differs, the command leads to the same files on both sides.
    if (!isTouched((await findChecker(constraint, checkout.folder, atHead)).parts, change)) continue;
    const stages = await stagesOf(
      constraint,
      await findChecker(constraint, checkout.folder, atBase),
      subject,
      change,
      atHead,
    );
    if (stages.length > 0) checkers.stages.set(constraint, stages);
  }
  return checkers;
}
