import { existsSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { RunError } from "../errors.ts";
import { relativePath } from "../files.ts";
import { GitError, git, gitOrNothing, type Repository } from "./git.ts";

export interface Checkout extends Repository {
  /** The working directory from the root, or "" at the root. */
  folder: string;
  /** The same as it was typed, which differs if it leads through a link. */
  typedFolder: string;
  /** The `.git` folder, shared by all of the repository's work trees. */
  gitFolder: string;
  indexFile: string;
  /** The commit that is checked out. None before the first commit. */
  head: string | undefined;
}

export function realFolder(directory: string): string {
  if (existsSync(directory) && statSync(directory).isDirectory()) return realpathSync.native(directory);
  throw new RunError(
    `The folder ${directory} does not exist`,
    "Correct working-directory, or check the code out first.",
  );
}

export function resolveCommit(repository: Repository, ref: string): Promise<string | undefined> {
  if (ref.startsWith("-")) return Promise.resolve(undefined);
  return gitOrNothing(repository, ["rev-parse", "--verify", "--quiet", `${ref}^{commit}`]);
}

/** The checkout that holds a folder, or nothing if it is in none. */
export async function findCheckout(directory: string, access: Omit<Repository, "root">): Promise<Checkout | undefined> {
  const start = { ...access, root: realFolder(directory) };
  try {
    const [places, head] = await Promise.all([
      git(start, ["rev-parse", "--show-toplevel", "--git-common-dir", "--git-path", "index"]),
      resolveCommit(start, "HEAD"),
    ]);
    const [top = "", gitFolder = "", indexFile = ""] = places.split("\n").map((place) => resolve(start.root, place));
    const root = realpathSync.native(top);
    return {
      ...access,
      root,
      folder: relativePath(root, start.root),
      typedFolder: relativePath(root, resolve(directory)),
      gitFolder,
      indexFile,
      head,
    };
  } catch (error) {
    if (error instanceof GitError && /not a git repository|must be run in a work tree/.test(error.detail))
      return undefined;
    throw error;
  }
}

export async function openCheckout(directory: string, access: Omit<Repository, "root">): Promise<Checkout> {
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
  const listed = await git(repository, ["for-each-ref", "--format=%(refname) %(objectname)", ...candidates]);
  const refs = listed.split("\n").map((line) => line.split(" "));
  const [ref, commit] = candidates.flatMap((candidate) => refs.find(([name]) => name === candidate) ?? []);
  return ref && commit ? { ref, commit } : undefined;
}

export function emptyTree(repository: Repository): Promise<string> {
  return git(repository, ["hash-object", "-t", "tree", "--stdin"], { input: "" });
}

/** None on a detached head. */
export function currentBranch(repository: Repository): Promise<string | undefined> {
  return gitOrNothing(repository, ["symbolic-ref", "--quiet", "--short", "HEAD"]);
}
