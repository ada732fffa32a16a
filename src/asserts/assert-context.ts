import { lstatSync } from "node:fs";
import { join, posix } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { readFiles } from "../change/git/git-objects.ts";
import { listSparse, listWorkTree } from "../change/work-tree.ts";
import type { Change, ChangedFile } from "../model/change.ts";
import { isFile, readIfPresent, readTextIfPresent } from "../system/disk.ts";
import { matchGlobs, type PathTest } from "../text/globs.ts";
import { RunError } from "../text/run-error.ts";

export interface OwnChange {
  change: Change;
  /** The constraint's own changed files: its Paths and waivers apply. */
  files: ChangedFile[];
}

/** Paths are from the repository's root. What the user typed starts at `checkout.folder`. */
export interface AssertContext {
  checkout: Checkout;
  /** The change of the run that this is part of, or against `--base`. None if neither gives one. */
  givenChange(): Promise<OwnChange | undefined>;
  /** The given change, or from a shell the one against the default branch. Throws in a run that has none. */
  requiredChange(): Promise<OwnChange>;
  isWaived: PathTest;
}

export interface Breach {
  file: string;
  /** None for a fault of the whole file. */
  line?: number;
  message: string;
}

export interface AssertResult {
  breaches: Breach[];
  /** What was checked. Printed when nothing is in breach. */
  summary: string;
  /** What it had to pass over. A run shows it in the result. */
  note?: string;
}

/** It is given the operands and the options of its command line. */
export type Assert<Options> = (context: AssertContext, operands: string[], options: Options) => Promise<AssertResult>;

export function fromRoot({ checkout }: AssertContext, typed: string): string {
  return posix.join(checkout.folder, typed);
}

/** A file as it is on disk or, if a sparse checkout leaves it out, as git has it. */
export async function readBytes({ checkout }: AssertContext, paths: string[]): Promise<(Buffer | undefined)[]> {
  const onDisk = paths.map((path) => readIfPresent(join(checkout.root, path)));
  const sparse = new Set(onDisk.includes(undefined) ? await listSparse(checkout) : []);
  const absent = paths.filter((path) => sparse.has(path));
  const stored = await readFiles(checkout, "HEAD", absent);
  return paths.map((path, index) => onDisk[index] ?? stored[absent.indexOf(path)]);
}

/** The lines of a list that the user keeps in a file, which may lie outside the repository. */
export function readList(path: string): string[] {
  const text = readTextIfPresent(path);
  if (text === undefined) throw new RunError(`The list ${path} does not exist`, "Correct --from.");
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/** The files that each glob matches, less those that a `!` glob excludes. A file that git ignores counts only by name. */
export async function filesMatching(
  context: AssertContext,
  globs: string[],
): Promise<{ glob: string; files: string[] }[]> {
  const { root, folder } = context.checkout;
  const known = await listWorkTree(context.checkout);
  const exclusions = globs.filter((glob) => glob.startsWith("!"));
  if (exclusions.length === globs.length)
    throw new RunError("Every glob is an exclusion", "Add one that says what to check.");
  return globs
    .filter((glob) => !exclusions.includes(glob))
    .map((glob) => {
      const named = fromRoot(context, glob);
      return {
        glob,
        files: isFile(join(root, named)) ? [named] : known.filter(matchGlobs([glob, ...exclusions], folder)),
      };
    });
}

/** For the asserts that say something of each file, a glob that matches none would pass without checking anything. */
export async function requiredFiles(
  context: AssertContext,
  globs: string[],
): Promise<{ glob: string; files: string[] }[]> {
  const matches = await filesMatching(context, globs);
  const empty = matches.find(({ files }) => files.length === 0);
  if (empty) throw new RunError(`${empty.glob} matches no file`, "Correct it, or remove it.");
  // A submodule, or a link to a folder or to nothing, has no text.
  const hasText = (path: string): boolean => isFile(path) || !lstatSync(path, { throwIfNoEntry: false });
  const counts = (file: string): boolean => !context.isWaived(file) && hasText(join(context.checkout.root, file));
  return matches.map(({ glob, files }) => ({ glob, files: files.filter(counts) }));
}
