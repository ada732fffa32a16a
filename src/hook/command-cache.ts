import { treeOf } from "../change/git/snapshot.ts";
import type { Subject } from "../change/subject.ts";
import type { BaseRun } from "../commands/base/base-runs.ts";
import type { Check } from "../model/check.ts";
import { runsOnlyAsserts } from "../model/constraint.ts";
import type { Outcome } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import type { ConstraintChecker } from "../policy/checkers/find-checker.ts";
import { getOrInsert, groupBy } from "../text/grouping.ts";
import { hookStore } from "./session.ts";

/** `old`: it failed in the same way when the turn began. `unknown`: that cannot be told. */
export type Age = "new" | "old" | "unknown";

export interface FailedCommand {
  text: string;
  /** None if it came to no verdict: its tool was missing, or time ran out. */
  run: BaseRun | undefined;
  /** None if it was not compared with the turn's start. */
  age?: Age;
}

/** An outcome, less what was failing when the turn began. */
export interface TurnOutcome {
  outcome: Outcome;
  failed: FailedCommand[];
  /** False if the same files could well get another outcome. */
  isCacheable: boolean;
}

/** A failure depends on more than the files: an install or a build may cure it, and to a later turn it is old. */
export interface CachedOutcome extends TurnOutcome {
  ignored: string;
  builtAt: number;
  start: string | undefined;
}

interface CommandCache {
  keyOf(check: Check, checker: ConstraintChecker, subject: Subject): Promise<unknown>;
  read(key: unknown): CachedOutcome | undefined;
  write(key: unknown, outcome: CachedOutcome): void;
  noteTime(check: Check, durationMs: number): void;
  /** Batches of `jobs` commands. Checks with the same commands share a batch, in which those run once. */
  quickestFirst(checks: Check[]): Check[][];
}

const NAMES_HISTORY = /\bgit\b|\bHARNESS_(BASE|HEAD)\b/;
/** A command that has not been timed goes after those known to be quick, and before a suite. */
const UNTIMED_MS = 2000;

/** Whether a commit, or another message, could change a command's verdict on the same files. */
export function readsHistory({ texts, unresolved }: ConstraintChecker): boolean {
  return unresolved.length > 0 || texts.some((text) => NAMES_HISTORY.test(text));
}

/** A command may read any file, whatever its Paths, so an outcome serves only the very same tree. */
export function openCommandCache({ checkout }: Subject, settings: Settings): CommandCache {
  const times = hookStore<number>(checkout, "time", 500);
  const timeKeyOf = ({ constraint }: Check): string => JSON.stringify([checkout.folder, constraint.commands]);
  const trees = new Map<string, Promise<string>>();
  return {
    ...hookStore<CachedOutcome>(checkout, "outcome", 500),
    async keyOf({ constraint, files, overlay, baseline, isAdvisory }, checker, { commit, change }) {
      const tree = await getOrInsert(trees, commit, () => treeOf(checkout, commit));
      const { commands, setup, waivers, timeoutMs = settings.timeout } = constraint;
      return [
        [checkout.root, checkout.folder, settings["pass-env"]],
        [commands, setup, waivers, timeoutMs, isAdvisory, overlay, baseline],
        [change?.base, files?.map(({ path }) => path), readsHistory(checker) ? commit : tree],
      ];
    },
    noteTime: (check, durationMs) => times.write(timeKeyOf(check), durationMs),
    quickestFirst(checks) {
      const groups = [...groupBy(checks, (check) => [timeKeyOf(check)])]
        .map(([key, alike]) => ({
          alike,
          ms: times.read(key) ?? (alike.every(({ constraint }) => runsOnlyAsserts(constraint)) ? 0 : UNTIMED_MS),
        }))
        .sort((a, b) => a.ms - b.ms)
        .map(({ alike }) => alike);
      const batches: Check[][] = [];
      while (groups.length > 0) batches.push(groups.splice(0, settings.jobs).flat());
      return batches;
    },
  };
}
