import { ENFORCEMENTS, type Enforcement, SCOPES, type Scope } from "../model/constraint.ts";
import { didYouMean, nearMiss } from "../text/spelling.ts";
import { withoutBullets } from "../text/wording.ts";

/** A field's value, or a sentence on what is wrong with it and how to fix it. */
export type Reading<Value> = { value: Value; fault?: undefined } | { value?: undefined; fault: string };

export const CODE_SPAN = /(?<!`)(`+)(?!`)([\s\S]*?[^`])\1(?!`)/g;
export const REMARK = String.raw`\((?:[^()]|\([^()]*\))*\)`;

/** Remarks stand in parentheses, after a dash or after the first sentence. */
export function withoutRemarks(value: string): string {
  const text = value.replace(/\s+/g, " ").replace(new RegExp(REMARK, "g"), " ");
  return (text.split(/\(|[—–]| -{1,2} |[.;](?: |$)/)[0] ?? "").replace(/[`*_"“”]/g, "").trim();
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{N}]+(?:-[\p{L}\p{N}]+)*/gu) ?? [];
}

export function readEnforcement(value: string): Reading<Enforcement[]> {
  const words = wordsOf(withoutRemarks(withoutBullets(value)));
  const kinds = ENFORCEMENTS.filter((kind) => words.includes(kind));
  const strangers = words.filter((word) => !/^(deterministic|agent|unverified|and|plus|review|check)$/.test(word));
  if (kinds.length > 0 && strangers.length === 0 && (kinds.length === 1 || !kinds.includes("unverified"))) {
    return { value: kinds };
  }
  const suggestion = strangers.map((word) => nearMiss(word, ENFORCEMENTS)).find(Boolean);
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

/** Globs are code spans, or bare text separated by commas, spaces or lines. */
export function readGlobs(label: string, value: string): Reading<string[]> {
  const text = withoutBullets(value).replace(
    new RegExp(String.raw`(^|\s)${REMARK}(?=[\s,.]|$)`, "g"),
    (remark, _, offset: number, whole: string) =>
      (whole.slice(0, offset).split("`").length - 1) % 2 === 0 ? " " : remark,
  );
  const spans = [...text.matchAll(CODE_SPAN)].map((match) => (match[2] ?? "").replace(/\s+/g, " ").trim());
  const outside = text.replace(CODE_SPAN, " ");
  const entriesOf = (list: string, entry: RegExp): string[] => (list.match(entry) ?? []).map((each) => each.trim());
  const bare = entriesOf(outside, /(?:\{[^{}]*\}|[^\s,;])+/g).map((word) =>
    word.replace(/^["'“‘[]+(?=.*["'”’])|["'”’]\]?$/g, ""),
  );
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
  return unusable === undefined
    ? { value: globs }
    : {
        fault: `${label} holds "${unusable}", which is not a glob. Folders are separated by / on every system. ${cure}`,
      };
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
