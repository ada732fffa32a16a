import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../../system/disk.ts";
import type { Checkout } from "../checkout.ts";
import { git, gitOrNothing, type Repository } from "../git/git.ts";
import { asGitError, type GitError } from "../git/git-error.ts";

export interface Fetched {
  commit?: string;
  fetchError?: GitError;
}

/** The last depth is git's own value for "all of it". */
const DEPTHS = [32, 256, 4096, 2 ** 31 - 1];
export const FETCH = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules", "--no-auto-gc"];

function isShallow({ gitFolder }: Checkout): boolean {
  return existsSync(join(gitFolder, "shallow"));
}

/** A later `git fetch --unshallow`, in a Tool or another step, is an error in a clone that has become complete. */
async function keepShallow(checkout: Checkout): Promise<void> {
  if (isShallow(checkout)) return;
  const roots = await git(checkout, ["rev-list", "--max-parents=0", "FETCH_HEAD"]);
  writeFileSync(join(checkout.gitFolder, "shallow"), `${roots}\n`);
}

/** Fetches commits or refs, and moves no ref. Resolves to git's error if it failed. */
async function fetch(checkout: Checkout, wanted: string[], depth = 1): Promise<GitError | undefined> {
  // A depth would turn a full clone into a shallow one.
  const limit = isShallow(checkout) ? [`--depth=${depth}`] : [];
  const args = [...FETCH, "--refmap=", ...limit, "origin", ...wanted];
  const fetchError = await git(checkout, args).then(() => undefined, asGitError);
  if (!fetchError && limit.length > 0) await keepShallow(checkout);
  return fetchError;
}

/** Fetches those of the commits that are missing. Resolves to git's error if it could not. */
export async function fetchMissing(checkout: Checkout, commits: string[]): Promise<GitError | undefined> {
  const answers = await git(checkout, ["cat-file", "--batch-check"], { input: `${commits.join("\n")}\n` });
  const missing = answers.split("\n").flatMap((answer) => /^(\S+) missing$/.exec(answer)?.[1] ?? []);
  return missing.length > 0 ? fetch(checkout, missing) : undefined;
}

export async function fetchRef(checkout: Checkout, ref: string): Promise<Fetched> {
  const fetchError = await fetch(checkout, [ref]);
  return fetchError ? { fetchError } : { commit: await git(checkout, ["rev-parse", "FETCH_HEAD^{commit}"]) };
}

/** Reads the commit itself, because `HEAD^1` does not resolve in a checkout of depth 1. */
export async function parentsOf(repository: Repository, commit: string): Promise<string[]> {
  const [header = ""] = (await git(repository, ["cat-file", "commit", commit])).split("\n\n");
  return header.split("\n").flatMap((line) => /^parent (\w+)$/.exec(line)?.[1] ?? []);
}

/** The merge base of `head` and an imagined merge of all the `others`. */
export function mergeBase(repository: Repository, head: string, others: string[]): Promise<string | undefined> {
  return gitOrNothing(repository, ["merge-base", head, ...others]);
}

/** The commits at which a shallow clone ends. To git they have no parents, even where those are here. */
export function shallowEdges({ gitFolder }: Checkout): Set<string> {
  return new Set(String(readIfPresent(join(gitFolder, "shallow")) ?? "").match(/\w+/g));
}

/** Whether a shallow clone lacks any of the history between the tips and `floor`, the oldest commit that is needed. */
export async function isCutOff(checkout: Checkout, tips: string[], floor: string | undefined): Promise<boolean> {
  if (!isShallow(checkout)) return false;
  const parentless = await git(checkout, ["rev-list", "--max-parents=0", ...tips, ...(floor ? [`^${floor}`] : [])]);
  for (const commit of parentless.match(/\w+/g) ?? []) if ((await parentsOf(checkout, commit)).length > 0) return true;
  // A root commit may seem to lie above the floor only because the floor's own history is cut off.
  return parentless !== "" && floor !== undefined && isCutOff(checkout, [floor], undefined);
}

/** Deepens a shallow clone from `tips`, until nothing above the commit that `findFloor` gives is cut off. */
export async function deepen(
  checkout: Checkout,
  tips: string[],
  findFloor: () => Promise<string | undefined>,
): Promise<Fetched> {
  for (const depth of DEPTHS) {
    const commit = await findFloor();
    if (!(await isCutOff(checkout, tips, commit))) return { commit };
    const fetchError = await fetch(checkout, tips, depth);
    if (fetchError) return { fetchError };
  }
  return { commit: await findFloor() };
}

/** The merge base, with all the history above it. In a shallow clone git may name an ancestor that is not the nearest. */
export function deepenToMergeBase(checkout: Checkout, head: string, bases: string[]): Promise<Fetched> {
  return deepen(checkout, [head, ...bases], () => mergeBase(checkout, head, bases));
}
