import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ChangedFile } from "../model/change.ts";
import { readIfPresent } from "../system/disk.ts";
import { readChange } from "./changed-files.ts";
import { type Checkout, emptyTree } from "./checkout.ts";
import { git, gitBytes, joinWithNul, type Repository } from "./git.ts";
import { readObjects } from "./git-objects.ts";
import { mergeBase } from "./history.ts";
import { buildTree, commitTree } from "./snapshot.ts";

/** The commits that are being merged in. Before the pre-merge-commit hook, git names them only in variables. */
export function incomingCommits({ ownGitFolder, env }: Checkout): string[] {
  const listed = String(readIfPresent(join(ownGitFolder, "MERGE_HEAD")) ?? "").match(/^[0-9a-f]{40,64}$/gm);
  return listed ?? Object.keys(env).flatMap((name) => /^GITHEAD_([0-9a-f]{40,64})$/.exec(name)?.[1] ?? []);
}

/** A file that both sides changed, with the lines of both. What is not text stays ours. */
async function unionOf(staging: Repository, scratch: string, ours: ChangedFile, theirs: ChangedFile): Promise<string> {
  if (![ours, theirs].every(({ mode }) => mode.startsWith("100"))) return ours.blob;
  const contents = await readObjects(staging, [ours.blob, ours.oldBlob, theirs.blob]);
  if (contents.some((bytes) => bytes?.includes(0))) return ours.blob;
  const files = contents.map((bytes, index) => {
    writeFileSync(join(scratch, `side-${index}`), bytes ?? "");
    return join(scratch, `side-${index}`);
  });
  const input = await gitBytes(staging, ["merge-file", "--union", "--stdout", ...files]);
  return git(staging, ["hash-object", "-w", "--no-filters", "--stdin"], { input });
}

async function combine(repository: Repository, head: string, incoming: string): Promise<string> {
  const ancestor = (await mergeBase(repository, head, [incoming])) ?? (await emptyTree(repository));
  const [ourChange, theirChange] = await Promise.all([
    readChange(repository, ancestor, head),
    readChange(repository, ancestor, incoming),
  ]);
  const ourFiles = new Map(ourChange.files.map((file) => [file.oldPath, file]));
  const tree = await buildTree(repository, async (staging, scratch) => {
    const [removals, additions]: [Buffer[], Buffer[]] = [[], []];
    const remove = ({ oldPath, blob }: ChangedFile): number =>
      removals.push(Buffer.from(`0 ${blob.replace(/./g, "0")}\t${oldPath}`));
    const put = ({ mode, pathBytes }: ChangedFile, blob: string): number =>
      additions.push(Buffer.concat([Buffer.from(`${mode} ${blob}\t`), pathBytes]));
    for (const theirs of theirChange.files) {
      const ours = ourFiles.get(theirs.oldPath);
      if (theirs.status === "renamed" || (theirs.status === "deleted" && !ours)) remove(theirs);
      if (theirs.status === "deleted") continue;
      if (!ours || ours.status === "deleted") put(theirs, theirs.blob);
      else put(ours.status === "renamed" ? ours : theirs, await unionOf(staging, scratch, ours, theirs));
    }
    await git(staging, ["read-tree", head]);
    await git(staging, ["update-index", "--replace", "-z", "--index-info"], {
      input: joinWithNul([...removals, ...additions]),
    });
  });
  return commitTree(repository, tree, [head, incoming], "Both sides of the merge");
}

/**
 * A commit with all that either side of a merge already has, so that the merge answers only for what it adds.
 * git's own merge will not do: it would hold the conflict markers, and one that is left in would count as old.
 */
export async function bothSides(repository: Repository, head: string, incoming: string[]): Promise<string> {
  let combined = head;
  for (const commit of incoming) combined = await combine(repository, combined, commit);
  return combined;
}
