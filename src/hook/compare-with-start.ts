import { resolveCommit } from "../change/checkout.ts";
import { readChange } from "../change/diff/changed-files.ts";
import { readFiles } from "../change/git/git-objects.ts";
import { mergeBase } from "../change/history/history.ts";
import type { Subject } from "../change/subject.ts";
import { digestWorkTree } from "../change/work-tree-digest.ts";
import { compareWithBase } from "../commands/base/base-comparison.ts";
import type { Failure } from "../commands/base/base-runs.ts";
import type { Comparison } from "../commands/command-outcome.ts";
import type { CommandContext } from "../commands/run-checks.ts";
import { readHarness } from "../harness/read-harness.ts";
import type { Change } from "../model/change.ts";
import type { Check } from "../model/check.ts";
import type { Constraint } from "../model/constraint.ts";
import type { ConstraintChecker } from "../policy/checkers/find-checker.ts";
import { sharedReaches } from "../policy/rows/reach.ts";
import { todayInUtc } from "../system/clock.ts";
import { digestOf } from "../text/digest.ts";
import { unlessInvalid } from "../text/run-error.ts";
import type { Age, CachedOutcome } from "./command-cache.ts";
import type { TurnStart } from "./session.ts";
import { findBuild } from "./since-start.ts";

/** The branch as it stood when the turn began, and what has been done to it since. */
export interface OpenedStart extends TurnStart {
  subject: Subject;
  edits: Change;
}

interface FailedRun extends Pick<Failure, "check" | "run"> {
  checker: ConstraintChecker;
  /** The check's outcome when the work tree last had the start's files. */
  cached: CachedOutcome | undefined;
}

/** Commands that judge the change itself. If the branch had no change at the start, their failure there means nothing. */
const JUDGES_THE_CHANGE = /\bgit\b|\bHARNESS_|\bassert changed\b/;

/** None if git no longer has the start's files. */
export async function openStart(subject: Subject, start: TurnStart): Promise<OpenedStart | undefined> {
  const { checkout, change } = subject;
  const commit = start.commit && (await resolveCommit(checkout, start.commit));
  if (!commit || !change) return undefined;
  // The turn may have merged the base branch. Before the first commit, the base is the empty tree.
  const hasHistory = start.head && (await resolveCommit(checkout, change.base));
  const base = (hasHistory && (await mergeBase(checkout, change.base, [commit]))) || change.base;
  const [before, edits] = await Promise.all([
    readChange(checkout, base, commit),
    readChange(checkout, commit, subject.commit),
  ]);
  const atStart = { commit, head: start.head, isInWorkTree: false, isUncommitted: commit !== start.head };
  return { ...start, subject: { ...subject, ...atStart, change: before }, edits };
}

/** The check with the files that the branch had changed by then. */
export function checkAtStart(check: Check, { subject }: OpenedStart): Check {
  return { ...check, files: sharedReaches(subject)(check.constraint).files };
}

/** A rule that the turn itself adds or tightens was not failing before, however old the code that breaks it. */
async function wasInForce({ constraint, isOfBase }: Check, { subject, edits }: OpenedStart): Promise<boolean> {
  const edited = edits.files.find(({ path }) => path === constraint.file);
  if (isOfBase || !edited) return true;
  const [bytes] = await readFiles(subject.checkout, subject.commit, [edited.oldPath]);
  const demandsOf = ({ commands, advisory, blocksOnlyNew, paths }: Constraint): string =>
    JSON.stringify([commands, advisory, blocksOnlyNew, paths]);
  const before = bytes && unlessInvalid(() => readHarness(bytes, edited.oldPath, todayInUtc()));
  return (before?.constraints ?? []).map(demandsOf).includes(demandsOf(constraint));
}

/** Whether the ignored files are still those of the start, and few enough to copy into its checkout. */
async function canCopyBuildOutput({ subject: { checkout }, at, ignoredNames }: OpenedStart): Promise<boolean> {
  const { ignoredPaths } = await digestWorkTree(checkout);
  const { builtAt, isQuickToCopy } = findBuild(checkout, ignoredPaths);
  return digestOf(`${ignoredPaths}`) === ignoredNames && builtAt <= at && isQuickToCopy;
}

/**
 * Compares a failed run with the same command at the start, as `Blocks: new` does with a base. The best evidence is a
 * cached run in the work tree itself. Without one, the command runs in a checkout of the start.
 */
export async function compareWithStart(
  { check, run, checker, cached }: FailedRun,
  start: OpenedStart,
  context: CommandContext,
): Promise<Comparison> {
  const earlier = cached?.failed.find(({ text }) => text === run.command.text);
  const hadPassed = cached && !earlier;
  if (hadPassed || !(await wasInForce(check, start))) return { basePasses: true };
  // An install or a build may have cured it before the turn began.
  const recorded = cached?.ignored === start.ignored ? earlier?.run : undefined;
  const isBare = !recorded && check.constraint.setup === undefined && !(await canCopyBuildOutput(start));
  const onBase = checkAtStart(check, start);
  const failure: Failure = {
    check,
    run,
    onBase,
    recorded,
    // The start has its own checker files, or else the same version that this check is given.
    baseline: { overlay: check.overlay, chained: checker.chained, readsChangedFiles: true },
    isOldIfSame: onBase.files?.length !== 0 || !checker.texts.some((text) => JUDGES_THE_CHANGE.test(text)),
  };
  const atStart = { ...start.subject, buildOutput: isBare ? undefined : `as of ${start.at}` };
  const comparisons = await compareWithBase([failure], atStart, start.edits, context);
  const comparison = comparisons.get(run) ?? {};
  // A command that fails for lack of build output may say no more than it says of a real fault.
  const provesNothing = isBare && !comparison.basePasses && !run.findings.some(({ file }) => file);
  return provesNothing ? {} : comparison;
}

/** What is new both to the pull request and to the turn. Where there is doubt, the pull request's view stands. */
export function combine(
  withBase: Comparison | undefined,
  { fresh, obstacle, doubt, basePasses }: Comparison,
): { age: Age; comparison: Comparison | undefined } {
  if (!fresh || doubt) return { age: basePasses ? "new" : "unknown", comparison: withBase };
  const isNewToBranch = withBase?.fresh && new Set(withBase.fresh);
  const both = isNewToBranch ? fresh.filter((finding) => isNewToBranch.has(finding)) : fresh;
  if (!obstacle) return { age: both.length > 0 ? "new" : "old", comparison: { fresh: both } };
  // One fault may have hidden another, so nothing is proved. Findings that the start has are still not the agent's.
  return { age: "unknown", comparison: both.length > 0 ? { fresh: both } : withBase };
}
