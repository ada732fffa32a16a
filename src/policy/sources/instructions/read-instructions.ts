import { readOutline, refuseDeepNesting } from "../../../harness/markdown/outline.ts";
import { LIMITS } from "../../../model/limits.ts";
import type { InstructionLine } from "../../../model/sources.ts";
import { withinTime } from "../../../system/time-limit.ts";
import { redactText } from "../../../text/redact.ts";
import { RunError } from "../../../text/run-error.ts";
import { type FrontMatter, splitFrontMatter } from "./front-matter.ts";
import { instructionKindOf } from "./instruction-kinds.ts";

const MARKDOWN = /\.(md|mdc|mdx|markdown)$/i;
const CODE_SPAN = /(`+)[^`]+\1/g;
const IMPORT = /(?<=^|[\s(*_"'])@((?:\\ |[^\s`"'<>(),;*])+)/g;

export interface Instructions {
  frontMatter: FrontMatter;
  lines: InstructionLine[];
  imports: { target: string; line: number }[];
}

function markdownLines(body: string): InstructionLine[] {
  return readOutline(body).sections.flatMap(({ title, depth, line, body: lines }) => [
    ...(depth > 0 ? [{ number: line, text: `${"#".repeat(depth)} ${title}`, depth }] : []),
    ...lines.map(({ number, text, fence }) => ({ number, text, isCode: fence !== undefined })),
  ]);
}

function importsOn({ number, text, isCode }: InstructionLine): Instructions["imports"] {
  const mentions = isCode ? [] : [...text.replace(CODE_SPAN, " ").matchAll(IMPORT)];
  return mentions.map(([, target = ""]) => ({
    target: target.replaceAll("\\ ", " ").replace(/#.*|[.:!?_]+$/, ""),
    line: number,
  }));
}

export function plainLines(text: string): InstructionLine[] {
  return text.split("\n").map((line, index) => ({ number: index + 1, text: line }));
}

/** A file that is neither Markdown nor an agent's own is taken as it stands, and imports nothing. */
export function readInstructions(source: string, path: string): Instructions {
  const text = redactText(source, (each) => each);
  if (!MARKDOWN.test(path) && !instructionKindOf(path))
    return { frontMatter: new Map(), lines: plainLines(text), imports: [] };
  refuseDeepNesting(text, path);
  const { frontMatter, body } = splitFrontMatter(text);
  const tooSlow = (): Error => new RunError(`${path} takes too long to read`, "Split it.");
  const lines = withinTime(LIMITS.harnessSeconds * 1000, () => markdownLines(body), tooSlow);
  return { frontMatter, lines, imports: lines.flatMap(importsOn) };
}
