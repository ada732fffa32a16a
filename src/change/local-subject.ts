import { isAtOrBelow, relativePath } from "../system/disk.ts";
import { RunError } from "../text/run-error.ts";
import { type Checkout, emptyTree, findDefaultBranch, resolveCommit } from "./checkout.ts";
import { readChange } from "./diff/changed-files.ts";
import { snapshot } from "./git/snapshot.ts";
import { deepenToMergeBase, fetchMissing, mergeBase } from "./history/history.ts";
import { bothSides, incomingCommits } from "./history/pending-merge.ts";
import { type Subject, subjectOf } from "./subject.ts";
import { isUnstaged, readStatus } from "./work-tree.ts";

interface LocalRequest {
  base?: string;
  head?: string;
  staged?: boolean;
  /** A CI job may fetch history that its shallow clone lacks. On a developer's machine nothing is fetched. */
  mayFetch?: boolean;
  /** The run's own reports, traces and cache, as absolute paths. Unless git tracks them, they are no part of the change. */
  outputs?: string[];
}

async function findTarget(
  checkout: Checkout,
  { base: ref, mayFetch }: LocalRequest,
): Promise<{ ref: string; commit: string }> {
  if (ref === undefined) {
    const branch = await findDefaultBranch(checkout);
    if (branch) return branch;
    throw new RunError("No default branch was found to compare with", "Name the base with --base.");
  }
  const fetchError = mayFetch ? await fetchMissing(checkout, [ref]) : undefined;
  const commit = await resolveCommit(checkout, ref);
  if (commit) return { ref, commit };
  const cause = `The base "${ref}" is not a commit in this repository${fetchError ? ` (${fetchError.detail})` : ""}`;
  throw new RunError(cause, fetchError?.cure || "Fetch it, or name another with --base.");
}

/** `--base HEAD` asks about the commit that is being prepared, and not about the whole branch. */
function isNextCommit({ base = "", head }: LocalRequest): boolean {
  return /^(HEAD|@)$/.test(base) && !head;
}

/** `heads` are the commits that the work stands on: none at first, and several during a merge. */
async function findBase(
  checkout: Checkout,
  heads: string[],
  request: LocalRequest,
): Promise<{ commit: string; ref?: string }> {
  const [head] = heads;
  if (!head && (isNextCommit(request) || request.base === undefined)) return { commit: await emptyTree(checkout) };
  if (head && isNextCommit(request)) return { commit: head };
  const { ref, commit: base } = await findTarget(checkout, request);
  if (!head || base === head) return { commit: base, ref };
  const { commit, fetchError } = request.mayFetch
    ? await deepenToMergeBase(checkout, base, heads)
    : { commit: await mergeBase(checkout, base, heads), fetchError: undefined };
  if (commit) return { commit, ref };
  throw new RunError(
    `The base "${ref}" and the head share no history here${fetchError ? ` (${fetchError.detail})` : ""}`,
    fetchError?.cure || 'In a shallow clone run "git fetch --unshallow"; otherwise name another base with --base.',
  );
}

/** The work tree, the index or another branch, against its merge base. All three are left as they were. */
export async function localSubject(checkout: Checkout, request: LocalRequest): Promise<Subject> {
  const head = request.head ? await resolveCommit(checkout, request.head) : checkout.head;
  if (request.head && !head) {
    throw new RunError(`The head "${request.head}" is not a commit in this repository`, "Fetch it, or correct --head.");
  }
  const incoming = request.head ? [] : incomingCommits(checkout);
  const heads = head ? [head, ...incoming] : [];
  const [{ commit: forkPoint, ref: baseRef }, status] = await Promise.all([
    findBase(checkout, heads, request),
    readStatus(checkout, ["--ignore-submodules=dirty"]),
  ]);
  const outputs = (request.outputs ?? []).map((output) => relativePath(checkout.root, output));
  const isOutput = (path: Buffer): boolean => outputs.some((output) => isAtOrBelow(output, String(path)));
  const unstaged = status.filter(isUnstaged).filter(({ code, path }) => code !== "?" || !isOutput(path));
  const untracked = unstaged.flatMap(({ code, path }) => (code === "?" ? String(path) : []));
  // The first of a code's two letters is about the index.
  const isStaged = status.some(({ code }) => /^[^.]./.test(code));
  const isEdited = unstaged.some(({ code }) => code !== "?");
  const takesWorkTree = !request.head && !request.staged;
  const taken = takesWorkTree ? unstaged.map(({ path }) => path) : [];
  const isUncommitted = !request.head && (isStaged || taken.length > 0 || heads.length > 1);
  const commit = head && !isUncommitted ? head : await snapshot(checkout, taken, heads);
  const base = isNextCommit(request) ? await bothSides(checkout, forkPoint, heads.slice(1), commit) : forkPoint;
  const matchesIndex = !request.head || (head === checkout.head && !isStaged);
  return {
    ...subjectOf(checkout, commit, await readChange(checkout, base, commit)),
    head,
    baseRef,
    isInWorkTree: takesWorkTree || (matchesIndex && !isEdited),
    untracked: takesWorkTree ? [] : untracked,
    isUncommitted,
    mayFetch: request.mayFetch === true || Boolean(checkout.env.CI),
  };
}
