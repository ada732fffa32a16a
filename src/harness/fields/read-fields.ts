import type { Complain, Field } from "../../model/constraint.ts";
import { capitalised } from "../../text/phrases.ts";
import { didYouMean, nearMiss } from "../../text/spelling.ts";
import { BULLET } from "../../text/wording.ts";
import { type Line, textOf } from "../markdown/outline.ts";
import { optionalField } from "./fields.ts";

const EMPHASISED_LABEL = /^(\*\*|__|\*|_|`)([^*_`:：]{1,60}?)\s*(?:[:：]\s*\1|\1\s*[:：])\s*/;
const PLAIN_LABEL = /^()(\p{L}[\p{L}\p{N} /()-]{0,40}?)\s*[:：](?!\/\/)\s*/u;
const INDENTED_CODE = /^[ \t]*\n(?: {6}|\t\t| {2}\t)[ \t]*[^\s`~*+-]/;
const THEMATIC_BREAK = /^ {0,3}([-*_=])(?:\s*\1){2,}\s*$/;

function indentOf(text: string): number {
  return (/^\s*/.exec(text)?.[0] ?? "").replaceAll("\t", "    ").length;
}

/** Removes the common indent. A line with none is taken for wrapped text and ignored, unless it is a fence or a bullet. */
function dedent(lines: string[]): string[] {
  const marginOf = (line: string): number => line.length - line.trimStart().length;
  const margin = Math.min(...lines.filter((line) => /^(\s+\S|```|~~~)/.test(line) || BULLET.test(line)).map(marginOf));
  return lines.map((line) => line.slice(Math.min(margin, marginOf(line))));
}

/** A plain label with no bullet is a field only if it is known: otherwise it is a wrapped line that has a colon. */
function readLabel(text: string, known: readonly string[]): { label: string; rest: string } | undefined {
  const content = text.replace(BULLET, "").trimStart();
  const [source, emphasis, label] = EMPHASISED_LABEL.exec(content) ?? PLAIN_LABEL.exec(content) ?? [];
  if (source === undefined || label === undefined) return undefined;
  const name = label.trim();
  const rest = content.slice(source.length);
  const isField =
    BULLET.test(text) ||
    emphasis?.length === 2 ||
    known.includes(name.toLowerCase()) ||
    optionalField(name)?.read(rest).value;
  return isField ? { label: name, rest } : undefined;
}

/** An indented code block under a bare label is made a fenced one, so that later steps know only one kind. */
function fieldValueOf([first = "", ...rest]: string[]): string {
  if (!first && INDENTED_CODE.test(rest.join("\n"))) return `~~~\n${dedent(rest).join("\n").trim()}\n~~~`;
  return [first.trimEnd(), ...dedent(rest)].join("\n").trim();
}

/** Reads the `Label: value` items under a heading. What belongs to none of them is its prose. */
export function readFields(body: Line[], known: readonly string[]): { fields: Field[]; prose: string } {
  const items: { label: string; line: number; indent: number; bulleted: boolean; lines: string[] }[] = [];
  const prose: Line[] = [];
  let open: (typeof items)[number] | undefined;
  let afterBlank = false;
  for (const line of body) {
    const { text, fence } = line;
    const indent = indentOf(text);
    const bulleted = BULLET.test(text);
    const isInside = open !== undefined && indent >= open.indent + 2;
    const start = fence ? undefined : readLabel(text, known);
    const isSubItem = isInside && (open?.bulleted || bulleted);
    if (start && !isSubItem) {
      open = { label: start.label, line: line.number, indent, bulleted, lines: [start.rest] };
      items.push(open);
    } else if (!fence && THEMATIC_BREAK.test(text)) {
      open = undefined;
    } else {
      const awaitsValue = open?.lines.every((each) => !each.trim());
      const startsBlock = fence === "open" || (!fence && (afterBlank || (bulleted && open?.bulleted)));
      if (text.trim() && startsBlock && !isInside && !awaitsValue) open = undefined;
      if (open) open.lines.push(text);
      else prose.push(line);
    }
    afterBlank = !text.trim();
  }
  const fields = items.map(({ label, line, lines }) => ({ label, line, value: fieldValueOf(lines) }));
  return { fields, prose: textOf(prose) };
}

interface SortedFields {
  byLabel: Map<string, Field>;
  others: Field[];
  /** Known fields that were given twice, or whose label is misspelt. */
  faults: { label: string; kind: "repeated" | "misspelt" }[];
}

export function sortFields(fields: Field[], known: readonly string[], complain: Complain): SortedFields {
  const sorted: SortedFields = { byLabel: new Map(), others: [], faults: [] };
  for (const field of fields) {
    const label = field.label.toLowerCase();
    if (!known.includes(label)) sorted.others.push(field);
    else if (!sorted.byLabel.has(label)) sorted.byLabel.set(label, field);
    else {
      sorted.faults.push({ label, kind: "repeated" });
      complain(
        field.line,
        `${capitalised(label)} is given twice. Keep one, or put a heading of its own above the second.`,
      );
    }
  }
  // "Why" is too short to tell a slip from another word, such as "Who".
  const absent = known.filter((label) => label.length > 3 && !sorted.byLabel.has(label));
  for (const field of sorted.others) {
    const meant = nearMiss(field.label, absent);
    if (!meant) continue;
    sorted.faults.push({ label: meant, kind: "misspelt" });
    complain(field.line, `"${field.label}" is not a field.${didYouMean(capitalised(meant))}`);
  }
  return sorted;
}
