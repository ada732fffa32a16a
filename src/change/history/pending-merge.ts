import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type ChangedFile, type FileVersion, NO_FILE_MODE, type TreeFile } from "../../model/change.ts";
import { readIfPresent } from "../../system/disk.ts";
import { withScratchFolder } from "../../system/scratch-folder.ts";
import { createStock } from "../../text/grouping.ts";
import { type Checkout, emptyTree } from "../checkout.ts";
import { readChange } from "../diff/changed-files.ts";
import { gitBytes, type Repository } from "../git/git.ts";
import { readFiles, readObjects } from "../git/git-objects.ts";
import { commitTree, overlaidTree, writeBlob } from "../git/snapshot.ts";
import { mergeBase } from "./history.ts";

/** The commits that are being merged in. Before the pre-merge-commit hook, git names them only in variables. */
export function incomingCommits({ ownGitFolder, env }: Checkout): string[] {
  const listed = String(readIfPresent(join(ownGitFolder, "MERGE_HEAD")) ?? "").match(/^[0-9a-f]{40,64}$/gm);
  return listed ?? Object.keys(env).flatMap((name) => /^GITHEAD_([0-9a-f]{40,64})$/.exec(name)?.[1] ?? []);
}

/** Of a conflict's resolution, the lines that came from one side or the other, in the order that they now have. */
function inheritedLines(resolved: Buffer, sides: (Buffer | undefined)[]): Buffer {
  const linesOf = (bytes: Buffer | undefined): string[] => bytes?.toString("latin1").split("\n") ?? [];
  const stocks = sides.map((side) => createStock(linesOf(side)));
  const isOld = (line: string): boolean => stocks.some((takeFrom) => takeFrom(line));
  return Buffer.from(linesOf(resolved).filter(isOld).join("\n"), "latin1");
}

/** Merges ours, the ancestor's and theirs. `--union` keeps both sides of each conflict, and `--ours` keeps ours. */
function mergeTexts(repository: Repository, versions: (Buffer | undefined)[], rule: string): Promise<Buffer> {
  return withScratchFolder((scratch) => {
    const files = versions.map((_, index) => join(scratch, `side-${index}`));
    for (const [index, file] of files.entries()) writeFileSync(file, versions[index] ?? "");
    return gitBytes(repository, ["merge-file", rule, "--stdout", ...files]);
  });
}

/** A file that both sides changed, with the lines of both. What is not text stays ours. */
async function unionOf(
  repository: Repository,
  ours: ChangedFile,
  theirs: ChangedFile,
  result: string,
): Promise<TreeFile> {
  const file = ours.status === "renamed" ? ours : theirs;
  const areRegularFiles = [ours, theirs].every(({ mode }) => mode.startsWith("100"));
  if (!areRegularFiles) return { ...file, blob: ours.blob };
  const versions = await readObjects(repository, [ours.blob, ours.oldBlob, theirs.blob]);
  if (versions.some((bytes) => bytes?.includes(0))) return { ...file, blob: ours.blob };
  const mergedBy = (rule: string): Promise<Buffer> => mergeTexts(repository, versions, rule);
  const [union, favouringOurs] = await Promise.all([mergedBy("--union"), mergedBy("--ours")]);
  const hasConflict = !union.equals(favouringOurs);
  // The union of a conflict may not parse, so the resolution's order is used. Markdown keeps the union, which shows a
  // rule that the resolution dropped.
  const [resolved] = hasConflict && !file.path.endsWith(".md") ? await readFiles(repository, result, [file.path]) : [];
  const content = resolved ? inheritedLines(resolved, [versions[0], versions[2]]) : union;
  return { ...file, blob: await writeBlob(repository, content) };
}

async function combine(repository: Repository, head: string, incoming: string, result: string): Promise<string> {
  const ancestor = (await mergeBase(repository, head, [incoming])) ?? (await emptyTree(repository));
  const [ourChange, theirChange] = await Promise.all([
    readChange(repository, ancestor, head),
    readChange(repository, ancestor, incoming),
  ]);
  const ourFiles = new Map(ourChange.files.map((file) => [file.oldPath, file]));
  const removals: FileVersion[] = [];
  const additions: TreeFile[] = [];
  for (const theirs of theirChange.files) {
    const ours = ourFiles.get(theirs.oldPath);
    if (theirs.status === "renamed" || (theirs.status === "deleted" && !ours))
      removals.push({ path: theirs.oldPath, mode: NO_FILE_MODE, blob: theirs.oldBlob });
    if (theirs.status === "deleted") continue;
    additions.push(!ours || ours.status === "deleted" ? theirs : await unionOf(repository, ours, theirs, result));
  }
  const tree = await overlaidTree(repository, head, [...removals, ...additions]);
  return commitTree(repository, tree, [head, incoming], "Both sides of the merge");
}

/**
 * A commit with all that either side of a merge already has, so that its `result` answers only for what it adds.
 * git's own merge will not do: it would hold the conflict markers, and one that is left in would count as old.
 */
export async function bothSides(
  repository: Repository,
  head: string,
  incoming: string[],
  result: string,
): Promise<string> {
  let combined = head;
  for (const commit of incoming) combined = await combine(repository, combined, commit, result);
  return combined;
}
