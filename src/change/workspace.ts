import { existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { SUBMODULE_MODE } from "../model/change.ts";
import type { PathTest } from "../text/globs.ts";
import { listOf } from "../text/phrases.ts";
import { listTree } from "./changed-files.ts";
import type { Checkout } from "./checkout.ts";
import { git, gitOrNothing, type Repository } from "./git.ts";
import { headerKey, withoutTies } from "./git-environment.ts";
import { linkIgnored } from "./ignored-files.ts";
import type { Subject } from "./subject.ts";
import { listModified, listSparse } from "./work-tree.ts";

/** A folder that holds the subject's files, for commands to run in. */
export interface Workspace {
  root: string;
  /** For a temporary checkout: why there is one, and what it lacks. */
  caveat: string | undefined;
  listModified(): Promise<string[]>;
  dispose(): Promise<void>;
}

/** Why the user's own work tree could give another result for the files that `matters`, if it could. */
async function obstacleIn(subject: Subject, matters: PathTest): Promise<string | undefined> {
  const { checkout, change, isInWorkTree, strays } = subject;
  if (!isInWorkTree) return "the work tree holds other code";
  const untracked = strays.filter(matters);
  if (untracked.length > 0) return `the work tree also holds ${listOf(untracked, 3)}`;
  if (checkout.isTied) return "git would show a command another index than the one that is checked";
  const changed = change && new Set(change.files.map(({ path }) => path));
  const absent = (await listSparse(checkout)).filter((path) => (changed?.has(path) ?? true) && matters(path));
  return absent.length > 0 ? `the sparse checkout lacks ${listOf(absent, 3)}` : undefined;
}

/** Fills in the submodules that the user has checked out, at the commits that the subject names. */
async function writeSubmodules(checkout: Checkout, commit: string, root: string): Promise<void> {
  if (!existsSync(join(root, ".gitmodules"))) return;
  for (const { path, mode, blob } of await listTree(checkout, commit)) {
    if (mode !== SUBMODULE_MODE || !existsSync(join(checkout.root, path, ".git"))) continue;
    const submodule = { ...checkout, root: join(checkout.root, path), env: withoutTies(checkout.env) };
    const env = { GIT_WORK_TREE: join(root, path), GIT_INDEX_FILE: join(dirname(root), `${blob}.index`) };
    await git(submodule, ["read-tree", "--reset", "-u", blob], { env });
  }
}

async function writeFiles(temporary: Repository, commit: string): Promise<void> {
  const { credentials } = temporary;
  // Git LFS would send our header beside one that was persisted, and GitHub refuses a request that has two.
  const isPersisted =
    credentials &&
    (await gitOrNothing({ ...temporary, credentials: undefined }, ["config", "--get-all", headerKey(credentials)]));
  const options = ["--reset", "-u", "--no-sparse-checkout", "--no-recurse-submodules"];
  await git(isPersisted ? { ...temporary, credentials: undefined } : temporary, ["read-tree", ...options, commit], {
    // An LFS file that cannot be fetched stays a pointer, and the results name it.
    config: ["lfs.skipdownloaderrors=true"],
  });
}

async function openTemporary(subject: Subject, obstacle: string): Promise<Workspace> {
  const { checkout, commit, head, isInWorkTree, isUncommitted } = subject;
  const scratch = realpathSync.native(mkdtempSync(join(tmpdir(), "auto-enforcer-")));
  const root = join(scratch, basename(checkout.root));
  const temporary = { ...checkout, root, env: withoutTies(checkout.env) };
  // These calls take no signal: after Ctrl-C they must still leave no half-registered work tree.
  const worktree = (...args: string[]): Promise<string> =>
    git({ ...checkout, signal: undefined }, ["worktree", ...args], { env: { GIT_INDEX_FILE: undefined } });
  const dispose = async (): Promise<void> => {
    const wasAdded = existsSync(root);
    rmSync(scratch, { recursive: true, force: true });
    if (wasAdded) await worktree("remove", "--force", root);
  };
  try {
    // Staged work stays staged on top of its parent, so that `git diff --cached` shows it.
    await worktree("add", "--quiet", "--detach", "--no-checkout", root, isUncommitted ? (head ?? commit) : commit);
    await writeFiles(temporary, commit);
    await writeSubmodules(checkout, commit, root);
    // What was built from other code could pass in this code's place.
    await linkIgnored(checkout, root, isInWorkTree ? "all" : "packages");
  } catch (error) {
    await dispose();
    throw error;
  }
  const contents = isInWorkTree
    ? "has links to ignored files, but no untracked ones"
    : "has installed packages, but no build output";
  return {
    root,
    caveat: `ran in a temporary checkout, because ${obstacle}. It ${contents}`,
    listModified: () => listModified(temporary),
    dispose,
  };
}

/** The user's own work tree where that gives the same result for the files that `matters`, else a temporary one. */
export async function openWorkspace(subject: Subject, matters: PathTest): Promise<Workspace> {
  const { checkout } = subject;
  const obstacle = await obstacleIn(subject, matters);
  if (obstacle) return openTemporary(subject, obstacle);
  return {
    root: checkout.root,
    caveat: undefined,
    listModified: () => listModified(checkout),
    dispose: async () => {},
  };
}
