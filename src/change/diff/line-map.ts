import type { Change, ChangedFile, Patch } from "../../model/change.ts";
import type { Repository } from "../git/git.ts";
import { readPatches } from "./patches.ts";

export type Side = "base" | "head";

/** Where a line is, in terms that both sides of a change share. */
export interface Location {
  /** The file's name in the head. */
  file: string;
  /** If the line is untouched, its number among the file's untouched lines. */
  untouched?: number;
  /** If the line is added or deleted, the number of its hunk. */
  hunk?: number;
}

export type LineMap = (side: Side, file: string, line: number | undefined) => Location;

interface ChangedLine {
  number: number;
  hunk: number;
}

function changedLinesIn({ hunks }: Patch, wanted: "+" | "-"): ChangedLine[] {
  return hunks.flatMap((lines, hunk) =>
    lines.filter(({ mark }) => mark === wanted).map(({ number }) => ({ number, hunk })),
  );
}

/** How many of the sorted lines come before this one. */
function countBefore(changed: ChangedLine[], line: number): number {
  let [low, high] = [0, changed.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((changed[middle]?.number ?? line) < line) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The patches have no context, so a hunk is one run of changed lines. A file that is added or deleted is one hunk. */
export function createLineMap(files: ChangedFile[], patches: Patch[]): LineMap {
  const newNames = new Map(files.map(({ oldPath, path }) => [oldPath, path]));
  const pathsOf = (wanted: ChangedFile["status"]): Set<string> =>
    new Set(files.filter(({ status }) => status === wanted).map(({ path }) => path));
  const whole = { base: pathsOf("deleted"), head: pathsOf("added") };
  const changedLines = new Map(
    patches.map((patch) => [patch.file.path, { base: changedLinesIn(patch, "-"), head: changedLinesIn(patch, "+") }]),
  );
  return (side, name, line) => {
    const file = side === "base" ? (newNames.get(name) ?? name) : name;
    if (line === undefined) return { file };
    if (whole[side].has(file)) return { file, hunk: -1 };
    const changed = changedLines.get(file)?.[side] ?? [];
    const before = countBefore(changed, line);
    const next = changed[before];
    return next?.number === line ? { file, hunk: next.hunk } : { file, untouched: line - before };
  };
}

/** It holds only for the files that these findings name, since no other patch is read. */
export async function readLineMap(
  repository: Repository,
  change: Change,
  findings: { file?: string }[],
): Promise<LineMap> {
  const named = new Set(findings.map(({ file }) => file));
  const edited = change.files.filter(({ status }) => status !== "added" && status !== "deleted");
  const withFindings = edited.filter(({ path, oldPath }) => named.has(path) || named.has(oldPath));
  return createLineMap(change.files, await readPatches(repository, change, withFindings, 0));
}
