import { listTree } from "../change/diff/changed-files.ts";
import { treeBefore, treeOfVersions, treeOnDisk } from "../change/file-trees.ts";
import { readObjects } from "../change/git/git-objects.ts";
import type { Subject } from "../change/subject.ts";
import { isSparse, listWorkTree } from "../change/work-tree.ts";
import { type Change, formerVersions } from "../model/change.ts";
import type { FileTree } from "../model/file-tree.ts";
import { cached } from "../project/files.ts";
import { decodeAsIs } from "../text/decode.ts";
import { isCredentialFile } from "../text/redact.ts";
import type { SourceTree } from "./sources/read-documents.ts";

/** `unedited` is the head, but with the base's version of each file that the change edits, moves or deletes. */
export type View = "base" | "head" | "unedited";

/** A change, and the files before and after it. On an event with no change, it is empty and the two are the same. */
export interface Sides extends Pick<Subject, "checkout"> {
  change: Change;
  /** These two read the work tree where they can, so that a change which leaves every checker alone starts no process. */
  base: FileTree;
  head: FileTree;
  /** A side as git stores it, for text that goes to the model: the work tree may also hold ignored or decrypted files. */
  committed(view: View): Promise<SourceTree>;
  /** Like `readBlobs`, but git is asked only once, however many checkers hold the same changed files. */
  readBlobs(blobs: string[]): Promise<(string | undefined)[]>;
}

const LARGEST_COMPARED_BYTES = 4 * 1024 * 1024;

/** The text of each blob, or undefined for one that is no file's. */
export async function readBlobs(checkout: Sides["checkout"], blobs: string[]): Promise<(string | undefined)[]> {
  return (await readObjects(checkout, blobs, LARGEST_COMPARED_BYTES)).map((bytes) => bytes && decodeAsIs(bytes));
}

export async function openSides(subject: Subject): Promise<Sides> {
  const { checkout, commit, isInWorkTree, change = { base: commit, head: commit, files: [] } } = subject;
  let listing: ReturnType<typeof listTree> | undefined;
  const listHead = (): ReturnType<typeof listTree> => (listing ??= listTree(checkout, commit));

  async function openCommitted(view: View): Promise<SourceTree> {
    if (view === "base") return treeOfVersions(checkout, await listTree(checkout, change.base));
    // A credential file is still one after the change has renamed it.
    const renamed = change.files.filter(({ status, oldPath }) => status === "renamed" && isCredentialFile(oldPath));
    const hidden = new Set(renamed.map(({ path }) => path));
    const files = (await listHead()).filter(({ path }) => !hidden.has(path));
    if (view === "head") return treeOfVersions(checkout, files);

    const former = formerVersions(change.files);
    const ofBase = new Set(former.map(({ path }) => path));
    const changed = new Set(change.files.map(({ path }) => path));
    return {
      ...(await treeOfVersions(checkout, [...files, ...former])),
      originOf: (path) => (ofBase.has(path) ? { commit: change.base } : { isNew: changed.has(path) }),
    };
  }

  const head =
    isInWorkTree && !isSparse(checkout)
      ? treeOnDisk(checkout.root, () => listWorkTree(checkout))
      : await treeOfVersions(checkout, await listHead());
  return {
    checkout,
    change,
    head,
    base: await treeBefore(checkout, change, head),
    committed: (view) => cached(head, `view ${view}`, () => openCommitted(view)),
    readBlobs: (blobs) => cached(head, `blobs ${blobs}`, () => readBlobs(checkout, blobs)),
  };
}
