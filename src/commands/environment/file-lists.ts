import { createHash } from "node:crypto";
import { join, posix } from "node:path";
import { holdsLfsPointer } from "../../change/diff/lfs.ts";
import { joinWithNul } from "../../change/git/git.ts";
import { LINK_MODE, SUBMODULE_MODE, type TreeFile } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import { isFile } from "../../system/disk.ts";
import { getOrInsert } from "../../text/grouping.ts";

export interface FileLists {
  /** NUL-separated paths from the working directory. */
  changedFiles: Buffer;
  deletedFiles: Buffer;
  /** The waivers' globs, as JSON. */
  waivedPaths: string;
  /** A digest of the two lists and the globs. */
  digest: string;
  /** Those of the files whose content is not in the checkout. */
  lfsPointers: string[];
}

function listFrom(folder: string, files: Pick<TreeFile, "path" | "pathBytes">[]): Buffer {
  const prefix = folder ? `${folder}/` : "";
  const fromFolder = ({ path, pathBytes }: (typeof files)[number]): Buffer =>
    path.startsWith(prefix) ? pathBytes.subarray(Buffer.byteLength(prefix)) : Buffer.from(posix.relative(folder, path));
  return joinWithNul(files.map(fromFolder));
}

/**
 * The files that a check's commands are told of, in the checkout at `root`. With no change, every tracked file is
 * listed: an empty list would let a command pass without checking anything.
 */
function listFiles(check: Check, root: string, folder: string, wholeTree: TreeFile[]): FileLists {
  const canBeOpened = ({ path, mode }: TreeFile): boolean =>
    mode === LINK_MODE ? isFile(join(root, path)) : mode !== SUBMODULE_MODE;
  const present = (check.files?.filter(({ status }) => status !== "deleted") ?? wholeTree).filter(
    (file) => check.covers(file.path) && canBeOpened(file),
  );
  const gone = (check.files ?? [])
    .filter(({ status, oldPath }) => (status === "deleted" || status === "renamed") && check.covers(oldPath))
    .map(({ oldPath }) => ({ path: oldPath, pathBytes: Buffer.from(oldPath) }));
  const [changedFiles, deletedFiles] = [listFrom(folder, present), listFrom(folder, gone)];
  const waivedPaths = JSON.stringify(check.constraint.waivers.map(({ paths }) => paths));
  return {
    changedFiles,
    deletedFiles,
    waivedPaths,
    digest: createHash("sha256")
      .update(changedFiles)
      .update("\0")
      .update(deletedFiles)
      .update(waivedPaths)
      .digest("hex"),
    lfsPointers: present.map(({ path }) => path).filter((path) => holdsLfsPointer(join(root, path))),
  };
}

/** Checks with the same files share one `covers`, and so one listing. */
export function createFileLists(root: string, folder: string, wholeTree: TreeFile[]): (check: Check) => FileLists {
  const known = new Map<Check["covers"], FileLists>();
  return (check) => getOrInsert(known, check.covers, () => listFiles(check, root, folder, wholeTree));
}
