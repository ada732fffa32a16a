import { join, resolve } from "node:path";
import { type Checkout, currentBranch, findDefaultBranch, resolveCommit } from "../change/checkout.ts";
import { localSubject } from "../change/local-subject.ts";
import { incomingCommits } from "../change/pending-merge.ts";
import type { Subject } from "../change/subject.ts";
import { digestWorkTree, type WorkTreeDigest } from "../change/work-tree-digest.ts";
import { enforce, type Run } from "../enforce.ts";
import type { Settings } from "../model/settings.ts";
import { slotsFor } from "../policy/harness-files.ts";
import { readIfPresent } from "../system/disk.ts";
import { type HookState, stateKeyOf } from "./hook-state.ts";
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

interface Work extends WorkTreeDigest {
  key: string;
}

interface KeptVerdict {
  verdict: Verdict;
  ignored: string;
}

/** All that was asked for, apart from the time allowed. */
export function digestOfRequest({ checkout, run, base }: HookRequest): string {
  const isReviewed = run.settings.only !== "deterministic";
  return stateKeyOf([checkout.folder, base, run.settings, isReviewed && run.claude.lack]);
}

/** A digest of all that a verdict depends on. A harness may lie outside the repository, and waivers end by the date. */
async function identifyWork(request: HookRequest): Promise<Work> {
  const { checkout, base, run } = request;
  const [tree, target] = await Promise.all([
    digestWorkTree(checkout),
    base === undefined ? findDefaultBranch(checkout) : resolveCommit(checkout, base),
  ]);
  const harnesses = slotsFor(run.settings.harness, checkout.root, checkout.folder).flatMap(({ paths }) => paths);
  const texts = [...harnesses, join(checkout.gitFolder, "shallow")].map((path) =>
    readIfPresent(resolve(checkout.root, path))?.toString("latin1"),
  );
  const key = stateKeyOf([
    digestOfRequest(request),
    tree.digest,
    target,
    incomingCommits(checkout),
    texts,
    run.occasion.today,
  ]);
  return { ...tree, key };
}

/** With no change, a failure is not the agent's. But a default branch with no remote is its own base, commits and all. */
async function hasNoWork({ checkout, change }: Subject, { base }: HookRequest): Promise<boolean> {
  if (change?.files.length !== 0) return false;
  if (base) return true;
  const [target, branch] = await Promise.all([findDefaultBranch(checkout), currentBranch(checkout)]);
  return target?.ref !== `refs/heads/${branch}`;
}

function recall(state: HookState, { key, ignored }: Work): Verdict | undefined {
  const kept = state.read<KeptVerdict>("verdict", key);
  // An install or a build may cure a failure.
  return kept?.verdict.failures.length === 0 || kept?.ignored === ignored ? kept.verdict : undefined;
}

async function check(subject: Subject, { run, cutOffAt }: HookRequest, shortcuts: Run["shortcuts"]): Promise<Verdict> {
  const left = Math.max(1, Math.floor(cutOffAt - Date.now()));
  const settings: Settings = { ...run.settings, "agent-timeout": Math.min(run.settings["agent-timeout"], left) };
  const isReviewed = settings.only !== "deterministic";
  const cutOff = new AbortController();
  const timer = setTimeout(() => cutOff.abort(), left);
  try {
    const branch = isReviewed ? await currentBranch(subject.checkout) : undefined;
    const report = await enforce(subject, {
      ...run,
      settings,
      occasion: { ...run.occasion, pullRequest: { branch } },
      shortcuts: { ...shortcuts, cutOff: cutOff.signal },
    });
    return verdictFrom(report, run);
  } finally {
    clearTimeout(timer);
  }
}

async function checkAndKeep(
  request: HookRequest,
  state: HookState,
  { key, hasEditedSubmodule }: Work,
): Promise<Verdict> {
  const { checkout, base, cutOffAt, endsAt } = request;
  const subject = await localSubject(checkout, { base });
  const passes = hasEditedSubmodule
    ? undefined
    : (await import("./kept-passes.ts")).openKeptPasses(state, subject, digestOfRequest(request));
  const isIdle = !hasEditedSubmodule && (await hasNoWork(subject, request));
  const verdict = isIdle ? NOTHING_FOUND : await check(subject, request, { passes });
  // Short of time, the answer matters more than what could be kept of it.
  if (Date.now() > (cutOffAt + endsAt) / 2) return verdict;

  // A command or another agent may have written meanwhile, and then it is not known which files were checked.
  const after = await identifyWork(request);
  await passes?.save(after.key === key ? subject : await localSubject(checkout, { base }));
  if (after.key === key && verdict.isSettled)
    state.write("verdict", key, { verdict, ignored: after.ignored } satisfies KeptVerdict);
  return verdict;
}

/** The verdict on the work tree as it stands, and a digest of that work. What is known already is not run again. */
export async function reachVerdict(request: HookRequest, state: HookState): Promise<{ verdict: Verdict; key: string }> {
  const work = await identifyWork(request);
  const verdict = recall(state, work) ?? (await checkAndKeep(request, state, work));
  return { verdict, key: work.key };
}
