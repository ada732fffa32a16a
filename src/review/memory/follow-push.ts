import type { ChangedFile, DiffLine } from "../../model/change.ts";
import type { Finding } from "../../model/report.ts";
import { commonLines } from "../../text/common-lines.ts";
import { digestOf } from "../../text/digest.ts";
import { distinct, groupBy } from "../../text/grouping.ts";
import type { FileDiff } from "../diff/read-diff.ts";
import { quoteOf } from "../findings/quotes.ts";
import type { CachedFile, CachedReview, EarlierReview, Push } from "./review-record.ts";

/** Stands for the file that resolved a finding, where none did, as after an edit of the description. It never matches. */
const NO_FILE = "";

type Anchored = Pick<CachedReview, "files" | "findings">;

const digestsOf = ({ hunks }: FileDiff): string[] =>
  hunks.flat().map(({ mark, text }) => digestOf(mark + text).slice(0, 10));

/** Finds a file again: by its name, by its name on the base, or among the new files by most of its lines. */
function successorOf(cached: CachedFile, byPath: Map<string, FileDiff>, arrivals: FileDiff[]): FileDiff | undefined {
  const hasItsLines = (diff: FileDiff): boolean => {
    const lines = new Set(digestsOf(diff));
    return cached.lines.filter((line) => lines.has(line)).length * 2 > cached.lines.length;
  };
  const same = byPath.get(cached.path);
  const isMovedAway = same?.file.status === "deleted" && same.digest !== cached.digest;
  if (same && !isMovedAway) return same;
  const moved = arrivals.find(({ file }) => file.oldPath === cached.oldPath) ?? arrivals.find(hasItsLines);
  if (moved) arrivals.splice(arrivals.indexOf(moved), 1);
  return moved ?? same;
}

/** For each line of `before` that is still there, its index in `after`. A line that was moved is still there. */
function alignLines(before: string[], after: string[]): Map<number, number> {
  const places = commonLines(before, after);
  const taken = new Set(places.values());
  const free = groupBy(
    [...after.keys()].filter((index) => !taken.has(index)),
    (index) => [after[index]],
  );
  for (const [index, line] of before.entries()) {
    const place = places.has(index) ? undefined : free.get(line)?.shift();
    if (place !== undefined) places.set(index, place);
  }
  return places;
}

function movedTo(finding: Finding, { file }: FileDiff, line: DiffLine | undefined, base: string): Finding {
  const isOfBase = line ? line.mark === "-" : file.status === "deleted";
  return {
    ...finding,
    file: isOfBase ? file.oldPath : file.path,
    line: line?.number,
    commit: isOfBase ? base : undefined,
  };
}

/** Carries cached findings over to the new diff. Undefined if none of the files is left, as this is another change. */
export function followPush(cached: Anchored, diffs: FileDiff[], base: string): Push | undefined {
  const byPath = new Map(diffs.map((diff) => [diff.file.path, diff]));
  const cachedByPath = new Map(cached.files.map((file) => [file.path, file]));
  const arrivals = diffs.filter(({ file }) => !cachedByPath.has(file.path));
  const hasNewFile = arrivals.length > 0;
  const isSame = (path: string): boolean =>
    path !== NO_FILE && cachedByPath.get(path)?.digest === byPath.get(path)?.digest;
  const isUntouched = (file: ChangedFile): boolean => {
    const { isRead = false, resolvedBy = [] } = cachedByPath.get(file.path) ?? {};
    return isRead && [file.path, ...resolvedBy].every(isSame);
  };
  const departed = [...cachedByPath.keys()].filter((path) => !byPath.has(path));
  const untouched = new Set(diffs.map(({ file }) => file).filter(isUntouched));
  const push: Push = { untouched, departed, open: [], askedAgain: new Set() };

  const successors = new Map<string | undefined, { diff: FileDiff; lineAt(at: number): DiffLine | undefined }>();
  for (const file of cached.files.filter(({ path }) => cached.findings.some((each) => each.path === path))) {
    const diff = successorOf(file, byPath, arrivals);
    if (!diff) continue;
    const lines = diff.hunks.flat();
    const places = alignLines(file.lines, digestsOf(diff));
    successors.set(file.path, { diff, lineAt: (at) => lines[places.get(at) ?? -1] });
  }
  if (successors.size === 0 && arrivals.length === diffs.length && diffs.length > 0) return undefined;

  for (const { finding, path, at } of cached.findings) {
    const successor = successors.get(path);
    const line = at === undefined ? undefined : successor?.lineAt(at);
    if ((path !== undefined && !successor) || (at !== undefined && !line)) continue;
    const moved = successor ? movedTo(finding, successor.diff, line, base) : finding;
    push.open.push(moved);
    // What a file lacked may have been added to it, or have come as a new file.
    if (!successor || (!line && (hasNewFile || !untouched.has(successor.diff.file)))) push.askedAgain.add(moved);
  }
  return push;
}

function diffOf({ file, commit }: Finding, diffs: FileDiff[]): FileDiff | undefined {
  return diffs.find((diff) => file === (commit ? diff.file.oldPath : diff.file.path));
}

/** For each file, the files whose edits have resolved a finding in it. A revert of those may bring the finding back. */
export function resolversAfter(
  { cached, untouched, departed }: EarlierReview,
  resolved: Finding[],
  diffs: FileDiff[],
): Map<string, string[] | undefined> {
  const resolvedBy = new Map(cached.files.map((file) => [file.path, file.resolvedBy]));
  const pushed = [...diffs.filter(({ file }) => !untouched.has(file)).map(({ file }) => file.path), ...departed];
  for (const { file } of resolved.flatMap((finding) => diffOf(finding, diffs) ?? []))
    resolvedBy.set(
      file.path,
      distinct([...(resolvedBy.get(file.path) ?? []), ...(pushed.length > 0 ? pushed : [NO_FILE])]),
    );
  return resolvedBy;
}

/** The files and findings in the form that `followPush` reads. */
export function anchor(
  findings: Finding[],
  diffs: FileDiff[],
  unread: Set<string>,
  resolvedBy?: Map<string, string[] | undefined>,
): Anchored {
  const anchored = findings.map((finding) => {
    const diff = diffOf(finding, diffs);
    const isPlace = ({ mark, number, text }: DiffLine): boolean =>
      mark === (finding.commit ? "-" : "+") && number === finding.line && quoteOf(text) === finding.quote;
    const at = diff?.hunks.flat().findIndex(isPlace) ?? -1;
    return { finding, path: diff?.file.path, at: at === -1 ? undefined : at };
  });
  const faulty = new Set(anchored.map(({ path }) => path));
  const files = diffs.map((diff) => {
    const { path, oldPath } = diff.file;
    const lines = faulty.has(path) ? digestsOf(diff) : [];
    return { path, oldPath, digest: diff.digest, isRead: !unread.has(path), resolvedBy: resolvedBy?.get(path), lines };
  });
  return { files, findings: anchored };
}
