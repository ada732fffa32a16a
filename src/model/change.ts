export interface TreeFile {
  /** From the repository's root. */
  path: string;
  /** The name as git stores it, which need not be UTF-8. */
  pathBytes: Buffer;
  mode: string;
  blob: string;
}

export interface ChangedFile extends TreeFile {
  status: "added" | "modified" | "deleted" | "renamed" | "retyped";
  /** Differs from `path` after a rename. */
  oldPath: string;
  oldMode: string;
  oldBlob: string;
}

/** Two trees and what differs between them. `git diff base head` shows it. */
export interface Change {
  base: string;
  head: string;
  files: ChangedFile[];
}

/** A file as one side has it. */
export interface FileVersion {
  path: string;
  mode: string;
  blob: string;
  /** Replaces the blob's content, for a file that is put together from entries of both sides. */
  content?: string;
}

export const NO_FILE_MODE = "000000";
export const LINK_MODE = "120000";
export const SUBMODULE_MODE = "160000";

/** A file's names before and after the change. A rename out of a constraint's Paths is a change within them. */
export function pathsOf(file: ChangedFile): string[] {
  return file.oldPath === file.path ? [file.path] : [file.path, file.oldPath];
}

/** What git gives for a file on the side that does not have it. */
export function absenceOf({ path, blob }: Pick<FileVersion, "path" | "blob">): FileVersion {
  return { path, mode: NO_FILE_MODE, blob: blob.replace(/./g, "0") };
}

/** To a constraint, a file that was moved into its Paths is new, with every line of it. */
export function asAdded(file: ChangedFile): ChangedFile {
  const before = absenceOf(file);
  return { ...file, status: "added", oldPath: before.path, oldMode: before.mode, oldBlob: before.blob };
}

/** The base's version of each file that is edited, moved or deleted. */
export function formerVersions(files: ChangedFile[]): FileVersion[] {
  return files
    .filter(({ status }) => status !== "added")
    .map(({ oldPath, oldMode, oldBlob }) => ({ path: oldPath, mode: oldMode, blob: oldBlob }));
}

/** The content that the change leaves behind or, of a deleted file, takes away. */
export function lastBlobOf({ status, oldBlob, blob }: ChangedFile): string {
  return status === "deleted" ? oldBlob : blob;
}

export interface DiffLine {
  mark: "+" | "-" | " ";
  /** A deleted line is numbered as in the base, and any other as in the head. */
  number: number;
  text: string;
}

export interface Patch {
  file: ChangedFile;
  /** There are no lines to read. */
  isBinary: boolean;
  /** It counts as binary because git has only a Git LFS pointer. */
  isLfsPointer?: boolean;
  hunks: DiffLine[][];
}
