import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Checkout } from "./checkout.ts";
import { gitFields, type Repository } from "./git/git.ts";

interface StatusEntry {
  /** All of git's line. */
  line: Buffer;
  /** Two letters, for the index and the work tree, with "." for no change. It is "?" if untracked, and "!" if ignored. */
  code: string;
  /** "N..." for a file. For a submodule it is "S", then C for a new commit, M for edits and U for untracked files. */
  submodule: string;
  path: Buffer;
}

/** What stands before the path, in the entry of a changed, an unmerged, an untracked and an ignored file. */
const BEFORE_PATH = /^(?:1(?: \S+){7}|u(?: \S+){9}|[?!]) /;

/** A line that is about no file, such as one about the branch, has an empty code. */
export async function readStatus(repository: Repository, options: string[]): Promise<StatusEntry[]> {
  const args = ["status", "--porcelain=v2", "-z", "--no-renames", "--untracked-files=all", ...options];
  return (await gitFields(repository, args)).map((line) => {
    const [fields = ""] = BEFORE_PATH.exec(line.toString("latin1")) ?? [];
    const [kind = "", code, submodule = ""] = fields.split(" ");
    return { line, code: code || kind, submodule, path: line.subarray(fields.length) };
  });
}

/** Whether a snapshot must take the file from the work tree. A name that ends in a slash is another repository. */
export function isUnstaged({ code, path }: StatusEntry): boolean {
  return /^(.[^.]|\?)$/.test(code) && !String(path).endsWith("/");
}

async function listFiles(repository: Repository, ...options: string[]): Promise<string[]> {
  return (await gitFields(repository, ["ls-files", "-z", ...options])).map(String);
}

/** The files on disk that git tracks or would add, from the root. */
export async function listWorkTree(repository: Repository): Promise<string[]> {
  const [known, deleted] = await Promise.all([
    listFiles(repository, "--cached", "--others", "--exclude-standard"),
    listFiles(repository, "--deleted"),
  ]);
  const gone = new Set(deleted);
  return [...new Set(known)].filter((path) => !gone.has(path));
}

/** Those of the paths that .gitignore covers, as a file or as a folder. They need not exist. */
export async function ignoredAmong(repository: Repository, paths: string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  const input = paths.map((path) => `${path}\0${path}/\0`).join("");
  const ignored = await gitFields(repository, ["check-ignore", "-z", "--stdin", "--no-index"], {
    input,
    mayFindNothing: true,
  });
  return new Set(ignored.map((path) => String(path).replace(/\/$/, "")));
}

/** The tracked files that differ from the index. git gets no token here, because a command may have set up a filter. */
export function listModified(repository: Repository): Promise<string[]> {
  return listFiles({ ...repository, credentials: undefined }, "--modified");
}

export function isSparse({ ownGitFolder }: Checkout): boolean {
  return existsSync(join(ownGitFolder, "info/sparse-checkout"));
}

/** The tracked files that a sparse checkout leaves off the disk. */
export async function listSparse(checkout: Checkout): Promise<string[]> {
  if (!isSparse(checkout)) return [];
  const entries = await listFiles(checkout, "-t");
  return entries.filter((entry) => entry.startsWith("S ")).map((entry) => entry.slice(2));
}
