import { BULLET } from "../text/wording.ts";
import type { Command } from "./model.ts";
import { CODE_SPAN, REMARK } from "./values.ts";

export interface ToolReading {
  commands: Command[];
  /** A code span that looks like one more command, but stands where only a remark can. */
  passedOver?: string;
}

const FENCED_BLOCK = /^([ \t]*)(`{3,}|~{3,})[^`\n]*\n([\s\S]*?)^[ \t]*\2[`~]*[ \t]*$/gm;
const LEADING_SPAN = new RegExp(`^${CODE_SPAN.source}`);
const JOINER = new RegExp(
  String.raw`^\s*(?:${REMARK}\s*)?(?:(?:,|&&|<br ?/?>|[*_]*(?:and|then)[*_]*)\s*)+(?=\x60)`,
  "i",
);
const DOUBTFUL_JOINER = /^\s*(?:[+;&/]|or|plus|followed by)?\s*(?=`)/i;
const TRAILING_REMARK = new RegExp(String.raw`(?<![&|;!{\s]|\b(?:then|do|else|if|time))\s+${REMARK}\.?$`);
const WORKFLOW = /(?<![\w./-])(?:(?:\.?\/)?\.github\/workflows\/)?(\w[\w.-]*\.ya?ml)(?![\w/-])/g;
const NOTHING = /^(none|n\/a|tbd|todo|not yet|nothing|manual(ly)?|human|[-—–?]+)(?=$|[\s.,:;])/i;
const CONNECTIVE = /\s(in|via|by|or|and|the|with|on|for|from|using|of|is|at|—|–|→)\s/;
const NOUN_PHRASE =
  /^(?!(make|just|task|rake|yarn|pnpm) )(?!.* run ).* (hook|workflow|action|job|review|agent|plugin)s?$/;

export function withoutQuoted(command: string): string {
  return command.replace(/\\["']|'[^']*'|"(?:[^"\\]|\\.)*"/g, '""');
}

function startsWithWorkflow(text: string): boolean {
  return text.search(WORKFLOW) === 0;
}

function hasPlaceholder(command: string): boolean {
  return /(?<!<)<\p{L}(?:[^<>|&;]*[^\s<>|&;])?>/u.test(withoutQuoted(command));
}

function joinLines(text: string): string {
  return text.replace(/[ \t]*\\?\n[ \t]*/g, " ").trim();
}

function isProse(text: string): boolean {
  if (text.includes("`") || /^(\[[^\]]*\]\(|\[\p{L}|\(\p{L}[\p{L} ]*\)$|\*\*|https?:)/u.test(text)) return true;
  const hasFlagOrAssignment = /\s--?\w|=/.test(text);
  if (/^\p{Lu}/u.test(text) && !hasFlagOrAssignment && !/[/\\]/.test(text)) return true;
  const hasShellSyntax = hasFlagOrAssignment || /["'|&;$<>*]/.test(text) || /^\.{0,2}\//.test(text);
  return !hasShellSyntax && (CONNECTIVE.test(text) || NOUN_PHRASE.test(text));
}

/** The span that starts the text and the spans joined to it. */
function leadingSpans(text: string): { spans: string[]; rest: string } {
  const spans: string[] = [];
  let rest = text;
  for (let span = LEADING_SPAN.exec(rest); span; ) {
    spans.push(joinLines(span[2] ?? ""));
    rest = rest.slice(span[0].length);
    const joiner = JOINER.exec(rest);
    if (!joiner) break;
    rest = rest.slice(joiner[0].length);
    span = LEADING_SPAN.exec(rest);
  }
  return { spans, rest };
}

function commandsFrom(texts: string[]): Command[] {
  const [first = ""] = texts;
  if (!first || NOTHING.test(first) || startsWithWorkflow(first) || texts.some(hasPlaceholder)) return [];
  return texts.filter((text) => text && !startsWithWorkflow(text)).map((text) => ({ text, isScript: false }));
}

function readScripts(value: string): Command[] {
  return [...value.matchAll(FENCED_BLOCK)]
    .filter(([block]) => !/^\s*[`~]+\s*(json|ya?ml|toml|output|diff)\b/.test(block))
    .map(([, indent = "", , body = ""]) => body.replace(new RegExp(`^[ \\t]{0,${indent.length}}`, "gm"), "").trim())
    .filter((text) => text.replace(/^\s*#.*/gm, "").trim())
    .map((text) => ({ text, isScript: true }));
}

/** Finds the commands in a deterministic Tool. Prose gives none, so that it never reaches a shell. */
export function readTool(value: string): ToolReading {
  const beforeFence = value.split(/^[ \t]*(?:```|~~~)[^`\n]*$/m)[0] ?? "";
  const items = beforeFence
    .split(new RegExp(BULLET, "m"))
    .map((item, index) => (index > 0 ? item.replace(JOINER, "") : item).trim());
  const [lead = "", ...bullets] = items;
  if (beforeFence !== value && !LEADING_SPAN.test(lead)) return { commands: readScripts(value) };

  if (LEADING_SPAN.test(lead || (bullets[0] ?? ""))) {
    const readings = items.map(leadingSpans);
    const commands = commandsFrom(readings.flatMap(({ spans }) => spans));
    const passedOver = readings
      .filter(({ spans, rest }) => spans.length > 0 && DOUBTFUL_JOINER.test(rest))
      .map(({ rest }) => leadingSpans(rest.replace(DOUBTFUL_JOINER, "")).spans[0])
      .find((span) => span && !startsWithWorkflow(span));
    // A block after a span is a remark, most often the command's output.
    const script = /^\s*(```|~~~)(ba)?sh\b/m.test(value) ? readScripts(value)[0]?.text.split("\n")[0] : undefined;
    return { commands, passedOver: passedOver ?? script };
  }

  const paragraph = lead.split(/\n\s*\n/)[0] ?? "";
  const bare = joinLines(paragraph).replace(TRAILING_REMARK, "");
  const commands = isProse(bare) || bare.startsWith("#") ? [] : commandsFrom([bare]);
  const [passedOver] = commands.length > 0 ? commandsFrom(bullets.flatMap((bullet) => leadingSpans(bullet).spans)) : [];
  return { commands, passedOver: passedOver?.text };
}

/** The workflow files that a text names, from the repository's root. */
export function readWorkflows(text: string): string[] {
  return [...new Set([...text.matchAll(WORKFLOW)].map((match) => `.github/workflows/${match[1]}`))];
}
