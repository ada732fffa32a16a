import { existsSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { isOutside, readIfPresent } from "../system/disk.ts";
import type { Checkout } from "./checkout.ts";
import { gitOrNothing } from "./git.ts";
import { readFiles } from "./git-objects.ts";
import type { Subject } from "./subject.ts";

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
