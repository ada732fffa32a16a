import type { InstructionFile, InstructionLine } from "../model/instruction.ts";
import { groupBy } from "../text/grouping.ts";
import { BULLET } from "../text/wording.ts";

/** A model's attention to each rule falls with their number, long before its context is full. */
const MOST_PASSAGES = 25;
const MOST_LENGTH = 6000;
/** Of what is repeated under each heading above a passage. The rest is still sent, in its own place. */
const LONGEST_OPENING = 1200;

/** A paragraph, a list item or a table's row, with the code and the items that belong to it. */
interface Passage {
  file: InstructionFile;
  lines: InstructionLine[];
  /** What it cannot be understood without: the headings above it, their opening words, and its list's lead-in. */
  context: InstructionLine[];
}

/** What one request holds of one file. */
export interface Excerpt {
  file: InstructionFile;
  text: string;
}

const lengthOf = (lines: InstructionLine[]): number => lines.reduce((total, { text }) => total + text.length + 1, 0);
const isItem = ({ text }: InstructionLine): boolean => BULLET.test(text) || text.startsWith("|");

function splitIntoBlocks(lines: InstructionLine[]): InstructionLine[][] {
  const blocks: InstructionLine[][] = [];
  let length = 0;
  for (const [index, line] of lines.entries()) {
    const above = lines[index - 1];
    const isAtMargin = !line.isCode && /^\S/.test(line.text);
    const starts = isAtMargin && (isItem(line) || !above?.text.trim());
    if (!above || starts || line.depth || above.depth || length > MOST_LENGTH) {
      blocks.push([]);
      length = 0;
    }
    blocks.at(-1)?.push(line);
    length += line.text.length + 1;
  }
  return blocks.filter((block) => block.some(({ text }) => text.trim()));
}

function passagesOf(file: InstructionFile): Passage[] {
  let path = [{ depth: 0, opening: [] as InstructionLine[], isOpen: true }];
  let leadIn: InstructionLine[] = [];
  return splitIntoBlocks(file.lines).map((lines) => {
    const [first = { number: 0, text: "" }] = lines;
    const { depth } = first;
    if (depth) path = [...path.filter((each) => each.depth < depth), { depth, opening: [], isOpen: true }];
    if (!isItem(first)) leadIn = [];
    const context = [...path.flatMap(({ opening }) => opening), ...leadIn];
    const isTableHead = first.text.startsWith("|") && !leadIn.some(isItem);
    if ((!isItem(first) || isTableHead) && lengthOf(lines) <= LONGEST_OPENING) leadIn = [...leadIn, ...lines];
    const nearest = path.at(-1);
    if (nearest) nearest.isOpen &&= !isItem(first) && lengthOf([...nearest.opening, ...lines]) <= LONGEST_OPENING;
    if (nearest?.isOpen) nearest.opening.push(...lines);
    return { file, lines, context };
  });
}

const isHeading = ({ lines }: Passage): boolean => lines[0]?.depth !== undefined;

function fits(passages: Passage[]): boolean {
  const rules = passages.filter((passage) => !isHeading(passage));
  return rules.length <= MOST_PASSAGES && lengthOf(passages.flatMap(({ lines }) => lines)) <= MOST_LENGTH;
}

/** The largest pieces that fit: the whole file, else what is under each heading, else single passages. */
function piecesOf(passages: Passage[]): Passage[][] {
  if (fits(passages)) return [passages];
  let headings = 0;
  const underHeadings = groupBy(passages, (passage) => [isHeading(passage) ? ++headings : headings]);
  return [...underHeadings.values()].flatMap((piece) => (fits(piece) ? [piece] : piece.map((passage) => [passage])));
}

function excerptsOf(passages: Passage[]): Excerpt[] {
  return [...groupBy(passages, ({ file }) => [file])].map(([file, own]) => {
    const shown = new Set(own.flatMap(({ context, lines }) => [...context, ...lines]));
    const texts = file.lines.map((line) => (shown.has(line) ? line.text : ""));
    return {
      file,
      text: texts
        .join("\n")
        .replace(/\n{3,}/g, "\n\n")
        .trim(),
    };
  });
}

/** Shares the files out among requests. Short ones go together, a copy goes once, and no line is left out. */
export function sectionsOf(files: InstructionFile[]): Excerpt[][] {
  const copies = groupBy(files, ({ scopes, condition, lines }) => [JSON.stringify([scopes, condition, lines])]);
  const originals = [...copies.values()].flatMap((alike) => alike.find(({ isNew }) => !isNew) ?? alike.slice(0, 1));
  const sections: Passage[][] = [];
  for (const piece of originals.flatMap((file) => piecesOf(passagesOf(file)))) {
    const last = sections.at(-1);
    if (last && (last.every(isHeading) || fits([...last, ...piece]))) last.push(...piece);
    else sections.push([...piece]);
  }
  return sections.map(excerptsOf);
}
