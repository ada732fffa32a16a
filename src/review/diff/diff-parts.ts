import { type ChangedFile, type DiffLine, SUBMODULE_MODE } from "../../model/change.ts";
import { groupBy } from "../../text/grouping.ts";

/** Some or all of one file's hunks. */
export interface Slice {
  file: ChangedFile;
  hunks: DiffLine[][];
}

/** The diff that goes into one request. */
export type Part = Slice[];

const HUNK_MARK = "@@\n";

export function showPath(path: string): string {
  return /[\p{C}"\u2028\u2029]/u.test(path) ? JSON.stringify(path) : path;
}

/** The file that the model means by a name. */
export function fileNamed(name: string, files: ChangedFile[]): ChangedFile | undefined {
  const names = [name, name.replace(/^(\.\/|[ab]\/|\/)/, "")];
  for (const candidate of names) {
    const file =
      files.find(({ path }) => candidate === path || candidate === showPath(path)) ??
      files.find(({ oldPath }) => candidate === oldPath);
    if (file) return file;
  }
  return undefined;
}

export function describeFile({ path, oldPath, status, mode, oldMode }: ChangedFile): string {
  const notes = [status === "renamed" ? `renamed from ${showPath(oldPath)}` : status];
  if ([mode, oldMode].includes(SUBMODULE_MODE)) notes.push("submodule");
  else if (status !== "deleted" && mode !== oldMode && (status !== "added" || mode !== "100644"))
    notes.push(`mode ${mode}`);
  return `${showPath(path)} (${notes.join(", ")})`;
}

const headingOf = (file: ChangedFile): string => `=== ${describeFile(file)}\n`;
/** Blank lines and lone brackets are a quarter of most code, and no finding needs their numbers. */
const prefixOf = ({ mark, number, text }: DiffLine): string =>
  /[\p{L}\p{N}]/u.test(text) ? `${mark}${number}: ` : mark;
const lineBytes = (line: DiffLine): number => prefixOf(line).length + Buffer.byteLength(line.text) + 1;
const hunkBytes = (hunk: DiffLine[]): number => hunk.reduce((total, line) => total + lineBytes(line), HUNK_MARK.length);

function sliceBytes({ file, hunks }: Slice): number {
  return hunks.reduce((total, hunk) => total + hunkBytes(hunk), Buffer.byteLength(headingOf(file)));
}

export const partBytes = (part: Part): number => part.reduce((total, slice) => total + sliceBytes(slice), 0);

export function renderPart(part: Part): string {
  const renderHunk = (hunk: DiffLine[]): string =>
    HUNK_MARK + hunk.map((line) => `${prefixOf(line)}${line.text}\n`).join("");
  return part.map(({ file, hunks }) => headingOf(file) + hunks.map(renderHunk).join("")).join("");
}

/** The same for a source file, its header and its test, so that they sort side by side. */
function familyOf(path: string): string {
  return path
    .replace(/(?<=^|\/)(src|lib|main|include|tests?|specs?|__tests__)\//g, "")
    .replace(/(?<=[^/])\.[^/]*$/, "")
    .replace(/(?<=^|\/)test_(?=[^/]*$)|([_-](test|spec)|Tests?)$/g, "");
}

/** Fills bins in order. An item larger than `room` gets a bin of its own. */
export function fillBins<Item>(items: Item[], sizeOf: (item: Item) => number, room: number): Item[][] {
  const bins: Item[][] = [];
  let used = Number.POSITIVE_INFINITY;
  for (const item of items) {
    const size = sizeOf(item);
    if (used + size > room) {
      bins.push([]);
      used = 0;
    }
    bins.at(-1)?.push(item);
    used += size;
  }
  return bins;
}

/**
 * Splits a diff into parts of at most `mostBytes`: between families of files, then files, then hunks, then lines.
 * A changed line that fits in no part is left out, and its file is named in `overlong`.
 */
export function splitIntoParts(patches: Slice[], mostBytes: number): { parts: Part[]; overlong: ChangedFile[] } {
  const overlong: ChangedFile[] = [];
  function slicesOf({ file, hunks }: Slice): Slice[] {
    const room = mostBytes - Buffer.byteLength(headingOf(file));
    if (sliceBytes({ file, hunks }) <= mostBytes) return [{ file, hunks }];
    const fits = (line: DiffLine): boolean => lineBytes(line) + HUNK_MARK.length <= room;
    if (hunks.some((hunk) => hunk.some((line) => line.mark !== " " && !fits(line)))) overlong.push(file);
    const pieces = hunks.flatMap((hunk) => fillBins(hunk.filter(fits), lineBytes, room - HUNK_MARK.length));
    return fillBins(pieces, hunkBytes, room).map((bin) => ({ file, hunks: bin }));
  }

  const families = groupBy(patches.flatMap(slicesOf), ({ file }) => [familyOf(file.path)]);
  const groups = [...families.keys()]
    .sort()
    .flatMap((family) => fillBins(families.get(family) ?? [], sliceBytes, mostBytes));
  return { parts: fillBins(groups, partBytes, mostBytes).map((bin) => bin.flat()), overlong };
}
