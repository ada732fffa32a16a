import type { StructuredPatchHunk } from "diff";
import { type DiffLine, lastBlobOf, type Patch } from "../../model/change.ts";
import { decodeAsIs, hasUtf16Mark } from "../../text/decode.ts";
import { createStock } from "../../text/grouping.ts";
import type { Repository } from "../git/git.ts";
import { readObjects } from "../git/git-objects.ts";

const LARGEST_FILE_BYTES = 4 * 1024 * 1024;
/** Past this many differing lines, the search for the shortest diff is given up, and lines are matched wherever they stand. */
const MOST_EDITS = 2000;

/** The text with Unix line ends, and one after its last line. */
function textOf(bytes: Buffer | undefined): string {
  if (!bytes?.length) return "";
  const text = decodeAsIs(bytes).replaceAll("\r\n", "\n");
  return text.endsWith("\n") ? text : `${text}\n`;
}

function linesOnlyIn(text: string, other: string, mark: "+" | "-"): DiffLine[] {
  const isInOther = createStock(other.split("\n"));
  return text.split("\n").flatMap((line, index) => (isInOther(line) ? [] : { mark, number: index + 1, text: line }));
}

function numberedLines({ oldStart, newStart, lines }: StructuredPatchHunk): DiffLine[] {
  let [oldNumber, newNumber] = [oldStart, newStart];
  return lines.flatMap((line): DiffLine[] => {
    const mark = line.charAt(0);
    if (mark === "-") return [{ mark, number: oldNumber++, text: line.slice(1) }];
    if (mark === " ") oldNumber++;
    return mark === "+" || mark === " " ? [{ mark, number: newNumber++, text: line.slice(1) }] : [];
  });
}

export async function hunksBetween(before: string, after: string, context: number): Promise<DiffLine[][]> {
  const { structuredPatch } = await import("diff");
  const patch = structuredPatch("", "", before, after, "", "", { context, maxEditLength: MOST_EDITS });
  return patch ? patch.hunks.map(numberedLines) : [linesOnlyIn(before, after, "-"), linesOnlyIn(after, before, "+")];
}

/**
 * git compares bytes, and people write text. To git, a file that Windows saved as UTF-16 is binary, and a line is new
 * if only its line end or its encoding is. The UTF-16 files and the `resaved` ones are compared again as text.
 */
export async function withTextCompared(
  repository: Repository,
  patches: Patch[],
  resaved: Set<Patch>,
  context: number,
): Promise<Patch[]> {
  const binaries = patches.filter(({ isBinary }) => isBinary);
  const lastBlobs = binaries.map(({ file }) => lastBlobOf(file));
  const openings = await readObjects(repository, lastBlobs, 2);
  const texts = [...binaries.filter((_, index) => hasUtf16Mark(openings[index])), ...resaved];
  const blobs = texts.flatMap(({ file }) => [file.oldBlob, file.blob]);
  const contents = await readObjects(repository, blobs, LARGEST_FILE_BYTES + 1);
  const decoded = new Map<Patch, Patch>();
  for (const [index, patch] of texts.entries()) {
    const sides = contents.slice(2 * index, 2 * index + 2);
    if (sides.some((bytes) => bytes && bytes.length > LARGEST_FILE_BYTES)) continue;
    const [before = "", after = ""] = sides.map(textOf);
    decoded.set(patch, { file: patch.file, isBinary: false, hunks: await hunksBetween(before, after, context) });
  }
  return patches.map((patch) => decoded.get(patch) ?? patch);
}
