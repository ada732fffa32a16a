import { RunError } from "../errors.ts";
import { type Checkout, emptyTree, resolveCommit } from "./checkout.ts";
import { readChange } from "./files.ts";
import { deepenToMergeBase, fetchMissing, fetchRef, parentsOf } from "./history.ts";
import type { Subject } from "./subject.ts";

export type EventChange =
  | { kind: "pull-request"; number: number; head: string; baseCommit: string; baseBranch: string }
  | { kind: "range"; base: string; head: string }
  | { kind: "push"; before: string | undefined; head: string; isForced: boolean; ref: string; defaultBranch: string }
  | { kind: "none" };

interface Ends {
  base: string | undefined;
  commit: string;
  warnings?: string[];
}

function noBase(complaint = "they share no history"): RunError {
  return new RunError(
    `There is no base to compare the head with (${complaint})`,
    "Give github-token the permission contents: read, or check out with fetch-depth: 0.",
  );
}

async function fetchOrStop(checkout: Checkout, commits: string[]): Promise<void> {
  const complaint = await fetchMissing(checkout, commits);
  if (complaint) throw noBase(complaint);
}

async function forkPoint(checkout: Checkout, head: string, bases: string[]): Promise<string> {
  await fetchOrStop(checkout, [head, ...bases]);
  const { commit, complaint } = await deepenToMergeBase(checkout, head, bases);
  if (!commit) throw noBase(complaint);
  return commit;
}

async function branchTip(checkout: Checkout, branch: string): Promise<{ commit?: string; complaint?: string }> {
  const known = await resolveCommit(checkout, `refs/remotes/origin/${branch}`);
  if (known) return { commit: known };
  const fetched = await fetchRef(checkout, `refs/heads/${branch}`);
  return { ...fetched, commit: fetched.commit ?? (await resolveCommit(checkout, `refs/heads/${branch}`)) };
}

/** The first parent of GitHub's test merge is the exact base. The event's own base commit can lag behind it. */
async function asTestMerge(checkout: Checkout, commit: string | undefined, head: string): Promise<Ends | undefined> {
  const [base, merged] = commit ? await parentsOf(checkout, commit) : [];
  if (!commit || !base || merged !== head) return undefined;
  await fetchOrStop(checkout, [base, head]);
  return { base, commit };
}

async function pullRequestEnds(checkout: Checkout, event: EventChange & { kind: "pull-request" }): Promise<Ends> {
  const { number, head, baseCommit, baseBranch } = event;
  if (checkout.head !== head) {
    // A pull request with conflicts has no test merge, so a failed fetch only means taking the merge base.
    const merge =
      (await asTestMerge(checkout, checkout.head, head)) ??
      (await asTestMerge(checkout, (await fetchRef(checkout, `refs/pull/${number}/merge`)).commit, head));
    if (merge) return merge;
  }
  const tip = await branchTip(checkout, baseBranch);
  const warnings = tip.commit
    ? []
    : [
        `The branch ${baseBranch} could not be fetched (${tip.complaint}), so the change may include some of its commits.`,
      ];
  const base = await forkPoint(checkout, head, [baseCommit, ...(tip.commit ? [tip.commit] : [])]);
  // Once the pull request is merged its head is on the base branch, and the change would look empty.
  return { base: base === head ? await forkPoint(checkout, head, [baseCommit]) : base, commit: head, warnings };
}

async function pushEnds(checkout: Checkout, event: EventChange & { kind: "push" }): Promise<Ends> {
  const { before, head, isForced, ref, defaultBranch } = event;
  const isDefault = ref === `refs/heads/${defaultBranch}`;
  await fetchOrStop(checkout, before && !isForced ? [before, head] : [head]);
  if (before && !isForced) return { base: before, commit: head };
  if (isDefault) {
    const base = before ? await forkPoint(checkout, head, [before]) : await emptyTree(checkout);
    // A push that only winds the branch back adds no commit, and its change is what it undoes.
    return { base: base === head ? before : base, commit: head };
  }
  // A new or rewritten branch has no earlier state worth the name: its change is all that it adds to the default one.
  const tip = await branchTip(checkout, defaultBranch);
  if (!tip.commit) throw noBase(tip.complaint);
  const base = await forkPoint(checkout, head, [tip.commit]);
  return { base: base === head ? undefined : base, commit: head };
}

async function endsOf(checkout: Checkout, event: EventChange): Promise<Ends> {
  switch (event.kind) {
    case "pull-request":
      return pullRequestEnds(checkout, event);
    case "push":
      return pushEnds(checkout, event);
    case "range":
      await fetchOrStop(checkout, [event.base, event.head]);
      return { base: event.base, commit: event.head };
    case "none":
      if (!checkout.head) throw new RunError("The checkout has no commit", "Check the code out before this step.");
      return { base: undefined, commit: checkout.head };
  }
}

/** Exactly the event's own change, whatever was checked out and however shallow. Only what is missing is fetched. */
export async function eventSubject(checkout: Checkout, event: EventChange): Promise<Subject> {
  const { base, commit, warnings = [] } = await endsOf(checkout, event);
  const head = event.kind === "none" ? commit : event.head;
  const [change, merged] = await Promise.all([
    base ? readChange(checkout, base, commit) : undefined,
    readChange(checkout, head, commit),
  ]);
  const shiftedPaths = new Set(merged.files.map((file) => file.path));
  const isInWorkTree = checkout.head === commit;
  return {
    checkout,
    commit,
    head,
    change,
    isInWorkTree,
    isUncommitted: false,
    mayLackCommits: true,
    shiftedPaths,
    warnings,
  };
}
