import { existsSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import type { Change } from "../model/change.ts";
import { isOutside, readIfPresent } from "../system/disk.ts";
import type { Checkout } from "./checkout.ts";
import { gitOrNothing } from "./git/git.ts";
import { readFiles } from "./git/git-objects.ts";

/** What one run checks. */
export interface Subject {
  checkout: Checkout;
  /** What commands run on and files are read from: the head, its test merge, or a snapshot of uncommitted work. */
  commit: string;
  /** The commit that the report speaks of. None before a repository's first commit. */
  head: string | undefined;
  /** None on an event such as a schedule. */
  change: Change | undefined;
  /** The ref that a local run compares with, as typed or found. */
  baseRef?: string;
  /** Whether the work tree's tracked files are those of `commit`. */
  isInWorkTree: boolean;
  /** Untracked files of the work tree that are no part of `commit`. */
  untracked: string[];
  isUncommitted: boolean;
  /** Identifies the user's ignored files, where they were built from this code although the work tree has moved on. */
  buildOutput?: string;
  /** A CI job fetches the history that its shallow clone lacks. On a developer's machine none is fetched. */
  mayFetch: boolean;
  /** Files that the base branch has also changed, whose line numbers in a test merge are not those of the head. */
  shiftedPaths: Set<string>;
  warnings: string[];
}

/** A commit that is not in the work tree. */
export function subjectOf(checkout: Checkout, commit: string, change: Change | undefined): Subject {
  return {
    checkout,
    commit,
    head: commit,
    change,
    isInWorkTree: false,
    untracked: [],
    isUncommitted: false,
    mayFetch: false,
    shiftedPaths: new Set(),
    warnings: [],
  };
}

/** The base as a subject. Its change is empty, so a command that looks at the diff finds nothing there. */
export function subjectAtBase({ checkout, mayFetch }: Subject, { base }: Change): Subject {
  return { ...subjectOf(checkout, base, { base, head: base, files: [] }), mayFetch };
}

/** The checkout that has the user's own files. */
export function usersCheckoutOf({ checkout }: Subject): Checkout {
  return checkout.original ?? checkout;
}

/** Whether a path from the root lies outside the repository, or in another one that is checked out inside it. */
function isForeign({ root }: Checkout, path: string): boolean {
  if (isOutside(path)) return true;
  for (let folder = posix.dirname(path); folder !== "."; folder = posix.dirname(folder)) {
    if (existsSync(join(root, folder, ".git"))) return true;
  }
  return false;
}

/**
 * Reads a file as the subject has it. A file that the repository does not hold, such as one that an earlier step
 * downloaded, comes from the disk, so that a change cannot put its own in that one's place.
 */
export async function readFromSubject(subject: Subject, path: string, mostBytes?: number): Promise<Buffer | undefined> {
  const { checkout, commit, isInWorkTree } = subject;
  const onDisk = readIfPresent(resolve(checkout.root, path));
  if (isForeign(checkout, path) || (isInWorkTree && onDisk)) return onDisk;
  const isTracked =
    onDisk && (await gitOrNothing(checkout, ["ls-files", "--error-unmatch", "--", `:(literal)${path}`]));
  if (onDisk && !isTracked) return onDisk;
  return (await readFiles(checkout, commit, [path], mostBytes))[0];
}
