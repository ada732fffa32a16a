import { readFiles, readObjects } from "../change/git-objects.ts";
import { readPatches } from "../change/patches.ts";
import type { ChangedFile, DiffLine, Patch } from "../model/change.ts";
import { pathsOf } from "../model/change.ts";
import type { Check } from "../model/check.ts";
import { packLineDigests } from "../model/line-digests.ts";
import { PARTLY_SHOWN } from "../model/outcomes.ts";
import type { OmittedFile } from "../model/report.ts";
import { digestOf } from "../text/digest.ts";
import { createRedactor, isCredentialFile } from "../text/redact.ts";
import type { Mask } from "../text/sanitize.ts";
import { describeFile, type Part, type Slice, splitIntoParts } from "./diff-parts.ts";
import { quoteOf } from "./evidence.ts";
import { readNotebookPatches } from "./notebook-diff.ts";
import { type Block, overviewBlock } from "./prompt.ts";
import type { ChangedSubject, ReviewOptions } from "./review-options.ts";
import { markedGenerated, namedBy, OPENING_BYTES, type SetAsideKind, setAsideKind } from "./set-aside.ts";

/** One file's diff, with the least context. It has no hunks if it is not shown. */
export interface FileDiff extends Slice {
  /** Of its name and its lines, but not their numbers, which a rebase moves. */
  digest: string;
}

/** What the model is shown of the change, for one rule. Rules with the same files share one. */
export interface Material {
  files: ChangedFile[];
  /** The pull request's text, the Context and the list of files. */
  overview: Block;
  /** At least one, which is empty if only names can be shown. */
  parts: Part[];
  mostBytes: number;
  setAside: OmittedFile[];
  unread: OmittedFile[];
  /** One for each of the files. */
  diffs: FileDiff[];
  /** Only for a pull request, whose comment reads them. */
  lineDigests: string | undefined;
  /** Of the overview and the diffs. */
  digest: string;
}

const NARROW_CONTEXT = 3;
const WIDE_CONTEXT = 20;
/** Around a diff this small, more context costs next to nothing and spares the model a round of reading. */
const SMALL_DIFF_BYTES = 8192;
/** Each takes four bytes in the report, for each rule. */
const MOST_DIGESTED_LINES = 10_000;

async function readRedacted(
  { checkout, change }: ChangedSubject,
  files: ChangedFile[],
  context: number,
  mask: Mask,
): Promise<Map<ChangedFile, Patch & { isNotebook?: boolean }>> {
  const notebooks = await readNotebookPatches(checkout, files, context);
  const asCells = new Set(notebooks.map(({ file }) => file));
  const others = await readPatches(
    checkout,
    change,
    files.filter((file) => !asCells.has(file)),
    context,
  );
  const patches = [...others, ...notebooks.map((patch) => ({ ...patch, isNotebook: true }))];
  for (const { file, hunks } of patches) {
    const redact = createRedactor(pathsOf(file), mask);
    for (const hunk of hunks) for (const line of hunk) line.text = redact(line.text);
  }
  return new Map(patches.map((patch) => [patch.file, patch]));
}

async function classify(
  { checkout, change }: ChangedSubject,
  patches: Patch[],
): Promise<Map<ChangedFile, SetAsideKind | undefined>> {
  const blobs = patches.flatMap(({ file }) => [file.oldBlob, file.blob]);
  const [openings, [attributes]] = await Promise.all([
    readObjects(checkout, blobs, OPENING_BYTES),
    readFiles(checkout, change.base, [".gitattributes"]),
  ]);
  const openingsOf = (index: number): string[] =>
    openings.slice(2 * index, 2 * index + 2).flatMap((bytes) => bytes?.toString("latin1") ?? []);
  const isMarked = markedGenerated(String(attributes ?? ""));
  return new Map(patches.map((patch, index) => [patch.file, setAsideKind(patch, openingsOf(index), isMarked)]));
}

/** `cutAt` is the size past which its lines are left out, if some are. */
function fileDiff(file: ChangedFile, hunks: DiffLine[][], cutAt: number | undefined): FileDiff {
  const lines = hunks.map((hunk) => hunk.map(({ mark, text }) => mark + text));
  return { file, hunks, digest: digestOf(JSON.stringify([describeFile(file), cutAt, lines])) };
}

function lineDigestsOf(diffs: FileDiff[]): string | undefined {
  const changed = diffs.flatMap(({ hunks }) => hunks.flat()).filter(({ mark }) => mark !== " ");
  return changed.length > MOST_DIGESTED_LINES ? undefined : packLineDigests(changed.map(({ text }) => quoteOf(text)));
}

/** Reads, redacts and splits the diff once for all the rules. */
export async function prepareMaterial(
  checks: Check[],
  subject: ChangedSubject,
  { settings, pullRequest }: Pick<ReviewOptions, "settings" | "pullRequest">,
  mask: Mask,
): Promise<(check: Check) => Material> {
  const mostBytes = settings["max-diff-size"];
  const wanted = new Set([...new Set(checks.map(({ files }) => files ?? []))].flat());
  const narrow = await readRedacted(subject, [...wanted], NARROW_CONTEXT, mask);
  const kinds = await classify(subject, [...narrow.values()]);

  function split({ files = [], constraint }: Check): Omit<Material, "overview" | "digest"> & { read: ChangedFile[] } {
    const isNamed = namedBy(constraint.paths, subject.checkout.folder);
    const setAside: OmittedFile[] = [];
    const unread: OmittedFile[] = [];
    const read = files.filter((file) => {
      const kind = kinds.get(file);
      // Its lines are sent, but with nothing in them besides the names of variables.
      if (!kind && pathsOf(file).some(isCredentialFile))
        setAside.push({ file: file.path, reason: PARTLY_SHOWN.credentials });
      if (!kind && narrow.get(file)?.isNotebook) setAside.push({ file: file.path, reason: PARTLY_SHOWN.notebook });
      const isSetAside = kind !== undefined && !isNamed(file.path, kind);
      const isInLfs = narrow.get(file)?.isLfsPointer;
      if (isSetAside) setAside.push({ file: file.path, reason: isInLfs ? "in Git LFS" : kind });
      else if (kind === "binary")
        unread.push({ file: file.path, reason: `it is ${isInLfs ? "in Git LFS" : "binary"}` });
      return !isSetAside && kind !== "binary";
    });
    const { parts, overlong } = splitIntoParts(
      read.flatMap((file) => narrow.get(file) ?? []),
      mostBytes,
    );
    for (const { path } of overlong) unread.push({ file: path, reason: "it has a line longer than max-diff-size" });
    const hunks = new Map(read.map((file) => [file, narrow.get(file)?.hunks]));
    const diffs = files.map((file) =>
      fileDiff(file, hunks.get(file) ?? [], overlong.includes(file) ? mostBytes : undefined),
    );
    if (parts.length === 0) parts.push({ slices: [], bytes: 0 });
    const lineDigests = pullRequest.id ? lineDigestsOf(diffs) : undefined;
    return { files, read, parts, mostBytes, setAside, unread, diffs, lineDigests };
  }

  const splits = new Map<Check["covers"], ReturnType<typeof split>>();
  for (const check of checks) if (!splits.has(check.covers)) splits.set(check.covers, split(check));

  const small = [...splits.values()].filter(
    ({ parts }) => parts.length === 1 && (parts[0]?.bytes ?? 0) <= SMALL_DIFF_BYTES,
  );
  const hasContext = ({ status }: ChangedFile): boolean => status === "modified" || status === "renamed";
  const wide = await readRedacted(
    subject,
    small.flatMap(({ read }) => read.filter(hasContext)),
    WIDE_CONTEXT,
    mask,
  );
  for (const each of small) {
    const { parts } = splitIntoParts(
      each.read.flatMap((file) => wide.get(file) ?? narrow.get(file) ?? []),
      mostBytes,
    );
    if (parts.length === 1) each.parts = parts;
  }

  const overviews = new Map<Check["covers"], { context: string; overview: Block }>();
  return (check) => {
    const { covers, constraint } = check;
    const shown = splits.get(covers) ?? split(check);
    const known = overviews.get(covers);
    const overview =
      known?.context === constraint.context
        ? known.overview
        : overviewBlock(shown, constraint.context, pullRequest, mask);
    overviews.set(covers, { context: constraint.context, overview });
    const digest = digestOf([overview, ...shown.diffs].map((each) => each.digest).join());
    return { ...shown, overview, digest };
  };
}
