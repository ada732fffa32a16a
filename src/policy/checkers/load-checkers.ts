import { isDeepStrictEqual } from "node:util";
import type { Change, FileVersion } from "../../model/change.ts";
import type { Baseline, Check } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import { ANY_SCRIPT, type CheckerPart } from "../../project/checker.ts";
import { distinct } from "../../text/grouping.ts";
import type { Sides } from "../sides.ts";
import { editsTo, isTouched, type Swap, swapsOf, underNewNames, underOldNames, without } from "./checker-swaps.ts";
import { type ConstraintChecker, findChecker } from "./find-checker.ts";

/** What a base's command needs to run on the head's code with some of the base's files in place of the head's. */
type RunWith = Pick<Check, "overlay" | "baseline">;

export interface Experiment extends RunWith {
  /** The edits that it would expose by failing. */
  files: Swap[];
  isBlocking: boolean;
  /** Its files may be only what the command examines, so a failure counts only if the base itself passes. */
  needsControl: boolean;
  /** On a pull request that has the approval label, whether that covers its files. */
  approved?: boolean;
}

/** What a change does to one constraint's checker. */
export interface CheckerEdit {
  files: Swap[];
  /** The files that are plainly run, as the base has them. */
  scripts: RunWith;
  /** The same, with the base's configuration too. */
  configured: RunWith;
  /** In the order in which they are made. */
  experiments: Experiment[];
  /** The calls that could not be followed, and the edited scripts that they might run. */
  unresolved: { calls: string[]; files: Swap[] };
}

export interface Checkers {
  /** For each constraint that has `Blocks: new`. */
  baselines: Map<Constraint, Baseline>;
  /** Each of the base's constraints whose checker the change touches has an entry. */
  edits: Map<Constraint, CheckerEdit>;
  /** By a constraint's id, the commands and scripts that it runs. */
  texts: Map<string, string[]>;
}

const MOST_NAMED_FILES = 8;

function baselineOf({ chained, texts }: ConstraintChecker, swaps: Swap[], moved: FileVersion[] = []): Baseline {
  return {
    overlay: [...swaps.map(({ headOnBase }) => headOnBase), ...moved],
    chained,
    readsChangedFiles: texts.some((text) => text.includes("HARNESS_CHANGED_FILES")),
  };
}

/**
 * To put back a file that is only examined can put back the very code that the change broke. So each named file is
 * tried by itself, with those on the way to it, before they are tried together.
 */
function oneByOne(named: CheckerPart[], change: Change): CheckerPart[][] {
  const routes = distinct(named.filter((part) => isTouched([part], change)).map(({ via = [] }) => via));
  const isOnRoute = ({ via = [] }: CheckerPart, route: string[]): boolean =>
    via.every((step, at) => route[at] === step);
  return routes.slice(0, MOST_NAMED_FILES).map((route) => named.filter((part) => isOnRoute(part, route)));
}

async function editOf(before: Constraint, checker: ConstraintChecker, sides: Sides): Promise<CheckerEdit | undefined> {
  const { change, checkout } = sides;
  const { parts, doubtful, unresolved } = checker;
  const mightRun = unresolved.length > 0 ? ANY_SCRIPT : [];
  if (!isTouched([...parts, ...doubtful, ...mightRun], change)) return undefined;

  // The head may lead its runner to other targets, by a new include or a new default.
  const atHead = await findChecker(before, checkout.folder, sides.head);
  const redirected = atHead.parts.filter(({ entries, overrides }) => entries && overrides);
  // The parts, by how sure it is that they decide the verdict.
  const held = [...parts, ...redirected].filter(({ kind }) => kind !== "config");
  const run = held.filter(({ via }) => !via?.length);
  const named = held.filter(({ via }) => via?.length);
  const allNamed = [...named, ...doubtful.filter(({ kind }) => kind === "script" || kind === "list")];
  const config = parts.filter(({ kind }) => kind === "config");
  const others = doubtful.filter(({ kind }) => kind !== "script" && kind !== "list");

  const swapWith = (...more: CheckerPart[][]): Promise<Swap[]> => editsTo([...run, ...more.flat()], sides);
  const [ofRun, ofConfig, ofAll] = await Promise.all([swapWith(), swapWith(config), swapWith(allNamed, config)]);
  const setUpOf = (swaps: Swap[]): RunWith => ({
    overlay: [...swaps.map(({ baseOnHead }) => baseOnHead), ...underOldNames(swaps, change)],
    baseline: before.blocksOnlyNew ? baselineOf(checker, without(ofConfig, [...ofRun, ...swaps])) : undefined,
  });

  const experiments: Experiment[] = [];
  function addExperiment(swaps: Swap[], how: Pick<Experiment, "isBlocking" | "needsControl">): void {
    const files = swaps === ofRun ? swaps : without(swaps, ofRun);
    const setUp = setUpOf(swaps);
    const isRepeat = experiments.some(({ overlay }) => isDeepStrictEqual(overlay, setUp.overlay));
    if (files.length > 0 && !isRepeat) experiments.push({ ...setUp, ...how, files });
  }
  addExperiment(ofRun, { isBlocking: true, needsControl: false });
  for (const group of [...oneByOne(allNamed, change), named, allNamed])
    addExperiment(await swapWith(group), { isBlocking: true, needsControl: true });
  addExperiment(ofConfig, { isBlocking: false, needsControl: false });
  for (const more of [[], others])
    addExperiment(await swapWith(named, config, more), { isBlocking: false, needsControl: true });

  return {
    files: ofAll,
    scripts: setUpOf(ofRun),
    configured: setUpOf(ofConfig),
    experiments,
    unresolved: { calls: unresolved, files: without(await editsTo(mightRun, sides), ofAll) },
  };
}

/** Finds what the change does to each constraint's checker. */
export async function loadCheckers(sides: Sides, head: Constraint[], base: Constraint[]): Promise<Checkers> {
  const { checkout, change } = sides;
  const checkers: Checkers = { baselines: new Map(), edits: new Map(), texts: new Map() };
  for (const constraint of new Set([...head, ...base].filter(({ blocksOnlyNew }) => blocksOnlyNew))) {
    const checker = await findChecker(constraint, checkout.folder, sides.head);
    const swaps = await swapsOf(checker.parts, change.files, sides.readBlobs);
    checkers.baselines.set(constraint, baselineOf(checker, swaps, underNewNames(swaps, change)));
  }
  for (const constraint of base.filter(({ commands }) => commands.length > 0)) {
    const checker = await findChecker(constraint, checkout.folder, sides.base);
    checkers.texts.set(constraint.id, checker.texts);
    const edit = await editOf(constraint, checker, sides);
    if (edit) checkers.edits.set(constraint, edit);
  }
  return checkers;
}
