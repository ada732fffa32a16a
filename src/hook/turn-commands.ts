import { treeAt } from "../change/file-trees.ts";
import type { Subject } from "../change/subject.ts";
import type { WorkTreeDigest } from "../change/work-tree-digest.ts";
import { baseRunOf } from "../commands/base/base-runs.ts";
import { type Recompare, runCommands } from "../commands/run-commands.ts";
import type { Check, Checked } from "../model/check.ts";
import type { FileTree } from "../model/file-tree.ts";
import type { Outcome } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { type ConstraintChecker, findChecker } from "../policy/checkers/find-checker.ts";
import { getOrInsert } from "../text/grouping.ts";
import { type FailedCommand, openCommandCache, readsHistory, type TurnOutcome } from "./command-cache.ts";
import { checkAtStart, combine, compareWithStart, type OpenedStart } from "./compare-with-start.ts";
import type { TurnStart } from "./session.ts";

export type WorkTree = WorkTreeDigest & { builtAt: number };

export interface TurnPlan {
  subject: Subject;
  workTree: WorkTree;
  settings: Settings;
  /** With none, the whole branch is the agent's. */
  start: TurnStart | undefined;
  /** None if git does not have the start's files. */
  opened: OpenedStart | undefined;
  stopsAtFailure: boolean;
  cutOff: AbortSignal;
}

export interface TurnCommands {
  run: typeof runCommands;
  /** The outcomes of the checks that were run or found in the cache. */
  outcomes: Map<Check, TurnOutcome>;
  /** The checks that the cut-off kept from starting or ending. */
  outOfTime: Check[];
  /** Whether a failure kept later commands from running. */
  hasStopped(): boolean;
  /** Caches the new outcomes. Call it only if the files are still those that were checked. */
  save(after: WorkTree): void;
}

const UNTOUCHED: Outcome = { status: "N/A", reason: "the turn changed no file" };
const NOT_STARTED: Outcome = { status: "N/A", reason: "an earlier command failed" };

/** A missing tool is no reason to leave the other rules unchecked. */
function stopsTheRest({ outcome }: TurnOutcome): boolean {
  return outcome.status === "FAIL" && !outcome.couldNotRun;
}

/** Runs a turn's commands quickest first, each only if its outcome is not cached, and as far as the first new failure. */
export function createTurnCommands(plan: TurnPlan): TurnCommands {
  const { subject, workTree, settings, start, opened, cutOff } = plan;
  const cache = openCommandCache(subject, settings);
  const outcomes = new Map<Check, TurnOutcome>();
  const failures = new Map<Check, FailedCommand[]>();
  const checkers = new Map<Check, Promise<ConstraintChecker>>();
  const unsaved = new Map<unknown, TurnOutcome>();
  const outOfTime: Check[] = [];
  let tree: FileTree | undefined;
  let hasStopped = false;

  function checkerOf(check: Check): Promise<ConstraintChecker> {
    return getOrInsert(checkers, check, async () => {
      tree ??= await treeAt(subject.checkout, subject.commit);
      return findChecker(check.constraint, subject.checkout.folder, tree);
    });
  }

  const recompare: Recompare = async (failed, withBase, context) => {
    const comparisons = new Map(withBase);
    for (const { check, run } of failed) {
      const command: FailedCommand = {
        text: run.command.text,
        run: run.failure?.isVerdict && baseRunOf(run, [subject.checkout.root]),
      };
      failures.set(check, [...(failures.get(check) ?? []), command]);
      if (!start || withBase.get(run)?.fresh?.length === 0) continue;
      command.age = "unknown";
      if (!opened) continue;
      const checker = await checkerOf(check);
      const cached = cache.read(await cache.keyOf(checkAtStart(check, opened), checker, opened.subject));
      const withStart = await compareWithStart({ check, run, checker, cached }, opened, context);
      const { age, comparison } = combine(withBase.get(run), withStart);
      if (comparison) comparisons.set(run, comparison);
      // No snapshot has a submodule's uncommitted edits, so those of the person would seem new.
      command.age = age === "new" && start.hasEditedSubmodule ? "unknown" : age;
    }
    return comparisons;
  };

  async function knownOutcome(check: Check): Promise<TurnOutcome | undefined> {
    if (workTree.hasEditedSubmodule) return undefined;
    const checker = await checkerOf(check);
    const hasSameFiles = opened?.edits.files.length === 0 && !opened.hasEditedSubmodule;
    if (hasSameFiles && !readsHistory(checker)) return { outcome: UNTOUCHED, failed: [], isCacheable: true };
    const cached = cache.read(await cache.keyOf(check, checker, subject));
    const hasPassed = cached?.outcome.status === "PASS" && cached.failed.every(({ age }) => !age);
    const isSameBuild = cached?.ignored === workTree.ignored && cached.builtAt === workTree.builtAt;
    return hasPassed || (isSameBuild && cached.start === start?.commit) ? cached : undefined;
  }

  async function record(check: Check, outcome: Outcome): Promise<void> {
    const failed = failures.get(check) ?? [];
    const hasEnded = !cutOff.aborted && !outcome.couldNotRun && outcome.status !== "SKIP";
    const recorded = { outcome, failed, isCacheable: hasEnded && failed.every(({ run }) => run) };
    outcomes.set(check, recorded);
    if (recorded.isCacheable) unsaved.set(await cache.keyOf(check, await checkerOf(check), subject), recorded);
    if (cutOff.aborted) outOfTime.push(check);
  }

  const run: typeof runCommands = async (checks, code, given, controls) => {
    const options = { ...given, cutOff };
    if (code !== subject) return runCommands(checks, code, options, controls);
    for (const check of checks) {
      const known = await knownOutcome(check);
      if (known) outcomes.set(check, known);
    }
    const problems: Checked["problems"] = [];
    for (const batch of cache.quickestFirst(checks.filter((check) => !outcomes.has(check)))) {
      hasStopped = plan.stopsAtFailure && [...outcomes.values()].some(stopsTheRest);
      if (hasStopped) break;
      const startedAt = performance.now();
      const hasTime = !cutOff.aborted;
      const checked = await runCommands(batch, subject, options, controls, recompare);
      problems.push(...checked.problems);
      for (const [check, outcome] of checked.outcomes) {
        // A command that was cut off takes at least as long as it was given.
        const durationMs = cutOff.aborted ? performance.now() - startedAt : outcome.durationMs;
        if (hasTime && durationMs !== undefined) cache.noteTime(check, durationMs);
        await record(check, outcome);
      }
    }
    return { outcomes: new Map(checks.map((check) => [check, outcomes.get(check)?.outcome ?? NOT_STARTED])), problems };
  };

  return {
    run,
    outcomes,
    outOfTime,
    hasStopped: () => hasStopped,
    save({ ignored, builtAt, hasEditedSubmodule }) {
      if (hasEditedSubmodule) return;
      for (const [key, recorded] of unsaved) cache.write(key, { ...recorded, ignored, builtAt, start: start?.commit });
    },
  };
}
