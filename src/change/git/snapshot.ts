import { copyFileSync, existsSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import type { FileVersion } from "../../model/change.ts";
import { withScratchFolder } from "../../system/scratch-folder.ts";
import type { Checkout } from "../checkout.ts";
import { git, joinWithNul, type Repository } from "./git.ts";

// Commits that no ref points to. Making one leaves the index, the work tree and every branch as they were.

// A fixed author and time make the same work the same commit.
const IDENTITY = Object.fromEntries(
  ["AUTHOR", "COMMITTER"].flatMap((role) => [
    [`GIT_${role}_NAME`, "Auto-Enforcer"],
    [`GIT_${role}_EMAIL`, ""],
    [`GIT_${role}_DATE`, "2000-01-01T00:00:00Z"],
  ]),
);

export function commitTree(repository: Repository, tree: string, parents: string[], message: string): Promise<string> {
  const args = ["commit-tree", "--no-gpg-sign", ...parents.flatMap((parent) => ["-p", parent]), "-m", message, tree];
  return git(repository, args, { env: IDENTITY });
}

export function treeOf(repository: Repository, commit: string): Promise<string> {
  return git(repository, ["rev-parse", `${commit}^{tree}`]);
}

/** The tree of a throwaway index, once `fill` has filled it. */
function buildTree(
  repository: Repository,
  fill: (staging: Repository, index: string) => Promise<void>,
): Promise<string> {
  return withScratchFolder(async (scratch) => {
    const indexFile = join(scratch, "index");
    const staging = { ...repository, env: { ...repository.env, GIT_INDEX_FILE: indexFile } };
    await fill(staging, indexFile);
    return git(staging, ["write-tree"]);
  });
}

/** Commits the index, plus some files of the work tree. */
export async function snapshot(checkout: Checkout, paths: Buffer[], parents: string[]): Promise<string> {
  const tree = await buildTree(checkout, async (staging, indexFile) => {
    if (existsSync(checkout.indexFile)) {
      // git compares the index's own time with each file's, to notice an edit made in the same instant.
      const { atime, mtime } = statSync(checkout.indexFile);
      copyFileSync(checkout.indexFile, indexFile);
      utimesSync(indexFile, atime, mtime);
    }
    if (paths.length > 0)
      await git(staging, ["update-index", "--add", "--remove", "--replace", "-z", "--stdin"], {
        input: joinWithNul(paths),
      });
  });
  return commitTree(checkout, tree, parents, "Uncommitted changes");
}

export function writeBlob(repository: Repository, content: string | Buffer): Promise<string> {
  return git(repository, ["hash-object", "-w", "--no-filters", "--stdin"], { input: content });
}

/** The tree of `revision`, but with these versions of some files. `NO_FILE_MODE` removes a file. */
export async function overlaidTree(
  repository: Repository,
  revision: string,
  overlay: (FileVersion & { pathBytes?: Buffer })[],
): Promise<string> {
  const entries: Buffer[] = [];
  for (const { path, pathBytes = Buffer.from(path), mode, blob, content } of overlay) {
    const id = content === undefined ? blob : await writeBlob(repository, content);
    entries.push(Buffer.concat([Buffer.from(`${mode} ${id}\t`), pathBytes]));
  }
  return buildTree(repository, async (staging) => {
    await git(staging, ["read-tree", revision]);
    await git(staging, ["update-index", "--replace", "-z", "--index-info"], { input: joinWithNul(entries) });
  });
}

/** A commit like `commit`, but with these versions of some files. No ref points to it. */
export async function withOverlay(repository: Repository, commit: string, overlay: FileVersion[]): Promise<string> {
  if (overlay.length === 0) return commit;
  const tree = await overlaidTree(repository, commit, overlay);
  return commitTree(repository, tree, [commit], "The other side's checker files");
}
