import type { Command, Constraint, Field } from "../../model/constraint.ts";
import { readInvocation } from "../../project/invocation.ts";
import { readShell } from "../../project/shell/calls.ts";
import { BULLET } from "../../text/wording.ts";
import { CODE_SPAN, REMARK } from "../fields/field-values.ts";
import { mentionsProtection, namesProtection } from "./branch-protection.ts";
import { commandMeantBy } from "./expected-output.ts";
import { isNameOfCheck, runnerIn } from "./tool-names.ts";

/** What stands in a command's place, and what the author says of it. */
interface WrittenCommand extends Command {
  remark: string;
}

const FENCED_BLOCK = /^([ \t]*)(`{3,}|~{3,})[^`\n]*\n([\s\S]*?)^[ \t]*\2[`~]*[ \t]*$/gm;
const SHELL_BLOCK = /^\s*(```|~~~)(ba)?sh\b/m;
const LEADING_SPAN = new RegExp(`^${CODE_SPAN.source}`);
const JOINER = new RegExp(
  String.raw`^\s*(?:${REMARK}\s*)?(?:(?:,|&&|<br ?/?>|[*_]*(?:and|then)[*_]*)\s*)+(?=\x60)`,
  "i",
);
const TRAILING_REMARK = new RegExp(String.raw`(?<![&|;!{\s]|\b(?:then|do|else|if|time))\s+${REMARK}\.?$`);
/** These two find an expected output on the command's own line: in a shell comment, or after a command that has no backticks. */
const COMMENT = /\s#\s.*$/;
const UNMARKED_REMARK = /\s(?:should|must|returns|prints|→|—|–)\s.*$/;
const WORKFLOW = /(?<![\w./-])(?:(?:\.?\/)?\.github\/workflows\/)?(\w[\w.-]*\.ya?ml)(?![\w/-])/g;
const NOTHING = /^(none|n\/a|tbd|todo|not yet|nothing|manual(ly)?|human|[-—–?]+)(?=$|[\s.,:;])/i;
const CONNECTIVE = /\s(in|via|by|or|and|the|with|on|for|from|using|of|is|at|—|–|→)\s/;
const NOUN_PHRASE =
  /^(?!(make|just|task|rake|yarn|pnpm) )(?!.* run ).* (hook|workflow|action|job|review|agent|plugin)s?$/;
const UNSURE_OF_PROTECTION =
  'its Tool speaks of branch protection, but does not plainly say that it is in place. If it is, write "Tool: branch protection", and move the rest to Why';

export function withoutQuoted(command: string): string {
  return command.replace(/\\["']|'[^']*'|"(?:[^"\\]|\\.)*"/g, '""');
}

/** Whether it has no flag, path or shell syntax. */
export function isPlainWords(text: string): boolean {
  return /^[\w -]+$/.test(text) && !text.includes(" -");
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
function leadingSpans(text: string): { spans: WrittenCommand[]; rest: string } {
  const spans: WrittenCommand[] = [];
  let rest = text;
  for (let span = LEADING_SPAN.exec(rest); span; span = LEADING_SPAN.exec(rest)) {
    rest = rest.slice(span[0].length);
    const joiner = JOINER.exec(rest)?.[0];
    spans.push({ text: joinLines(span[2] ?? ""), isScript: false, remark: joiner ?? rest });
    if (!joiner) break;
    rest = rest.slice(joiner.length);
  }
  return { spans, rest };
}

/** A closing remark is also about the earlier calls of the same program, and about the earlier names that it runs. */
function withSharedRemark({ spans, rest }: ReturnType<typeof leadingSpans>): WrittenCommand[] {
  const programOf = (span: WrittenCommand | undefined): string | undefined => span?.text.split(" ")[0];
  const shares = (span: WrittenCommand): boolean =>
    span !== spans.at(-1) && (programOf(span) === programOf(spans.at(-1)) || isNameOfCheck(span.text, rest));
  return spans.map((span) => (shares(span) ? { ...span, remark: `${span.remark};${rest}` } : span));
}

function runnable(candidates: WrittenCommand[]): WrittenCommand[] {
  const first = candidates[0]?.text;
  if (!first || NOTHING.test(first) || startsWithWorkflow(first)) return [];
  if (candidates.some(({ text }) => hasPlaceholder(text))) return [];
  return candidates.filter(({ text }) => text && !startsWithWorkflow(text));
}

function readScripts(value: string): WrittenCommand[] {
  return [...value.matchAll(FENCED_BLOCK)]
    .filter(([block]) => !/^\s*[`~]+\s*(json|ya?ml|toml|output|diff)\b/.test(block))
    .map(([, indent = "", , body = ""]) => body.replace(new RegExp(`^[ \\t]{0,${indent.length}}`, "gm"), "").trim())
    .filter((text) => text.replace(/^\s*#.*/gm, "").trim())
    .map((text) => ({ text, isScript: true, remark: value.replace(FENCED_BLOCK, ";") }));
}

function readSpans(items: string[], blocks: string): WrittenCommand[] {
  const readings = items.map(leadingSpans);
  const candidates: WrittenCommand[] = [];
  for (const reading of readings) {
    const previous = candidates.at(-1);
    if (previous && reading.spans.length === 0) previous.remark += `;${reading.rest}`;
    candidates.push(...withSharedRemark(reading));
  }
  // A block after a span is a remark, most often the command's output.
  const block = readScripts(blocks)[0]?.text.split("\n")[0];
  const last = candidates.at(-1);
  if (last && block && !SHELL_BLOCK.test(blocks)) last.remark += ` \`${block}\``;
  return runnable(candidates);
}

/** Splits off the end of a one-line command, if it starts outside quotes. */
function splitRemark(candidate: WrittenCommand, ending: RegExp): WrittenCommand {
  const { text, remark } = candidate;
  const at = text.search(ending);
  const isOutsideQuotes = at !== -1 && !/["']/.test(withoutQuoted(text.slice(0, at)).replaceAll('""', ""));
  if (!isOutsideQuotes) return candidate;
  return { ...candidate, text: text.slice(0, at).trim(), remark: `${text.slice(at).replace(/^\s#/, "")};${remark}` };
}

function readBare(lead: string, bullets: string[]): WrittenCommand[] {
  const paragraph = joinLines(lead.split(/\n\s*\n/)[0] ?? "");
  const text = paragraph.replace(TRAILING_REMARK, "");
  const whole = { text, isScript: false, remark: [paragraph.slice(text.length), ...bullets].join(";") };
  const split = splitRemark(whole, UNMARKED_REMARK);
  const candidate = commandMeantBy(split.text, split.remark) ? split : whole;
  return isProse(candidate.text) || text.startsWith("#") ? [] : runnable([candidate]);
}

function findCandidates(value: string): WrittenCommand[] {
  const beforeFence = value.split(/^[ \t]*(?:```|~~~)[^`\n]*$/m)[0] ?? "";
  const items = beforeFence
    .split(new RegExp(BULLET, "m"))
    .map((item, index) => (index > 0 ? item.replace(JOINER, "") : item).trim());
  const [lead = "", ...bullets] = items;
  if (beforeFence !== value && !LEADING_SPAN.test(lead)) return readScripts(value);
  if (LEADING_SPAN.test(lead || (bullets[0] ?? ""))) return readSpans(items, value.slice(beforeFence.length));
  return readBare(lead, bullets);
}

function asSpan(text: string): string {
  return text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``;
}

/** Whether it names a branch or a setting of the repository, as in "`main` branch protection". */
function namesRepositorySetting(text: string, remark: string): boolean {
  if (/^[\w/.*-]+$/.test(text) && /^\s*(branch protection|ruleset)\b/i.test(remark)) return true;
  const isSetting = /^(github |repo\w* |org\w* )?(branch |protected |rulesets?$)/i.test(text);
  return isSetting && isPlainWords(text) && namesProtection(text);
}

/** Why something in a command's place is not run, and what to write. */
function whyNotRun(candidate: WrittenCommand): { kind: "output" | "name"; advice: string } | undefined {
  // The steps of a longer script have verdicts of their own.
  if (candidate.text.includes("\n")) return undefined;
  const { text, remark } = splitRemark(candidate, COMMENT);
  if (!candidate.isScript && (isNameOfCheck(text, remark) || namesRepositorySetting(text, remark))) {
    const runner = runnerIn(remark);
    const cure = runner ? `Start the Tool with ${asSpan(runner)}` : "Start the Tool with the command that runs it";
    return { kind: "name", advice: `${asSpan(text)} is a name, not a command. ${cure}` };
  }
  const meant = commandMeantBy(text, remark);
  if (!meant) return undefined;
  const cause = "its Tool states an expected output, but only an exit code can decide";
  return { kind: "output", advice: `${cause}. Write ${asSpan(meant)}` };
}

/** A single word is most likely a name, unless it is a script to run or is joined to the command like one more. */
function looksLikeCommand(text: string, before: string): boolean {
  if (hasPlaceholder(text) || startsWithWorkflow(text)) return false;
  if (/`\s*([+;&/]|or|plus|followed by)?\s*$/i.test(before) || /^\.\/\S+$/.test(text)) return true;
  return readShell(text).calls.some(({ words }) => {
    const { tool, runner, scripts } = readInvocation(words);
    return words.length > 1 && (tool || runner || scripts.length > 0 || words.some((word) => /^--?[a-z]/.test(word)));
  });
}

/** The code spans and shell blocks of a Tool that look like commands, and are not among those that it starts with. */
function commandsBeside(candidates: WrittenCommand[], value: string): string[] {
  const isFurther = ({ text }: { text: string }): boolean => !candidates.some((each) => each.text.includes(text));
  const prose = value.replace(FENCED_BLOCK, "");
  const spans = [...prose.matchAll(CODE_SPAN)]
    .map((match) => ({ text: joinLines(match[2] ?? ""), before: prose.slice(0, match.index) }))
    .filter((span) => isFurther(span) && looksLikeCommand(span.text, span.before));
  const blocks = SHELL_BLOCK.test(value) ? readScripts(value).filter(isFurther) : [];
  return [...new Set([...spans, ...blocks].map(({ text }) => text.split("\n")[0] ?? ""))];
}

/**
 * How a deterministic constraint is enforced: by its commands, else by a workflow, else by branch protection. Prose
 * gives no command, so that it never reaches a shell. `others` are the fields that the format does not define.
 */
export function readTool(tool: string, enforcement: string, others: Field[]): Partial<Constraint> {
  const labelled = (pattern: RegExp): Field[] => others.filter(({ label }) => pattern.test(label));
  const expected = labelled(/^expect(s|ed( output| result)?)?$/i).map(({ label, value }) => `${label}: ${value}`);
  const candidates = findCandidates(tool);
  const obstacles = candidates.map((each) => whyNotRun({ ...each, remark: `${each.remark};${expected.join(";")}` }));
  const commands = candidates.filter((_, index) => !obstacles[index]).map(({ text, isScript }) => ({ text, isScript }));
  // Beside a command, a name is only a remark.
  const notRun = obstacles.find((each) => each?.kind === "output")?.advice;
  if (commands.length > 0 || notRun) return { commands, commandsInRemarks: commandsBeside(candidates, tool), notRun };

  const workflows = readWorkflows([tool, ...labelled(/^ci$/i).map(({ value }) => value)].join("\n"));
  if (workflows.length > 0) return { workflows };
  const text = tool || enforcement.replace(/deterministic|agent/gi, "");
  if (namesProtection(text)) return { isLeftToProtection: true };
  return { notRun: obstacles[0]?.advice ?? (mentionsProtection(text) ? UNSURE_OF_PROTECTION : undefined) };
}

/** The workflow files that a text names, from the repository's root. */
export function readWorkflows(text: string): string[] {
  return [...new Set([...text.matchAll(WORKFLOW)].map((match) => `.github/workflows/${match[1]}`))];
}
