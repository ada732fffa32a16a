import { isUtf8 } from "node:buffer";
import type { Change, ChangedFile, Patch } from "../../model/change.ts";
import { LIMITS, mebibytes } from "../../model/limits.ts";
import { decodeAsIs, isBinary } from "../../text/decode.ts";
import { RunError } from "../../text/run-error.ts";
import { splitLines } from "../../text/split-lines.ts";
import { gitStream, type Repository } from "../git/git.ts";
import { readObjects } from "../git/git-objects.ts";
import { DIFF_TREE } from "./changed-files.ts";
import { withTextCompared } from "./decoded-diff.ts";
import { withoutLfsPointers } from "./lfs.ts";

// --text, because a `-diff` attribute would hide a file's lines. Binaries are told by their content.
const PATCH = ["--patch", "--text", "--no-ext-diff", "--no-textconv", "--no-color", "--diff-algorithm=myers"];
const [CARRIAGE_RETURN, AT_SIGN, LETTER_D] = Buffer.from("\r@d");
const SAMPLE_BYTES = 8000;
/** Source code still runs with a few binary bytes in a comment, so those must not make it count as binary. */
const SOURCE_FILE =
  /\.([cm]?[jt]sx?|py|rb|php|go|rs|java|kt|swift|cs|c|cc|cpp|h|sh|bash|ps1|sql|html|css|md|ya?ml|json|toml)$/i;

/** This is true of UTF-16 text, which counts as binary here and is decoded afterwards. */
function isMostlyZeros(bytes: Buffer): boolean {
  return bytes.filter((byte) => byte === 0).length > bytes.length / 4;
}

/** A line's line end, byte order mark and encoding, as a string to compare. */
function formOf(line: Buffer): string {
  const hasByteOrderMark = line[1] === 0xef && line[2] === 0xbb;
  return `${line.at(-1) === CARRIAGE_RETURN} ${hasByteOrderMark} ${isUtf8(line)}`;
}

interface Collector {
  /** Returns how many bytes of the line are held, which is none once the file is known to be binary. */
  add(line: Buffer): number;
  /** Whether some lines may differ only in their line ends or their encoding. */
  mayBeResaved(): boolean;
  finish(): Patch;
}

/** Collects the lines of one file's patch, and stops doing so once they show it to be binary. */
function collectorFor(file: ChangedFile): Collector {
  const patch: Patch = { file, isBinary: false, hunks: [] };
  // A binary that becomes text is text: what counts is the side that the change leaves behind.
  const hiddenMark = file.status === "deleted" ? "+" : "-";
  let sample: Buffer[] | undefined = [];
  let sampled = 0;
  const forms = new Set<string>();
  const isEdit = file.status === "modified" || file.status === "renamed";
  let [oldNumber, newNumber] = [0, 0];
  const classify = (): void => {
    const bytes = Buffer.concat(sample ?? []);
    const isSource = SOURCE_FILE.test(file.path) && !isMostlyZeros(bytes);
    if (isBinary(bytes) && !isSource) Object.assign(patch, { isBinary: true, hunks: [] });
    sample = undefined;
  };
  return {
    add(line) {
      if (patch.isBinary) return 0;
      const mark = String.fromCharCode(line[0] ?? 0);
      // A backslash says that the line before it has no line end.
      if (isEdit && mark !== "@" && mark !== " ") forms.add(mark === "\\" ? mark : formOf(line));
      if (mark === "@") {
        const [, oldStart, newStart] = /^@@ -(\d+)\S* \+(\d+)/.exec(line.toString("latin1", 0, 64)) ?? [];
        [oldNumber, newNumber] = [Number(oldStart), Number(newStart)];
        patch.hunks.push([]);
      } else if (mark === "+" || mark === "-" || mark === " ") {
        const text = decodeAsIs(line.subarray(1, line.at(-1) === CARRIAGE_RETURN ? -1 : undefined));
        patch.hunks.at(-1)?.push({ mark, number: mark === "-" ? oldNumber : newNumber, text });
        if (mark !== "+") oldNumber++;
        if (mark !== "-") newNumber++;
        if (sample && mark !== hiddenMark) {
          sample.push(line.subarray(1, SAMPLE_BYTES));
          sampled += line.length;
          if (sampled >= SAMPLE_BYTES) classify();
        }
      }
      return line.length;
    },
    mayBeResaved: () => forms.size > 1 && !patch.isBinary,
    finish() {
      classify();
      return patch;
    },
  };
}

/** git has no patch for a file that only counts as added. See `asAdded`. */
async function readWhole(repository: Repository, files: ChangedFile[]): Promise<Patch[]> {
  const blobs = files.map(({ blob }) => blob);
  const contents = await readObjects(repository, blobs, LIMITS.diffBytes);
  return files.map((file, index) => {
    const collector = collectorFor(file);
    const lines = contents[index]?.toString("latin1").match(/[^\n]*\n|[^\n]+/g) ?? [];
    for (const line of ["@@ -0 +1", ...lines.map((text) => `+${text.replace(/\n$/, "")}`)])
      collector.add(Buffer.from(line, "latin1"));
    return collector.finish();
  });
}

/** Reads the wanted files' patches from one git process. `resaved` are those that `withTextCompared` must redo. */
async function readFromGit(
  repository: Repository,
  change: Change,
  wanted: Set<ChangedFile>,
  contextLines: number,
): Promise<{ patches: Patch[]; resaved: Set<Patch> }> {
  // Patches come in the order of the file list, which spares reading quoted names. A retyped file has two.
  const order = change.files.flatMap((file) => (file.status === "retyped" ? [file, file] : [file]));
  const args = [...DIFF_TREE, ...PATCH, "--indent-heuristic", `-U${contextLines}`, change.base, change.head, "--"];
  const patches: Patch[] = [];
  const resaved = new Set<Patch>();
  let collector: Collector | undefined;
  let [seen, bytes, fileBytes] = [0, 0, 0];
  let inHeader = false;
  const finishFile = (): void => {
    const patch = collector?.finish();
    if (patch) patches.push(patch);
    if (patch && collector?.mayBeResaved()) resaved.add(patch);
    if (!patch?.isBinary) bytes += fileBytes;
    fileBytes = 0;
  };
  for await (const lines of splitLines(gitStream(repository, args), LIMITS.diffBytes + 1)) {
    for (const line of lines) {
      if (line[0] === LETTER_D && line.toString("latin1", 0, 11) === "diff --git ") {
        const [previous, file] = [order[seen - 1], order[seen]];
        seen++;
        inHeader = true;
        if (file === previous) continue;
        finishFile();
        collector = file && wanted.has(file) ? collectorFor(file) : undefined;
      } else if (!inHeader || line[0] === AT_SIGN) {
        inHeader = false;
        const added = collector?.add(line) ?? 0;
        fileBytes = added === 0 ? 0 : fileBytes + added;
      }
    }
    if (bytes + fileBytes > LIMITS.diffBytes) {
      throw new RunError(
        `The diff is past the limit of ${mebibytes(LIMITS.diffBytes)}`,
        "Narrow the Paths, or split the change.",
      );
    }
  }
  finishFile();
  if (seen !== order.length) {
    throw new RunError(
      `git gave ${seen} patches for ${order.length} changed files`,
      "Check the repository with git fsck.",
    );
  }
  return { patches, resaved };
}

/** The patches of some of a change's files. */
export async function readPatches(
  repository: Repository,
  change: Change,
  files: Iterable<ChangedFile>,
  contextLines: number,
): Promise<Patch[]> {
  const wanted = new Set(files);
  if (wanted.size === 0) return [];
  const { patches, resaved } = await readFromGit(repository, change, wanted, contextLines);
  const knownToGit = new Set(change.files);
  const movedIn = [...wanted].filter((file) => !knownToGit.has(file));
  const all = [...patches, ...(await readWhole(repository, movedIn))];
  return withoutLfsPointers(repository, await withTextCompared(repository, all, resaved, contextLines));
}
