import { copyFileSync, existsSync, mkdtempSync, rmSync, statSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { RunError } from "../errors.ts";
import { relativePath } from "../files.ts";
import { type Checkout, emptyTree, findDefaultBranch, resolveCommit } from "./checkout.ts";
import { readChange } from "./files.ts";
import { git, gitBytes, joinWithNul, splitOnNul } from "./git.ts";
import { deepenToMergeBase, fetchMissing, mergeBase } from "./history.ts";
import type { Subject } from "./subject.ts";

export interface LocalRequest {
  base?: string;
  head?: string;
  staged?: boolean;
  /** A CI job may fetch history that its shallow clone lacks. On a developer's machine nothing is fetched. */
  mayFetch?: boolean;
  /** The run's own reports, traces and cache, as absolute paths. Untracked, they are no part of the change. */
  outputs?: string[];
}

// A fixed author and time make the same work the same commit.
const SNAPSHOT_IDENTITY = Object.fromEntries(
  ["AUTHOR", "COMMITTER"].flatMap((role) => [
    [`GIT_${role}_NAME`, "Auto-Enforcer"],
    [`GIT_${role}_EMAIL`, ""],
    [`GIT_${role}_DATE`, "2000-01-01T00:00:00Z"],
  ]),
);

async function readStatus(checkout: Checkout, outputs: string[]): Promise<{ isStaged: boolean; unstaged: Buffer[] }> {
  const options = ["--porcelain", "-z", "--untracked-files=all", "--no-renames", "--ignore-submodules=dirty"];
  const ownPaths = outputs.map((output) => `${relativePath(checkout.root, output)}/`);
  const entries = splitOnNul(await gitBytes(checkout, ["status", ...options]))
    .map((entry) => ({ code: entry.toString("latin1", 0, 2), path: entry.subarray(3) }))
    .filter(({ code, path }) => {
      // An untracked name that ends in a slash is another repository, such as a central harness.
      const isForeign = String(path).endsWith("/") || ownPaths.some((own) => `${path}/`.startsWith(own));
      return code !== "??" || !isForeign;
    });
  return {
    isStaged: entries.some(({ code }) => !/^[ ?]/.test(code)),
    unstaged: entries.filter(({ code }) => !code.endsWith(" ")).map(({ path }) => path),
  };
}

/** Commits the index, plus some files of the work tree, through a copy of the index. No ref points to the result. */
async function snapshot(checkout: Checkout, paths: Buffer[]): Promise<string> {
  const scratch = mkdtempSync(join(tmpdir(), "auto-enforcer-"));
  const env = { ...SNAPSHOT_IDENTITY, GIT_INDEX_FILE: join(scratch, "index") };
  try {
    if (existsSync(checkout.indexFile)) {
      // git compares the index's own time with each file's, to notice an edit made in the same instant.
      const { atime, mtime } = statSync(checkout.indexFile);
      copyFileSync(checkout.indexFile, env.GIT_INDEX_FILE);
      utimesSync(env.GIT_INDEX_FILE, atime, mtime);
    }
    if (paths.length > 0) {
      await git(checkout, ["update-index", "--add", "--remove", "--replace", "-z", "--stdin"], {
        env,
        input: joinWithNul(paths),
      });
    }
    const tree = await git(checkout, ["write-tree"], { env });
    const parents = checkout.head ? ["-p", checkout.head] : [];
    return await git(checkout, ["commit-tree", "--no-gpg-sign", ...parents, "-m", "Uncommitted changes", tree], {
      env,
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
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
  const complaint = mayFetch ? await fetchMissing(checkout, [ref]) : undefined;
  const commit = await resolveCommit(checkout, ref);
  if (commit) return { ref, commit };
  const cause = `The base "${ref}" is not a commit in this repository${complaint ? ` (${complaint})` : ""}`;
  throw new RunError(cause, "Fetch it, or name another with --base.");
}

async function findBase(checkout: Checkout, head: string | undefined, request: LocalRequest): Promise<string> {
  if (!head && (request.base ?? "HEAD") === "HEAD") return emptyTree(checkout);
  const { ref, commit: base } = await findTarget(checkout, request);
  if (!head || base === head) return base;
  const common = request.mayFetch
    ? (await deepenToMergeBase(checkout, head, [base])).commit
    : await mergeBase(checkout, head, [base]);
  if (common) return common;
  throw new RunError(
    `The base "${ref}" and the head share no history here`,
    'In a shallow clone run "git fetch --unshallow"; otherwise name another base with --base.',
  );
}

/** The work tree, the index or another branch, against its merge base. All three are left as they were. */
export async function localSubject(checkout: Checkout, request: LocalRequest): Promise<Subject> {
  const head = request.head ? await resolveCommit(checkout, request.head) : checkout.head;
  if (request.head && !head) {
    throw new RunError(`The head "${request.head}" is not a commit in this repository`, "Fetch it, or correct --head.");
  }
  const [base, status] = await Promise.all([
    findBase(checkout, head, request),
    readStatus(checkout, request.outputs ?? []),
  ]);
  const paths = request.staged ? [] : status.unstaged;
  const isUncommitted = !request.head && (status.isStaged || paths.length > 0);
  const commit = head && !isUncommitted ? head : await snapshot(checkout, paths);
  const isInWorkTree = request.head
    ? head === checkout.head && !status.isStaged && status.unstaged.length === 0
    : !request.staged || status.unstaged.length === 0;
  const change = await readChange(checkout, base, commit);
  return {
    checkout,
    commit,
    head,
    change,
    isInWorkTree,
    isUncommitted,
    mayLackCommits: false,
    shiftedPaths: new Set(),
    warnings: [],
  };
}
