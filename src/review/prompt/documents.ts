import type { Check } from "../../model/check.ts";
import type { InstructionFile, InstructionLine } from "../../model/sources.ts";
import { globsOf } from "../../policy/sources/instructions/instruction-scope.ts";
import { groupBy } from "../../text/grouping.ts";
import { clip, listOf } from "../../text/phrases.ts";
import { redactText } from "../../text/redact.ts";
import { type Mask, oneLine } from "../../text/sanitize.ts";
import { fillBins } from "../diff/diff-parts.ts";
import { untrusted, untrustedList } from "./prompt.ts";

/** The most instructions and decisions in one request. A model's attention falls long before its context is full. */
export const MOST_DOCUMENT_BYTES = 32 * 1024;
/** A longer opening is not repeated under each heading. It is still sent, in its own place. */
const LONGEST_OPENING_BYTES = 4096;

/** What one request holds of one file: usually all of it. */
interface Excerpt {
  file: InstructionFile;
  lines: InstructionLine[];
}

function bytesOf(lines: InstructionLine[]): number {
  return lines.reduce((total, { text }) => total + Buffer.byteLength(text) + 1, 0);
}

/**
 * Splits a text that is too long between its top headings. Each piece starts with the words above the first of them,
 * where a file states its exceptions. A text with no such heading stays whole.
 */
function splitAtHeadings(lines: InstructionLine[], room: number): InstructionLine[][] {
  const title = lines.find(({ text }) => text.trim());
  const headings = lines.filter((line) => line.depth && line !== title);
  if (bytesOf(lines) <= room || headings.length === 0) return [lines];
  const topDepth = headings.reduce((least, { depth = least }) => Math.min(least, depth), Number.POSITIVE_INFINITY);
  const chapters: InstructionLine[][] = [[]];
  for (const line of lines) {
    if (line.depth === topDepth && line !== title) chapters.push([]);
    chapters.at(-1)?.push(line);
  }
  const [first = []] = chapters;
  const isOpening = title?.depth !== topDepth && bytesOf(first) <= LONGEST_OPENING_BYTES;
  const opening = isOpening ? first : [];
  const left = room - bytesOf(opening);
  const pieces = chapters.slice(isOpening ? 1 : 0).flatMap((chapter) => splitAtHeadings(chapter, left));
  return fillBins(pieces, bytesOf, left).map((bin) => [...opening, ...bin.flat()]);
}

/** Shares the files out among as few requests as hold them. A copy goes once, and no line is left out. */
export function sectionsOf(files: InstructionFile[]): Excerpt[][] {
  const copies = groupBy(files, ({ scopes, condition, lines }) => [JSON.stringify([scopes, condition, lines])]);
  const originals = [...copies.values()].flatMap((alike) => alike.find(({ isNew }) => !isNew) ?? alike.slice(0, 1));
  const excerpts = originals.flatMap((file) =>
    splitAtHeadings(file.lines, MOST_DOCUMENT_BYTES).map((lines) => ({ file, lines })),
  );
  return fillBins(excerpts, ({ lines }) => bytesOf(lines), MOST_DOCUMENT_BYTES);
}

const MOST_DECISION_BYTES = 48 * 1024;

/** Whether a rule's decisions are too long to send. The model then gets their index, and reads those that it needs. */
export function hasDecisionIndex({ decisions }: Check): boolean {
  const records = decisions?.inForce ?? [];
  return records.reduce((total, { text }) => total + Buffer.byteLength(text), 0) > MOST_DECISION_BYTES;
}

/** Empty for a rule that has none. */
export function decisionsText(check: Check, mask: Mask): string {
  const isIndex = hasDecisionIndex(check);
  const entries = (check.decisions?.inForce ?? []).map(({ id, title, text }) => {
    const heading = `Decision ${id}: ${clip(oneLine(title), 200)}`;
    return redactText(isIndex ? heading : `${heading}\n${text}\n`, mask);
  });
  const advice = isIndex ? " This is their index: call read_decision for each that could bear on the change." : "";
  return untrustedList(`The change must respect these decisions.${advice}`, entries).trim();
}

function excerptText({ file, lines }: Excerpt, mask: Mask): string {
  const facts = [
    `Instructions from ${file.file}`,
    `covers ${globsOf(file).join(", ")}`,
    file.condition && `only where this fits: ${file.condition}`,
    file.isNew && "added by this change",
  ];
  const body = lines.map(({ text }) => text).join("\n");
  const text = `${facts.filter(Boolean).join("; ")}\n\n${body.replace(/\n{3,}/g, "\n\n").trim()}`;
  const linked = file.linked.map((each) => mask(`${each.file}, at the ${each.commit ? "base" : "head"}`));
  return untrusted(mask(text)) + untrustedList("It links to these files. Read each at the side given:", linked);
}

/** The documents that a rule is held to, as one list for each request that they need. There is at least one list. */
export function documentsOf(check: Check, mask: Mask): string[][] {
  const files = check.instructions?.inForce ?? [];
  const sections = sectionsOf(files);
  const names = files.map(({ file }) => mask(file));
  const rest = untrustedList(
    "The rest of these files is judged separately. Read it, at the base, only to see whether it makes an exception to something that you would report.",
    sections.length > 1 ? [listOf(names, 30)] : [],
  );
  const [first = [], ...others] = sections.map((excerpts) => [
    ...excerpts.map((excerpt) => excerptText(excerpt, mask)),
    rest.trim(),
  ]);
  return [[decisionsText(check, mask), ...first], ...others].map((documents) => documents.filter(Boolean));
}
