import { readPatches } from "../../change/diff/patches.ts";
import { type ChangedFile, type Patch, pathsOf } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import { PARTLY_SHOWN } from "../../model/outcomes.ts";
import type { OmittedFile } from "../../model/report.ts";
import { digestOf, packLineDigests } from "../../text/digest.ts";
import { getOrInsert } from "../../text/grouping.ts";
import { createRedactor, isCredentialFile } from "../../text/redact.ts";
import { quoteOf } from "../findings/quotes.ts";
import type { ReviewContext } from "../review-options.ts";
import { describeFile, type Part, partBytes, type Slice, splitIntoParts } from "./diff-parts.ts";
import { readNotebookPatches } from "./notebook-diff.ts";
import { namedBy, type SetAsideKind, setAsideKinds } from "./set-aside.ts";

/** One file's diff, with the least context. It has no hunks if it is not shown. */
export interface FileDiff extends Slice {
  /** A digest of its name and its lines, but not of their numbers, which a rebase moves. */
  digest: string;
}

/** What the model is shown of the change, for one rule. Rules with the same files share one. */
export interface CoveredChange {
  files: ChangedFile[];
  /** The diffs of those that are sent. */
  readable: Slice[];
  setAside: OmittedFile[];
  unread: OmittedFile[];
  /** One for each of the files. */
  diffs: FileDiff[];
  /** They are made only for a pull request, whose comment reads them. */
  lineDigests: string | undefined;
}

type RedactedPatch = Patch & { isNotebook?: boolean; kind?: SetAsideKind };

const NARROW_CONTEXT = 3;
const WIDE_CONTEXT = 20;
/** Around a diff this small, more context costs next to nothing and spares the model a round of tools. */
const SMALL_DIFF_BYTES = 8192;
/** Each takes four bytes in the report, for each rule. */
const MOST_DIGESTED_LINES = 10_000;

async function readRedacted(
  files: ChangedFile[],
  contextLines: number,
  context: ReviewContext,
): Promise<RedactedPatch[]> {
  const { checkout, change, mask } = context;
  const notebooks = await readNotebookPatches(checkout, files, contextLines);
  const asCells = new Set(notebooks.map(({ file }) => file));
  const rest = files.filter((file) => !asCells.has(file));
  const others = await readPatches(checkout, change, rest, contextLines);
  const patches = [...others, ...notebooks.map((patch) => ({ ...patch, isNotebook: true }))];
  for (const { file, hunks } of patches) {
    const redact = createRedactor(pathsOf(file), mask);
    for (const hunk of hunks) for (const line of hunk) line.text = redact(line.text);
  }
  return patches;
}

function lineDigestsOf(diffs: FileDiff[]): string | undefined {
  const changed = diffs.flatMap(({ hunks }) => hunks.flat()).filter(({ mark }) => mark !== " ");
  return changed.length > MOST_DIGESTED_LINES ? undefined : packLineDigests(changed.map(({ text }) => quoteOf(text)));
}

/** Sorts a rule's files into those that are sent, those that are set aside, and those that it names but cannot be read. */
function coveredBy(check: Check, patches: Map<ChangedFile, RedactedPatch>, context: ReviewContext): CoveredChange {
  const { files = [], constraint } = check;
  const isNamed = namedBy(constraint.paths, context.checkout.folder);
  const readable: Slice[] = [];
  const setAside: OmittedFile[] = [];
  const unread: OmittedFile[] = [];
  for (const patch of files.flatMap((file) => patches.get(file) ?? [])) {
    const kind = patch.kind;
    const file = patch.file.path;
    const lfs = patch.isLfsPointer ? "in Git LFS" : undefined;
    if (kind && !isNamed(file, kind)) setAside.push({ file, reason: lfs ?? kind });
    else if (kind === "binary") unread.push({ file, reason: `it is ${lfs ?? kind}` });
    else readable.push(patch);
    if (kind) continue;
    if (pathsOf(patch.file).some(isCredentialFile)) setAside.push({ file, reason: PARTLY_SHOWN.credentials });
    if (patch.isNotebook) setAside.push({ file, reason: PARTLY_SHOWN.notebook });
  }
  const mostBytes = context.settings["max-diff-size"];
  const { overlong } = splitIntoParts(readable, mostBytes);
  for (const { path } of overlong) unread.push({ file: path, reason: "it has a line longer than max-diff-size" });

  const sent = new Map(readable.map(({ file, hunks }) => [file, hunks]));
  const diffs = files.map((file) => {
    const hunks = sent.get(file) ?? [];
    const lines = hunks.map((hunk) => hunk.map(({ mark, text }) => mark + text));
    // With another limit, other lines of such a file are read.
    const limit = overlong.includes(file) ? mostBytes : undefined;
    return { file, hunks, digest: digestOf(JSON.stringify([describeFile(file), limit, lines])) };
  });
  const lineDigests = context.pullRequest.id ? lineDigestsOf(diffs) : undefined;
  return { files, readable, setAside, unread, diffs, lineDigests };
}

/** Gives a small diff more context, if it then still fits in one request. */
async function widen(all: CoveredChange[], context: ReviewContext): Promise<void> {
  const sent = [...new Set(all.flatMap(({ readable }) => readable))];
  if (partBytes(sent) > SMALL_DIFF_BYTES) return;
  const edited = sent.map(({ file }) => file).filter(({ status }) => status === "modified" || status === "renamed");
  const wide = await readRedacted(edited, WIDE_CONTEXT, context);
  const widened = (part: Part): Part => part.map((slice) => wide.find(({ file }) => file === slice.file) ?? slice);
  if (partBytes(widened(sent)) > context.settings["max-diff-size"]) return;
  for (const covered of all) covered.readable = widened(covered.readable);
}

/** Reads and redacts the diff once, and gives each check its share of it. */
export async function readDiff(checks: Check[], context: ReviewContext): Promise<Map<Check, CoveredChange>> {
  const wanted = new Set([...new Set(checks.map(({ files }) => files ?? []))].flat());
  const read = await readRedacted([...wanted], NARROW_CONTEXT, context);
  const kinds = await setAsideKinds(read, context);
  const patches = new Map(read.map((patch, index) => [patch.file, { ...patch, kind: kinds[index] }]));

  const byPaths = new Map<Check["covers"], CoveredChange>();
  const shareOf = (check: Check): CoveredChange =>
    getOrInsert(byPaths, check.covers, () => coveredBy(check, patches, context));
  const byCheck = new Map(checks.map((check) => [check, shareOf(check)]));
  await widen([...byPaths.values()], context);
  return byCheck;
}
