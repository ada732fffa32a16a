import { LIMITS } from "../../model/limits.ts";
import { RunError } from "../../text/run-error.ts";
import { withoutEmphasis } from "../../text/wording.ts";
import { lineBreaksOf, type Span, spanOf, walkInPieces } from "./markdown-tree.ts";

export interface Line {
  number: number;
  /** The source, less any HTML comment. */
  text: string;
  fence?: "open" | "inside" | "close";
}

export interface Section {
  title: string;
  depth: number;
  line: number;
  /** From the heading to the next one of any depth. */
  body: Line[];
}

export interface Unclosed {
  what: "comment" | "fence";
  line: number;
  lastLine: number;
}

interface Outline {
  frontMatter: string;
  /** The first has depth 0, and holds what comes before any heading. */
  sections: Section[];
  unclosed: Unclosed[];
}

const FRONT_MATTER = /^\s*---[ \t]*\n(?=(?:#(?!#).*\n)*["\w-]+[ \t]*:|---)([\s\S]*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const FENCE = /^[\s>]*(`{3,}|~{3,})\s*(\S*)/;
const CONSTRAINT_FIELD = /^\W*enforcement\W*:/im;
const MOST_REPAIRS = 5;

/** A heading less the emphasis, number and emoji that people decorate it with. */
function plainTitle(source: string): string {
  const title = withoutEmphasis(source)
    .replace(/<\/?(?:a|span|img|b|em|strong)\b[^<>]*>/gi, "")
    .replace(/\[([^[\]]*)\]\([^()]*\)/g, "$1")
    .replace(/\\(?=[^\w\s])|`/g, "")
    .replace(/\s+/g, " ")
    .trim();
  const decoration = String.raw`(?:\p{Extended_Pictographic}|\p{Emoji_Modifier}|\d\ufe0f?\u20e3|\ufe0f|\u200d|:[a-z_]+:| )`;
  const leading = new RegExp(String.raw`^(?:${decoration}|\d+(?:\.\d+)*[.)] |\d+(?:\.\d+)+ (?=\p{Lu}))+`, "u");
  return title.replace(leading, "").replace(new RegExp(`${decoration}{1,12}$`, "u"), "") || title;
}

/** A fence that is never closed, or only by the end of a later block, after it has swallowed constraints. */
function isUnclosedFence(source: string): boolean {
  const [opening = "", ...rest] = source.split("\n");
  const marker = FENCE.exec(opening)?.[1] ?? "";
  const fences = rest.map((line) => FENCE.exec(line)).map((match) => (match?.[1]?.startsWith(marker) ? match : null));
  if (fences.at(-1)?.[2] !== "") return true;
  const reopening = fences.findIndex((match) => match?.[2]);
  return reopening !== -1 && CONSTRAINT_FIELD.test(rest.slice(0, reopening).join("\n"));
}

interface Blocks {
  headings: (Span & { depth: number; titleStart: number; titleEnd: number })[];
  fences: Span[];
  comments: { start: number; end: number }[];
  broken?: { what: Unclosed["what"]; offset: number; end: number };
}

function findBlocks(text: string): Blocks {
  const blocks: Blocks = { headings: [], fences: [], comments: [] };
  const hiddenUntil = (): number => blocks.comments.at(-1)?.end ?? 0;
  for (const [node, pieceStart] of walkInPieces(text)) {
    const span = spanOf(node, pieceStart);
    if (span.start < hiddenUntil()) continue;
    const source = text.slice(span.start, span.end);
    if (node.type === "heading") {
      const isQuoted = text.slice(text.lastIndexOf("\n", span.start) + 1, span.start).includes(">");
      const titleStart = spanOf(node.children[0] ?? node, pieceStart).start;
      const titleEnd = spanOf(node.children.at(-1) ?? node, pieceStart).end;
      // Fields with a `---` rule straight under them are, to Markdown, one long heading.
      const isFields = span.lastLine > span.line && /^\W*(rule|enforcement|tool|scope|expires)\W*:/im.test(source);
      if (!isQuoted && !isFields) blocks.headings.push({ ...span, depth: node.depth, titleStart, titleEnd });
    } else if (node.type === "code" && /^(```|~~~)/.test(source)) {
      if (isUnclosedFence(source)) blocks.broken ??= { what: "fence", offset: span.start, end: text.length };
      blocks.fences.push(span);
    } else if (node.type === "html") {
      for (const { index } of source.matchAll(/<!--/g)) {
        const start = span.start + index;
        if (start < hiddenUntil()) continue;
        const close = text.indexOf("-->", start + 2);
        const end = close === -1 ? text.length : close + 3;
        // A comment that lost its end runs on to the end of the next one.
        const [swallowed = "", ...reopened] = text.slice(start + 4, end).split("<!--");
        if (close === -1 || (reopened.length > 0 && CONSTRAINT_FIELD.test(swallowed))) {
          blocks.broken ??= { what: "comment", offset: start, end };
        }
        blocks.comments.push({ start, end });
      }
    }
  }
  return blocks;
}

function withoutComments(text: string, comments: Blocks["comments"], start = 0, end = text.length): string {
  let visible = "";
  let at = start;
  for (const comment of comments.filter((each) => each.end > start && each.start < end)) {
    visible += text.slice(at, comment.start) + lineBreaksOf(text.slice(comment.start, comment.end));
    at = comment.end;
  }
  return visible + text.slice(at, end);
}

/** Respells what is meant as a heading, but that Markdown would miss. Every line keeps its number. */
function withPlainHeadings(text: string): string {
  return (
    text
      // An HTML block ends only at a blank line, so a lone tag swallows the heading under it.
      .replace(/^<\/?(details|summary|div|a|br|p|section)\b(?:(?!<!--).)*>(?=[ \t]*\n#{1,6} )/gim, "")
      .replace(/^(#{2,6})(?=\p{L})/gmu, "$1 ")
      // With no blank line before it, or with a number, an underlined title is read as part of a list.
      .replace(
        /^((?:\d+\. )?\p{Lu}[^\n:.,`]{0,60})\n(-{4,}|={3,}|(?<=(?:Constraints|Waivers|Collection)\n)---)[ \t]*$/gmu,
        (_, title: string, line: string) => `${line.startsWith("=") ? "#" : "##"} ${title}\n`,
      )
  );
}

/**
 * Splits a document at its headings. Where a comment or fence is not closed, its opening mark is taken out and
 * the text is read again, so that what it would have hidden can be named.
 */
export function readOutline(document: string): Outline {
  const [frontMatterSource = "", frontMatter = ""] = FRONT_MATTER.exec(document) ?? [];
  const source = lineBreaksOf(frontMatterSource) + document.slice(frontMatterSource.length);
  let text = withPlainHeadings(source);
  const unclosed: Unclosed[] = [];
  let blocks = findBlocks(text);
  while (blocks.broken && unclosed.length < MOST_REPAIRS) {
    const { what, offset, end } = blocks.broken;
    const lineAt = (position: number): number => lineBreaksOf(text.slice(0, position)).length + 1;
    unclosed.push({ what, line: lineAt(offset), lastLine: lineAt(end) });
    text = text.slice(0, offset) + text.slice(offset).replace(/^(<!--|`+.*|~+.*)/, "");
    blocks = findBlocks(text);
  }

  const lines: Line[] = withoutComments(text, blocks.comments)
    .split("\n")
    .map((visible, index) => ({ number: index + 1, text: visible }));
  const sourceLines = source.split("\n");
  for (const { line: first, lastLine } of blocks.fences) {
    for (const line of lines.slice(first - 1, lastLine)) {
      if (line.number === first) line.fence = "open";
      else if (line.number === lastLine) line.fence = "close";
      else Object.assign(line, { fence: "inside", text: sourceLines[line.number - 1] ?? "" });
    }
  }
  const { headings, comments } = blocks;
  const until = (index: number): number => (headings[index]?.line ?? lines.length + 1) - 1;
  const sections = headings.map(({ depth, line, lastLine, titleStart, titleEnd }, index) => ({
    title: plainTitle(withoutComments(text, comments, titleStart, titleEnd)),
    depth,
    line,
    body: lines.slice(lastLine, until(index + 1)),
  }));
  const preamble = { title: "", depth: 0, line: 1, body: lines.slice(0, until(0)) };
  return { frontMatter, sections: [preamble, ...sections], unclosed };
}

/** The parser's time grows steeply with the depth of lists and quotes, so call this before it. */
export function refuseDeepNesting(text: string, file: string): void {
  const deepest = text.split("\n").findIndex((line) => {
    const [prefix = "", indent = ""] =
      /^([ \t]*)(?:(?:>|[-*+][ \t]|\d{1,9}[.)][ \t])[ \t]*){1,99}(?![-* \t]*$)/.exec(line) ?? [];
    const markers = prefix.match(/[>*+.)-]/g)?.length ?? 0;
    return Math.floor(indent.replaceAll("\t", "    ").length / 4) + markers > LIMITS.harnessNesting;
  });
  if (deepest !== -1) {
    throw new RunError(
      `${file}:${deepest + 1} is nested past the limit of ${LIMITS.harnessNesting} levels`,
      "Flatten its lists and quotes.",
    );
  }
}

export function textOf(lines: Line[]): string {
  return lines
    .map((line) => line.text)
    .join("\n")
    .replace(/\n{3,}/g, "\n\n")
    .trim();
}
