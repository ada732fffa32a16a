import type { FileVersion } from "../model/change.ts";
import { git, joinWithNul, type Repository } from "./git.ts";
import { buildTree, commitTree } from "./snapshot.ts";

/** The tree of `revision`, but with these versions of some files. */
export async function overlaidTree(repository: Repository, revision: string, overlay: FileVersion[]): Promise<string> {
  const entries: Buffer[] = [];
  for (const { path, mode, blob, content } of overlay) {
    const id =
      content === undefined
        ? blob
        : await git(repository, ["hash-object", "-w", "--no-filters", "--stdin"], { input: content });
    entries.push(Buffer.from(`${mode} ${id}\t${path}`));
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
