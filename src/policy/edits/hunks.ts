import type { Constraint } from "../../model/constraint.ts";
import type { Edit, PolicyChange } from "../../model/report.ts";
import { readText } from "../../project/files.ts";
import { clipMiddle } from "../../text/phrases.ts";
import { redactText } from "../../text/redact.ts";
import type { Sides } from "../sides.ts";

const LONGEST_DIFF = 4000;
const CONTEXT_LINES = 2;
const MOST_EDITS = 2000;

/** A file's two texts, with "" for one that does not exist. */
export interface EditedFile {
  path: string;
  before: string;
  after: string;
}

export async function readEditedFile(path: string, { base, head }: Sides): Promise<EditedFile> {
  const [before = "", after = ""] = await Promise.all([readText(base, path), readText(head, path)]);
  return { path, before, after };
}

/** The hunks of a unified diff, for a reader. With `isWanted`, only those that have such a changed line. */
async function hunksOf({ before, after }: EditedFile, isWanted = (_line: string): boolean => true): Promise<string> {
  if (`${before}${after}`.includes("\0")) return "(a binary file)";
  const { structuredPatch } = await import("diff");
  const [from = "", to = ""] = [before, after].map((text) => text.replaceAll("\r\n", "\n"));
  const hunks = structuredPatch("", "", from, to, "", "", { context: CONTEXT_LINES, maxEditLength: MOST_EDITS })?.hunks;
  if (!hunks) return "(rewritten)";
  const texts = hunks
    .filter(({ lines }) => lines.some((line) => /^[+-]/.test(line) && isWanted(line.slice(1))))
    .map(({ oldStart, oldLines, newStart, newLines, lines }) =>
      [
        `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
        ...lines.filter((line) => !line.startsWith("\\")),
      ].join("\n"),
    );
  return redactText(clipMiddle(texts.join("\n"), LONGEST_DIFF), (text) => text) || "(no line differs)";
}

export function linesMarked(mark: "-" | "+", diff: string): string {
  const marked = diff.split("\n").filter((line) => line.startsWith(mark));
  return marked.map((line) => line.slice(1)).join("\n");
}

/** An edited file as a report shows it where it is a weakening. */
export async function asChange(what: string, file: EditedFile): Promise<PolicyChange> {
  const diff = await hunksOf(file);
  return { what, before: linesMarked("-", diff), after: linesMarked("+", diff), diff };
}

/** An edited file as a report lists it where it was not shown to let anything through. */
export async function asEdit(
  file: EditedFile,
  constraints: Pick<Constraint, "name">[],
  isWanted?: (line: string) => boolean,
): Promise<Edit> {
  return { file: file.path, constraints: constraints.map(({ name }) => name), diff: await hunksOf(file, isWanted) };
}
