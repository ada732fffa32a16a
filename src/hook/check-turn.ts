import { join, resolve } from "node:path";
import { type Checkout, currentBranch, findDefaultBranch, resolveCommit } from "../change/checkout.ts";
import { incomingCommits } from "../change/history/pending-merge.ts";
import { localSubject } from "../change/local-subject.ts";
import { digestWorkTree } from "../change/work-tree-digest.ts";
import { enforce, type Run } from "../enforce.ts";
import { harnessPaths } from "../policy/harness-files.ts";
import { readIfPresent } from "../system/disk.ts";
import { digestOf } from "../text/digest.ts";
import { openStart } from "./compare-with-start.ts";
import { hookStore, type TurnStart } from "./session.ts";
import { findBuild, followHead } from "./since-start.ts";
import { createTurnCommands, type TurnCommands, type TurnPlan, type WorkTree } from "./turn-commands.ts";
import { NOTHING_FOUND, type Verdict, verdictFrom } from "./turn-verdict.ts";

/** What one call of the hook is to check, and by when. Times are in milliseconds since 1970. */
export interface HookRequest {
  checkout: Checkout;
  run: Run;
  base: string | undefined;
  /** Whose settings file the call comes from. */
  loadedFrom: string;
  startedAt: number;
  /** Commands and the review are ended then, to leave time for the answer. */
  cutOffAt: number;
  endsAt: number;
}

export interface CheckedTurn {
  verdict: Verdict;
  /** A digest of all that the verdict depends on. */
  work: string;
  /** A digest of the work tree, as the commands left it. */
  digest: string;
}

const FILES_CHANGED =
  "Files changed while the commands ran, so some may have checked other code. Make each Tool check and not fix, and add what it writes to .gitignore.";

/** Digests all that a verdict depends on, including the date, as waivers expire, and any harness outside git. */
async function identifyWork(request: HookRequest, start: TurnStart | undefined): Promise<WorkTree & { work: string }> {
  const { checkout, base, run } = request;
  const [tree, target] = await Promise.all([
    digestWorkTree(checkout),
    base === undefined ? findDefaultBranch(checkout) : resolveCommit(checkout, base),
  ]);
  const harnesses = harnessPaths(run.settings.harness, checkout.root, checkout.folder);
  const texts = [...harnesses, join(checkout.gitFolder, "shallow")].map((path) =>
    readIfPresent(resolve(checkout.root, path))?.toString("latin1"),
  );
  const asked = [checkout.root, checkout.folder, run.settings, run.claude.unavailableReason, run.context.today];
  const found = [tree.digest, start?.digest, target, incomingCommits(checkout), texts];
  const { builtAt } = findBuild(checkout, tree.ignoredPaths);
  return { ...tree, builtAt, work: digestOf(JSON.stringify([asked, found])) };
}

/** Whether the default branch already has the turn's commits, which would then be missing from a diff against it. */
async function isOwnBase(checkout: Checkout, hasOnlyCommitted: boolean): Promise<boolean> {
  const [target, branch] = await Promise.all([findDefaultBranch(checkout), currentBranch(checkout)]);
  return target?.ref === `refs/heads/${branch}` || (hasOnlyCommitted && target?.commit === checkout.head);
}

async function runPipeline(
  { run, cutOffAt }: HookRequest,
  plan: Omit<TurnPlan, "settings" | "cutOff">,
): Promise<{ verdict: Verdict; commands: TurnCommands }> {
  const { subject, opened } = plan;
  const leftMs = Math.max(1, Math.floor(cutOffAt - Date.now()));
  const edits = opened?.edits;
  const isReviewed = run.settings.only !== "deterministic" && edits?.files.length !== 0;
  const settings: Run["settings"] = {
    ...run.settings,
    only: isReviewed ? undefined : "deterministic",
    "agent-timeout": Math.min(run.settings["agent-timeout"], leftMs),
  };
  const commands = createTurnCommands({ ...plan, settings, cutOff: AbortSignal.timeout(leftMs) });
  const branch = isReviewed ? await currentBranch(subject.checkout) : undefined;
  const context = { ...run.context, pullRequest: { branch } };
  const report = await enforce(subject, { ...run, settings, context, runCommands: commands.run });
  const review = isReviewed ? { isPossible: !run.claude.unavailableReason, edits } : undefined;
  return { commands, verdict: verdictFrom(report, commands, review) };
}

/** Checks the branch as its pull request would be, less what was failing at `start`. What is known is not run again. */
export async function checkTurn(
  request: HookRequest,
  noted: TurnStart | undefined,
  stopsAtFailure: boolean,
): Promise<CheckedTurn> {
  const { checkout, cutOffAt, endsAt } = request;
  const { start, hasOnlyCommitted = false } = noted ? followHead(checkout, noted) : {};
  const before = await identifyWork(request, start);
  const { work, digest, hasEditedSubmodule } = before;
  const verdicts = hookStore<Verdict>(checkout, "verdict", 20);
  // A failure is cached with the state of the ignored files, because an install or a build may cure it.
  const cached = verdicts.read([work]) ?? verdicts.read([work, before.ignored, before.builtAt]);
  if (cached && (stopsAtFailure || !cached.hasStopped)) return { verdict: cached, work, digest };

  const hasNoOtherBase = !request.base && (await isOwnBase(checkout, hasOnlyCommitted));
  const subject = await localSubject(checkout, { base: hasNoOtherBase ? start?.head : request.base });
  // With no change, a failure is not the agent's.
  const hasNoWork = subject.change?.files.length === 0 && !hasEditedSubmodule && !hasNoOtherBase;
  if (hasNoWork) return { verdict: NOTHING_FOUND, work, digest };

  const opened = start && (await openStart(subject, start));
  const plan = { subject, workTree: before, start, opened, stopsAtFailure };
  const { verdict, commands } = await runPipeline(request, plan);
  // Short of time, the answer matters more than what could be cached of it.
  const isShortOfTime = Date.now() > (cutOffAt + endsAt) / 2;
  if (isShortOfTime) return { verdict, work, digest };

  const after = await identifyWork(request, start);
  if (after.work !== work)
    return { verdict: { ...verdict, remarks: [...verdict.remarks, FILES_CHANGED] }, work, digest: after.digest };
  commands.save(after);
  if (verdict.isCacheable)
    verdicts.write(verdict.failures.length === 0 ? [work] : [work, after.ignored, after.builtAt], verdict);
  return { verdict, work, digest };
}
