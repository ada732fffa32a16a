import { RunError } from "../text/run-error.ts";
import { type Checkout, emptyTree, resolveCommit } from "./checkout.ts";
import { readChange } from "./diff/changed-files.ts";
import { git } from "./git/git.ts";
import { asGitError, type GitError } from "./git/git-error.ts";
import { commitTree } from "./git/snapshot.ts";
import { deepenToMergeBase, type Fetched, fetchMissing, fetchRef, parentsOf } from "./history/history.ts";
import { type Subject, subjectOf } from "./subject.ts";

interface PullRequestChange {
  kind: "pull-request";
  number: number;
  head: string;
  baseCommit: string;
  baseBranch: string;
  /** The pull request is known to have been moved to another base branch. */
  isRetargeted: boolean;
}

export type EventChange =
  | PullRequestChange
  | { kind: "range"; base: string; head: string }
  | { kind: "push"; before: string | undefined; head: string; isForced: boolean; ref: string; defaultBranch: string }
  | { kind: "none" };

interface Endpoints {
  base: string | undefined;
  commit: string;
  warnings?: string[];
}

/** The merge of a pull request into its base, which GitHub makes for CI to test. */
interface TestMerge {
  /** Its first parent, which is the exact base. The event's own base commit can lag behind it. */
  base: string;
  commit: string;
}

function noBase(fetchError: GitError | undefined): RunError {
  const cause = "There is no base to compare the head with";
  return fetchError
    ? new RunError(`${cause} (${fetchError.detail})`, fetchError.cure || "Check out with fetch-depth: 0.")
    : new RunError(`${cause} (they share no history)`, "Rebase the branch onto its base.");
}

async function fetchOrStop(checkout: Checkout, commits: string[]): Promise<void> {
  const fetchError = await fetchMissing(checkout, commits);
  if (fetchError) throw noBase(fetchError);
}

async function forkPoint(checkout: Checkout, head: string, bases: string[]): Promise<string> {
  await fetchOrStop(checkout, [head, ...bases]);
  const { commit, fetchError } = await deepenToMergeBase(checkout, head, bases);
  if (!commit) throw noBase(fetchError);
  return commit;
}

async function branchTip(checkout: Checkout, branch: string): Promise<Fetched> {
  const known = await resolveCommit(checkout, `refs/remotes/origin/${branch}`);
  if (known) return { commit: known };
  const fetched = await fetchRef(checkout, `refs/heads/${branch}`);
  return { ...fetched, commit: fetched.commit ?? (await resolveCommit(checkout, `refs/heads/${branch}`)) };
}

/** GitHub's merge of this head. A pull request with conflicts has none, so a failed fetch is no error. */
async function findTestMerge(checkout: Checkout, { number, head }: PullRequestChange): Promise<TestMerge | undefined> {
  const asTestMerge = async (commit: string | undefined): Promise<TestMerge | undefined> => {
    const [base, merged] = commit ? await parentsOf(checkout, commit) : [];
    return commit && base && merged === head ? { base, commit } : undefined;
  };
  const checkedOut = await asTestMerge(checkout.head);
  return checkedOut ?? asTestMerge((await fetchRef(checkout, `refs/pull/${number}/merge`)).commit);
}

/**
 * After a pull request's base is changed, its test merge stays on the old one until the next push. It is sound if it
 * was made on the branch whose tip is given, and the head has no more in common with `baseCommit` than with it.
 */
async function isOnBranch(checkout: Checkout, event: PullRequestChange, base: string, tip: string): Promise<boolean> {
  const { head, baseCommit } = event;
  const forkOf = async (commit: string, ...others: string[]): Promise<string | undefined> =>
    (await deepenToMergeBase(checkout, commit, others)).commit;
  if ((await forkOf(base, tip)) !== base || (await fetchMissing(checkout, [baseCommit]))) return false;
  // If neither can be fetched the merge stands: it is on the branch, so at worst the change has too much in it.
  return (await forkOf(head, base)) === (await forkOf(head, base, baseCommit));
}

/** Makes the merge that GitHub has not. None if there are conflicts, or git is older than 2.38. */
export async function mergeOnto(checkout: Checkout, base: string, head: string): Promise<TestMerge | undefined> {
  const tree = await git(checkout, ["merge-tree", "--write-tree", base, head]).catch(asGitError);
  if (typeof tree !== "string") return undefined;
  return { base, commit: await commitTree(checkout, tree, [base, head], `Merge ${head} into ${base}`) };
}

async function unmergedEndpoints(checkout: Checkout, event: PullRequestChange, tip: Fetched): Promise<Endpoints> {
  const { head, baseCommit, isRetargeted } = event;
  if (isRetargeted && !tip.commit) throw noBase(tip.fetchError);
  const bases = isRetargeted ? [] : [baseCommit];
  if (tip.commit) bases.push(tip.commit);
  const base = await forkPoint(checkout, head, bases);
  // Once the pull request is merged its head is on the base branch, and the change would look empty.
  return { base: base === head ? await forkPoint(checkout, head, [baseCommit]) : base, commit: head };
}

async function pullRequestEndpoints(checkout: Checkout, event: PullRequestChange): Promise<Endpoints> {
  const { head, baseCommit, baseBranch, isRetargeted } = event;
  const merge = checkout.head === head ? undefined : await findTestMerge(checkout, event);
  if (merge) await fetchOrStop(checkout, [merge.base, head]);
  if (merge?.base === baseCommit && !isRetargeted) return merge;

  const tip = await branchTip(checkout, baseBranch);
  if (!tip.commit) {
    const warning = `The branch ${baseBranch} could not be fetched (${tip.fetchError?.detail}), so the change may include some of its commits.`;
    // A merge that cannot be shown to be on that branch could hide some of the change.
    return { ...(await unmergedEndpoints(checkout, event, tip)), warnings: [warning] };
  }
  if (!merge) return unmergedEndpoints(checkout, event, tip);
  if (merge.base === tip.commit) return merge;
  if (!isRetargeted && (await isOnBranch(checkout, event, merge.base, tip.commit))) return merge;
  const unmerged = await unmergedEndpoints(checkout, event, tip);
  const isMergedAlready = (await forkPoint(checkout, head, [tip.commit])) === head;
  if (isMergedAlready) return unmerged;
  return (await mergeOnto(checkout, tip.commit, head)) ?? unmerged;
}

async function pushEndpoints(checkout: Checkout, event: EventChange & { kind: "push" }): Promise<Endpoints> {
  const { before, head, isForced, ref, defaultBranch } = event;
  const isDefault = ref === `refs/heads/${defaultBranch}`;
  if (before && !isForced) {
    await fetchOrStop(checkout, [before, head]);
    return { base: before, commit: head };
  }
  await fetchOrStop(checkout, [head]);
  if (isDefault) {
    const base = before ? await forkPoint(checkout, head, [before]) : await emptyTree(checkout);
    // A push that only winds the branch back adds no commit, and its change is what it undoes.
    return { base: base === head ? before : base, commit: head };
  }
  // A new or rewritten branch has no earlier state to compare with, so its change is all that it adds to the default.
  const tip = await branchTip(checkout, defaultBranch);
  if (!tip.commit) throw noBase(tip.fetchError);
  const base = await forkPoint(checkout, head, [tip.commit]);
  return { base: base === head ? undefined : base, commit: head };
}

async function endpointsOf(checkout: Checkout, event: EventChange): Promise<Endpoints> {
  switch (event.kind) {
    case "pull-request":
      return pullRequestEndpoints(checkout, event);
    case "push":
      return pushEndpoints(checkout, event);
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
  const { base, commit, warnings = [] } = await endpointsOf(checkout, event);
  const head = event.kind === "none" ? commit : event.head;
  const [change, merged] = await Promise.all([
    base ? readChange(checkout, base, commit) : undefined,
    readChange(checkout, head, commit),
  ]);
  const shiftedPaths = new Set(merged.files.map((file) => file.path));
  const isInWorkTree = checkout.head === commit;
  return { ...subjectOf(checkout, commit, change), head, isInWorkTree, mayFetch: true, shiftedPaths, warnings };
}
