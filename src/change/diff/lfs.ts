import { readFileSync, statSync } from "node:fs";
import { lastBlobOf, type Patch } from "../../model/change.ts";
import { isFile } from "../../system/disk.ts";
import type { Repository } from "../git/git.ts";
import { readObjects } from "../git/git-objects.ts";

/** The limit that Git LFS sets for a pointer file. */
const LARGEST_POINTER_BYTES = 1024;
const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(ext-.*\n)*oid sha256:[0-9a-f]{64}\nsize \d+\n?$/;

/** Whether this is what git stores in place of a file that Git LFS holds. */
export function isLfsPointer(bytes: Buffer | undefined): boolean {
  return bytes !== undefined && bytes.length <= LARGEST_POINTER_BYTES && POINTER.test(bytes.toString("latin1"));
}

export function holdsLfsPointer(path: string): boolean {
  return isFile(path) && statSync(path).size <= LARGEST_POINTER_BYTES && isLfsPointer(readFileSync(path));
}

/** A pointer's three lines say nothing of the file, and must not be read in its place. */
export async function withoutLfsPointers(repository: Repository, patches: Patch[]): Promise<Patch[]> {
  const candidates = patches.filter(({ hunks }) => hunks[0]?.some(({ text }) => text.startsWith("oid sha256:")));
  const blobs = candidates.map(({ file }) => lastBlobOf(file));
  const contents = await readObjects(repository, blobs, LARGEST_POINTER_BYTES + 1);
  const pointers = new Set(candidates.filter((_, index) => isLfsPointer(contents[index])));
  return patches.map((patch) =>
    pointers.has(patch) ? { file: patch.file, isBinary: true, isLfsPointer: true, hunks: [] } : patch,
  );
}
