import { ENFORCEMENTS, type Enforcement, SCOPES, type Scope } from "../../model/constraint.ts";
import { parseDuration } from "../../text/duration.ts";
import { listOf } from "../../text/phrases.ts";
import { didYouMean, nearMiss } from "../../text/spelling.ts";
import { withoutBullets } from "../../text/wording.ts";

/** A field's value, or a sentence on what is wrong with it and how to fix it. */
export type Reading<Value> = { value: Value; fault?: undefined } | { value?: undefined; fault: string };

export const CODE_SPAN = /(?<!`)(`+)(?!`)([\s\S]*?[^`])\1(?!`)/g;
export const REMARK = String.raw`\((?:[^()]|\([^()]*\))*\)`;

/** Remarks stand in parentheses, after a dash or after the first sentence. */
function withoutRemarks(value: string): string {
  const text = value.replace(/\s+/g, " ").replace(new RegExp(REMARK, "g"), " ");
  return (text.split(/\(|[—–]| -{1,2} |[.;](?: |$)/)[0] ?? "").replace(/[`*_"“”]/g, "").trim();
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{N}]+(?:-[\p{L}\p{N}]+)*/gu) ?? [];
}

export function readEnforcement(value: string): Reading<Enforcement[]> {
  const words = wordsOf(withoutRemarks(withoutBullets(value)));
  const kinds = ENFORCEMENTS.filter((kind) => words.includes(kind));
  const unknown = words.filter((word) => !/^(deterministic|agent|unverified|and|plus|review|check)$/.test(word));
  if (kinds.length > 0 && unknown.length === 0 && (kinds.length === 1 || !kinds.includes("unverified"))) {
    return { value: kinds };
  }
  const suggestion = unknown.map((word) => nearMiss(word, ENFORCEMENTS)).find(Boolean);
  return {
    fault: `Enforcement "${value}" is not known.${didYouMean(suggestion)} Write deterministic, agent, unverified or deterministic + agent, with any remark in parentheses.`,
  };
}

function scopesIn(text: string): Scope[] {
  const words = wordsOf(text).map((word) => (word === "pre-commit" ? "commit" : word));
  return [...new Set(words.flatMap((word) => SCOPES.filter((scope) => scope === word)))];
}

export function readScopes(value: string): Reading<Scope[]> {
  // A scope that a remark denies, as in "weekly (not on a pr)", is not meant. Any other mention is.
  const meant = withoutBullets(value).replace(/\b(?:not|never|no|except)\b[^(),;+]*/gi, " ");
  const scopes = scopesIn(meant);
  // Beside a known scope other words are harmless, but not one that plainly means a pull request.
  const meansPr = !scopes.includes("pr") && /\b(pull|merge.request|prs\b)/i.test(meant);
  if (scopes.length > 0 && !meansPr) return { value: scopes };
  const suggestion = meansPr
    ? "pr"
    : wordsOf(value)
        .map((word) => nearMiss(word, SCOPES))
        .find(Boolean);
  return { fault: `Scope "${value}" is not known.${didYouMean(suggestion)} Write commit, pr, weekly or manual.` };
}

export function readIsAdvisory(value: string): Reading<boolean> {
  const word = withoutRemarks(value).toLowerCase();
  if (word === "advisory" || word === "blocking") return { value: word === "advisory" };
  const suggestion = didYouMean(nearMiss(word, ["advisory", "blocking"]));
  return { fault: `Severity "${value}" is not known, so the command blocks.${suggestion} Write advisory or blocking.` };
}

/** A word that has no space, comma or semicolon, except between braces. */
const BARE_GLOB = /(?:\{[^{}]*\}|[^\s,;])+/g;

/** Parentheses in a code span are part of a glob, so they stay. */
function withoutRemarksBetweenGlobs(text: string): string {
  const isInCodeSpan = (offset: number): boolean => text.slice(0, offset).split("`").length % 2 === 0;
  const remarks = new RegExp(String.raw`(?:^|\s)${REMARK}(?=[\s,.]|$)`, "g");
  return text.replace(remarks, (remark, offset: number) => (isInCodeSpan(offset) ? remark : " "));
}

/** Globs are code spans, or bare text separated by commas, spaces or lines. */
export function readGlobs(label: string, value: string): Reading<string[]> {
  const text = withoutRemarksBetweenGlobs(withoutBullets(value));
  const spans = [...text.matchAll(CODE_SPAN)].map((match) => (match[2] ?? "").replace(/\s+/g, " ").trim());
  const outside = text.replace(CODE_SPAN, " ");
  const entriesOf = (list: string, entry: RegExp): string[] => (list.match(entry) ?? []).map((each) => each.trim());
  const bare = entriesOf(outside, BARE_GLOB).map((word) => word.replace(/^["'“‘[]+(?=.*["'”’])|["'”’]\]?$/g, ""));
  const globs = [
    ...spans.flatMap((span) => entriesOf(span, /(?:\{[^{}]*\}|[^,])+/g)),
    ...bare.filter((word) => (spans.length > 0 ? /[*/]/.test(word) : word !== "and")),
  ].filter(Boolean);
  const cure = "Write each glob in backticks, with ! before one to exclude: `src/**`, `!src/generated/**`.";
  if (globs.length === 0) return { fault: `${label} is empty. ${cure}` };
  if (/(^|\s)(not|except|excluding|but|without|all|none|any|files)(\s|$)|!(\s|$)/i.test(outside)) {
    return { fault: `${label} "${value}" holds words that are not globs. ${cure}` };
  }
  const unusable = globs.find((glob) => glob === "!" || glob.length > 1000 || /\\[\w*]/.test(glob));
  if (unusable === undefined) return { value: globs };
  return {
    fault: `${label} holds "${unusable}", which is not a glob. Folders are separated by / on every system. ${cure}`,
  };
}

export function readTimeout(value: string): Reading<number> {
  const ms = parseDuration(withoutRemarks(value));
  return ms ? { value: ms } : { fault: `Timeout "${value}" is not a time, so the default applies. Write 90s or 15m.` };
}

// The readers below are for labels that may also stand for free text. Their `fault` names only the form to write.

export function readOneOf<Choice extends string>(choices: readonly Choice[], text: string): Reading<Choice> {
  const value = choices.find((choice) => choice === withoutRemarks(text).toLowerCase());
  return value ? { value } : { fault: listOf(choices, choices.length, "or") };
}

export function readBlocks(text: string): Reading<boolean> {
  const { value, fault } = readOneOf(["new", "all"], text);
  return fault === undefined ? { value: value === "new" } : { fault };
}

/** One code span, with at most a remark in parentheses after it. */
export function readSetup(text: string): Reading<string> {
  const span = new RegExp(String.raw`^${CODE_SPAN.source}\s*(?:${REMARK})?\.?$`).exec(text.trim())?.[2];
  const value = span?.replace(/\s*\n\s*/g, " ").trim();
  return value && !value.includes("`") ? { value } : { fault: "one command in backticks" };
}

/** Globs with no prose between them. A bare word must look like a path. */
export function readPlainGlobs(text: string): Reading<string[]> {
  const { value } = readGlobs("", text);
  const outsideSpans = text.replace(CODE_SPAN, " ").replace(new RegExp(REMARK, "g"), " ");
  const bare = outsideSpans.match(BARE_GLOB) ?? [];
  const isPlain = bare.every((word) => /^(and|auto|[-*+.])$|[*/]|\.\w/.test(word) && !word.includes("://"));
  const isNoSentence = (glob: string): boolean => !glob.includes(" ") || /[*/]/.test(glob.split(" ")[0] ?? "");
  return isPlain && value?.every(isNoSentence) ? { value } : { fault: "globs in backticks" };
}

export function readInstructionGlobs(text: string): Reading<string[]> {
  const globs = withoutRemarks(text).toLowerCase() === "auto" ? ["auto"] : readPlainGlobs(text).value;
  if (!globs) return { fault: "auto, or globs in backticks" };
  // Beside a code span, readGlobs drops a bare word.
  return { value: /^auto\b/.test(text) && !globs.includes("auto") ? ["auto", ...globs] : globs };
}

const NOT_A_CLAUDE_ID = /^((gpt|gemini|llama|mistral|o\d)\b.*|claude|opus|sonnet|haiku|default|any|none)$/i;

/** A gateway or a cloud may call a model anything, and then it takes backticks to tell the name from a word. */
export function readModel(text: string): Reading<string> {
  const [, quote, id = ""] = /^(`?)([\w.:@/-]*\w)\1\.?(?:\s+[(—–-].*)?$/s.exec(text.trim()) ?? [];
  const isId = /claude|anthropic|^arn:/i.test(id) || quote === "`";
  return isId && !NOT_A_CLAUDE_ID.test(id) ? { value: id } : { fault: "a model's id in backticks" };
}

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** Reads a date whose order is beyond doubt, as YYYY-MM-DD. */
export function readDate(value: string): Reading<string> {
  const text = value.replace(/\(.*|[`*_"“”]|\.\s*$/gs, "").trim();
  if (/^\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}$/.test(text)) {
    return {
      fault: `Expires "${text}" is ambiguous: day and month could be either way round. Write it as YYYY-MM-DD.`,
    };
  }
  const parts =
    /^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)$/.exec(text) ??
    /^(?<day>\d\d?)(?:st|nd|rd|th)?[ -](?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4})$/i.exec(text) ??
    /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/i.exec(text);
  const { year = "", month = "", day = "" } = parts?.groups ?? {};
  const monthNumber = Number(month) || MONTHS.indexOf(month.slice(0, 3).toLowerCase()) + 1;
  const date = `${year}-${String(monthNumber).padStart(2, "0")}-${day.padStart(2, "0")}`;
  // Date rolls 30 February over into March, so only a round trip proves that the day exists.
  if (new Date(date).toJSON()?.startsWith(date)) return { value: date };
  return { fault: `Expires "${text}" is not a date. Write it as YYYY-MM-DD.` };
}
