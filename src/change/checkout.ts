import { existsSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Environment } from "../model/settings.ts";
import { isInside, relativePath } from "../system/disk.ts";
import { RunError } from "../text/run-error.ts";
import { git, gitOrNothing, type Repository } from "./git/git.ts";
import { trustingWorkspace, withoutRepositoryVariables } from "./git/git-environment.ts";
import { GitError } from "./git/git-error.ts";

interface GitLocation {
  root: string;
  /** The `.git` folder, shared by all of the repository's work trees. */
  gitFolder: string;
  /** The part of it that belongs to this work tree. */
  ownGitFolder: string;
  /** The commit that is checked out. None before the first commit. */
  head: string | undefined;
}

export interface Checkout extends Repository, GitLocation {
  /** The working directory from the root, or "" at the root. */
  folder: string;
  /** The working directory as it was typed, which differs from `folder` if it leads through a link. */
  typedFolder: string;
  indexFile: string;
  /** git finds that index only through a variable, as under `git commit --all`. */
  hasOwnIndex: boolean;
  /** In a replay this checkout has no files, and packages and submodules come from this one, the user's own. */
  original?: Checkout;
}

type Access = Omit<Repository, "root">;

export function realFolder(directory: string): string {
  if (existsSync(directory) && statSync(directory).isDirectory()) return realpathSync.native(directory);
  throw new RunError(
    `The folder ${directory} does not exist`,
    directory.includes("*")
      ? "Name one folder: only check and the action take a glob."
      : "Correct working-directory, or check the code out first.",
  );
}

export function resolveCommit(repository: Repository, ref: string): Promise<string | undefined> {
  if (ref.startsWith("-")) return Promise.resolve(undefined);
  return gitOrNothing(repository, ["rev-parse", "--verify", "--quiet", `${ref}^{commit}`]);
}

/** Where git finds itself, when it is started in `start.root`. */
async function locate(start: Repository): Promise<GitLocation | undefined> {
  const queries = ["--show-toplevel", "--git-common-dir", "--git-dir"];
  try {
    const answer = await gitOrNothing(start, ["rev-parse", ...queries, "--verify", "--quiet", "HEAD^{commit}"]);
    const lines = answer?.split("\n") ?? [];
    const [root = "", gitFolder = "", ownGitFolder = ""] = lines
      .slice(0, queries.length)
      .map((path) => realpathSync.native(resolve(start.root, path)));
    return { root, gitFolder, ownGitFolder, head: lines[queries.length] };
  } catch (error) {
    if (error instanceof GitError && /not a git repository|must be run in a work tree/.test(error.detail))
      return undefined;
    throw error;
  }
}

/**
 * A hook's variables hold only for the folder that git started it in: anywhere else, GIT_DIR makes that other folder
 * look like the root. So the repository is found without them, and they are kept only as far as they add to it.
 */
async function locateDespiteHook(
  start: Repository,
): Promise<{ location: GitLocation; variables: Environment } | undefined> {
  const { GIT_DIR, GIT_WORK_TREE, GIT_INDEX_FILE, GIT_OBJECT_DIRECTORY, GIT_ALTERNATE_OBJECT_DIRECTORIES } = start.env;
  const [found, named] = await Promise.all([
    locate({ ...start, env: withoutRepositoryVariables(start.env) }),
    GIT_DIR || GIT_WORK_TREE || GIT_INDEX_FILE ? locate({ ...start, root: process.cwd() }) : undefined,
  ]);
  const variablesFor = ({ root }: GitLocation): Environment => ({
    GIT_INDEX_FILE: GIT_INDEX_FILE ? resolve(root, GIT_INDEX_FILE) : undefined,
    GIT_OBJECT_DIRECTORY,
    GIT_ALTERNATE_OBJECT_DIRECTORIES,
  });
  const isSame =
    !named || (named.ownGitFolder === found?.ownGitFolder && (!GIT_WORK_TREE || named.root === found.root));
  if (isSame) return found && { location: found, variables: variablesFor(found) };
  const isNested = found && isInside(named.root, found.root) && (found.root !== named.root || !GIT_WORK_TREE);
  if (isNested || !isInside(named.root, start.root)) return found && { location: found, variables: {} };
  return {
    location: named,
    variables: { ...variablesFor(named), GIT_DIR: named.ownGitFolder, GIT_WORK_TREE: named.root },
  };
}

/** The checkout that holds a folder, or nothing if it is in none. */
export async function findCheckout(directory: string, access: Access): Promise<Checkout | undefined> {
  const start = realFolder(directory);
  const env = trustingWorkspace(access.env, start);
  const located = await locateDespiteHook({ ...access, env, root: start });
  if (!located) return undefined;
  const { location, variables } = located;
  const usualIndex = join(location.ownGitFolder, "index");
  const indexFile = variables.GIT_INDEX_FILE ?? usualIndex;
  const hasOwnIndex =
    indexFile !== usualIndex && existsSync(indexFile) && realpathSync.native(indexFile) !== usualIndex;
  return {
    ...access,
    ...location,
    env: { ...withoutRepositoryVariables(env), ...variables },
    folder: relativePath(location.root, start),
    typedFolder: relativePath(location.root, resolve(directory)),
    indexFile,
    hasOwnIndex,
  };
}

export async function openCheckout(directory: string, access: Access): Promise<Checkout> {
  const checkout = await findCheckout(directory, access);
  if (checkout) return checkout;
  throw new RunError(
    `There is no git checkout at ${resolve(directory)}`,
    "Run it inside a repository; in a workflow, add actions/checkout before this step.",
  );
}

/** The branch that work is merged into, as a ref that exists here. */
export async function findDefaultBranch(repository: Repository): Promise<{ ref: string; commit: string } | undefined> {
  const usual = ["main", "master", "trunk", "develop"];
  const candidates = [
    "refs/remotes/origin/HEAD",
    ...usual.map((name) => `refs/remotes/origin/${name}`),
    ...usual.map((name) => `refs/heads/${name}`),
  ];
  const listed = await git(repository, ["for-each-ref", "--format=%(refname) %(objectname) %(symref)", ...candidates]);
  const refs = listed.split("\n").map((line) => line.split(" "));
  const existing = candidates.map((candidate) => refs.find(([name]) => name === candidate));
  const [ref, commit, target] = existing.find(Boolean) ?? [];
  return ref && commit ? { ref: target || ref, commit } : undefined;
}

export function emptyTree(repository: Repository): Promise<string> {
  return git(repository, ["hash-object", "-t", "tree", "--stdin"], { input: "" });
}

/** None on a detached head. */
export function currentBranch(repository: Repository): Promise<string | undefined> {
  return gitOrNothing(repository, ["symbolic-ref", "--quiet", "--short", "HEAD"]);
}

/** The root of the repository that has this one as a submodule. It is empty if there is none. */
export function superprojectOf(repository: Repository): Promise<string> {
  return git(repository, ["rev-parse", "--show-superproject-working-tree"]);
}

/** The path starts at the repository's root, and follows core.hooksPath. */
export function gitHookPath(checkout: Checkout, name: string): Promise<string | undefined> {
  return gitOrNothing(checkout, ["rev-parse", "--git-path", `hooks/${name}`]);
}
