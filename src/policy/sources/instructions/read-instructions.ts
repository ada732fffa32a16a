import { readOutline } from "../../../harness/outline.ts";
import type { InstructionFile, InstructionLine } from "../../../model/instruction.ts";
import { LIMITS } from "../../../model/limits.ts";
import { withinTime } from "../../../system/time-limit.ts";
import { redactText } from "../../../text/redact.ts";
import { RunError } from "../../../text/run-error.ts";
import { type FrontMatter, listAt, splitFrontMatter, textAt } from "./front-matter.ts";
import { homeOf, kindOf } from "./instruction-kinds.ts";

const MARKDOWN = /\.(md|mdc|mdx|markdown)$/i;
const CODE_SPAN = /(`+)[^`]+\1/g;
const IMPORT = /(?<=^|[\s(*_"'])@((?:\\ |[^\s`"'<>(),;*])+)/g;

export interface Import {
  target: string;
  line: number;
}

export interface Instructions {
  frontMatter: FrontMatter;
  lines: InstructionLine[];
  imports: Import[];
}

function markdownLines(body: string): InstructionLine[] {
  return readOutline(body).sections.flatMap(({ title, depth, line, body: lines }) => [
    ...(depth > 0 ? [{ number: line, text: `${"#".repeat(depth)} ${title}`, depth }] : []),
    ...lines.map(({ number, text, fence }) => ({ number, text, isCode: fence !== undefined })),
  ]);
}

function importsOn({ number, text, isCode }: InstructionLine): Import[] {
  const mentions = isCode ? [] : [...text.replace(CODE_SPAN, " ").matchAll(IMPORT)];
  return mentions.map(([, target = ""]) => ({
    target: target.replaceAll("\\ ", " ").replace(/#.*|[.:!?_]+$/, ""),
    line: number,
  }));
}

/** Any other kind of file than Markdown is taken as it stands, and imports nothing. */
export function readInstructions(source: string, path: string): Instructions {
  const text = redactText(source, (each) => each);
  if (!MARKDOWN.test(path)) {
    const lines = text.split("\n").map((line, index) => ({ number: index + 1, text: line }));
    return { frontMatter: new Map(), lines, imports: [] };
  }
  const { frontMatter, body } = splitFrontMatter(text);
  const tooSlow = (): Error => new RunError(`${path} takes too long to read`, "Split it.");
  const lines = withinTime(LIMITS.harnessSeconds * 1000, () => markdownLines(body), tooSlow);
  return { frontMatter, lines, imports: lines.flatMap(importsOn) };
}

export type Reach = Pick<InstructionFile, "scopes" | "condition" | "unused">;

/**
 * What a file covers by its name and its front matter. One that `isNamed` by a glob of the harness is used even where
 * its agent would leave it out. One of no known kind starts at `folder`.
 */
export function reachOf(path: string, frontMatter: FrontMatter, folder: string, isNamed: boolean): Reach {
  const kind = kindOf(path);
  const keys = kind ? (kind.globsKey ? [kind.globsKey] : []) : ["paths", "globs", "applyto"];
  const isAlways = /^(true|yes)$/i.test(textAt(frontMatter, "alwaysapply"));
  const globs = isAlways ? [] : keys.flatMap((key) => listAt(frontMatter, key));
  const scopes = [{ folder: homeOf(path) ?? folder, globs }];
  if (isNamed) return { scopes };
  if (listAt(frontMatter, "excludeagent").includes("code-review"))
    return { scopes: [], unused: "its excludeAgent keeps it from code review" };
  if (!kind?.isOnRequest || isAlways || globs.length > 0) return { scopes };
  const condition = textAt(frontMatter, "description");
  return condition ? { scopes, condition } : { scopes: [], unused: "it has no globs and no description" };
}
