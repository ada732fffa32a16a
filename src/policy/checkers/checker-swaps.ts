import { posix } from "node:path";
import { absenceOf, type Change, type ChangedFile, type FileVersion } from "../../model/change.ts";
import { type CheckerPart, entriesAt } from "../../project/checker.ts";
import { withEntriesOf } from "../../project/entries.ts";
import type { EditedFile } from "../edits/hunks.ts";
import type { Sides } from "../sides.ts";

/** A checker file that the change touches. `before` is the head's text with the base's checker in it. */
export interface Swap extends EditedFile {
  /** To lay over the head's code: the base's checker, and for the rest the head's file. */
  baseOnHead: FileVersion;
  headOnBase: FileVersion;
}

export function isTouched(parts: CheckerPart[], { files }: Change): boolean {
  return parts.some(({ matches }) => files.some(({ path, oldPath }) => matches(path) || matches(oldPath)));
}

/** Each changed path with its two versions. A rename is a deletion and an addition. */
function versionsOf(file: ChangedFile): { base: FileVersion; head: FileVersion }[] {
  const base = { path: file.oldPath, mode: file.oldMode, blob: file.oldBlob };
  const head = { path: file.path, mode: file.mode, blob: file.blob };
  if (base.path === head.path) return [{ base, head }];
  return [
    { base, head: absenceOf(base) },
    { base: absenceOf(head), head },
  ];
}

/** How the parts differ between the change's two sides. A file whose named entries are the same is left out. */
export async function swapsOf(
  parts: CheckerPart[],
  files: ChangedFile[],
  readBlobs: Sides["readBlobs"],
): Promise<Swap[]> {
  const touched = files
    .flatMap(versionsOf)
    .map((versions) => ({ ...versions, entries: entriesAt(versions.head.path, parts) }))
    .filter(({ entries }) => entries?.length !== 0);
  const texts = await readBlobs(touched.flatMap(({ base, head }) => [base.blob, head.blob]));
  return touched.flatMap(({ base, head, entries }, index): Swap[] => {
    const { path } = head;
    const [old, current] = texts.slice(2 * index, 2 * index + 2);
    const [was, after] = [old ?? "", current ?? ""];
    if (!entries) return [{ path, baseOnHead: base, headOnBase: head, before: was, after }];
    const empty = path.endsWith(".json") ? "{}" : "";
    const before = withEntriesOf(path, current ?? empty, old ?? empty, entries);
    if (before === (current ?? empty)) return [];
    const baseOnHead = current === undefined ? base : { ...head, content: before };
    const headOnBase =
      old === undefined ? head : { ...base, content: withEntriesOf(path, old, current ?? empty, entries) };
    return [{ path, baseOnHead, headOnBase, before, after }];
  });
}

export function without(swaps: Swap[], others: Swap[]): Swap[] {
  return swaps.filter(({ path, before }) => !others.some((other) => other.path === path && other.before === before));
}

/** How some parts of the base's checker differ from the head's files. */
export async function editsTo(parts: CheckerPart[], { change, head, readBlobs }: Sides): Promise<Swap[]> {
  if (!isTouched(parts, change)) return [];
  // A package's scripts go where the package goes. One that is removed has nothing left to check.
  const left = change.files.filter(
    ({ path, oldPath, status }) => (status === "deleted" || path !== oldPath) && oldPath.endsWith("/package.json"),
  );
  const remaining = left.length > 0 ? await head.list() : [];
  const gone = left.filter(({ oldPath }) => !remaining.some((path) => path.startsWith(`${posix.dirname(oldPath)}/`)));
  const formerPaths = new Map(gone.map(({ path, oldPath }) => [path, oldPath]));
  const files = change.files.flatMap((file): ChangedFile[] => {
    if (!gone.includes(file)) return [file];
    return file.status === "deleted" ? [] : [{ ...file, status: "modified", oldPath: file.path }];
  });

  // A change that adds a file which the base's Tool named but lacked is a repair, so that file is not put back.
  const added = new Set(
    files.flatMap(({ status, path, oldPath }) => (status === "added" || path !== oldPath ? path : [])),
  );
  const held = parts.map((part): CheckerPart => {
    const holdsAdded = part.overrides || part.kind === "config" || part.kind === "guarded";
    return {
      ...part,
      matches: (path) => part.matches(formerPaths.get(path) ?? path) && (holdsAdded || !added.has(path)),
    };
  });
  return swapsOf(held, files, readBlobs);
}

// A checker that names a file has to follow it when it moves. For the other side's checker to judge the same code,
// the file is put where that one looks for it.

/** The moved files whose old name, or old folder, is on a line that the change drops from a checker. */
function followedBy(swaps: Swap[], { files }: Change): ChangedFile[] {
  const dropped = swaps.flatMap(({ before, after }) => {
    const kept = new Set(after.split("\n"));
    return before.split("\n").filter((line) => !kept.has(line));
  });
  const words = new Set(dropped.join("\n").match(/[\w-]+/g));
  const taken = new Set([...files, ...swaps].map(({ path }) => path));
  const wasNamed = ({ oldPath, path }: ChangedFile): boolean => {
    const lostNames = oldPath.split("/").filter((name) => !posix.dirname(path).split("/").includes(name));
    return lostNames.some((name) => words.has(/[\w-]+/.exec(name)?.[0] ?? ""));
  };
  return files.filter((file) => !taken.has(file.oldPath) && wasNamed(file));
}

/** The head's files under their old names as well, for the base's checker. */
export function underOldNames(swaps: Swap[], change: Change): FileVersion[] {
  return followedBy(swaps, change).map(({ path, oldPath, mode, blob }) => {
    const content = swaps.find((swap) => swap.path === path)?.baseOnHead.content;
    return { path: oldPath, mode, blob, content };
  });
}

/** The base's files under their new names alone, for the head's checker: a second copy would excuse a new fault. */
export function underNewNames(swaps: Swap[], change: Change): FileVersion[] {
  return followedBy(swaps, change)
    .filter(({ path }) => !swaps.some((swap) => swap.path === path))
    .flatMap(({ path, oldPath, oldMode, oldBlob }) => [
      absenceOf({ path: oldPath, blob: oldBlob }),
      { path, mode: oldMode, blob: oldBlob },
    ]);
}
