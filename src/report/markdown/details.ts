import type { PolicyChange, Result, Status } from "../../model/report.ts";
import { needsAttention } from "../../model/verdict.ts";
import { capitalised, clipMiddle, count, joined } from "../../text/phrases.ts";
import { withoutEmphasis } from "../../text/wording.ts";
import { describeEdit, notesOn } from "../result-wording.ts";
import type { TableRow } from "../rows.ts";
import { codeBlock, codeSpan, folded, inline } from "./escape.ts";
import { renderFindings } from "./findings.ts";
import { type Limits, linkTo, linkToRule, type Page } from "./page.ts";

/** This much is enough to know the rule by. Its link leads to the rest. */
const LONGEST_RULE = 500;

export const ICONS: Record<Status, string> = {
  FAIL: "❌",
  ADVISORY: "⚠️",
  SKIP: "⏭️",
  WAIVED: "🕒",
  PASS: "✅",
  DELEGATED: "↪️",
  UNVERIFIED: "📝",
  "N/A": "➖",
};

function renderChange({ what, before, after, diff }: PolicyChange, { text }: Limits): string {
  if (diff) return codeBlock(`# ${clipMiddle(what, 200)}\n${clipMiddle(diff, text)}`, "diff");
  const marked = (mark: string, value: string): string[] =>
    value ? [clipMiddle(value, text).replace(/^/gm, `${mark} `)] : [];
  return codeBlock([`# ${clipMiddle(what, 100)}`, ...marked("-", before), ...marked("+", after)].join("\n"), "diff");
}

function renderRule(result: Result, page: Page): string {
  const { rule, why } = result;
  const ruleLength = Math.min(page.limits.text, LONGEST_RULE);
  const facts = joined("<br>", [
    rule && `**${linkToRule(result, page, "Rule")}:** ${inline(withoutEmphasis(rule), ruleLength)}`,
    why && `**Why:** ${inline(withoutEmphasis(why), page.limits.text)}`,
  ]);
  return facts && `> ${facts}`;
}

function renderReproduction({ status, reproduce }: Result, { text }: Limits): string {
  if (!reproduce || reproduce.length > text || (status !== "FAIL" && status !== "ADVISORY")) return "";
  const needsBlock = /\n|\s\s/.test(reproduce);
  return needsBlock ? `Reproduce:\n\n${codeBlock(reproduce, "sh")}` : `Reproduce: ${codeSpan(reproduce, text)}`;
}

function renderOutcome(result: Result, page: Page): string[] {
  const { limits } = page;
  const { type, reason, output, changes = [] } = result;
  // Beside a command's findings, its exit code says nothing new.
  const isExplained =
    type === "deterministic" && result.findings.length > 0 && (!result.blocks || result.oldFindings !== undefined);
  const notes = [isExplained ? "" : reason, ...notesOn(result, limits.findings)].filter(Boolean);
  return [
    notes.map((note) => inline(capitalised(note), limits.text)).join("<br>"),
    ...changes.slice(0, limits.findings).map((change) => renderChange(change, limits)),
    ...renderFindings(result, page),
    output && limits.output > 0 ? folded("Output", codeBlock(clipMiddle(output, limits.output))) : "",
    renderReproduction(result, limits),
  ];
}

/** All that a reader needs to act on one row. */
export function renderDetails({ name, origin, main, results }: TableRow, page: Page): string {
  const [first = main] = results;
  const introduce = ({ type, from, status }: Result): string => {
    if (results.length === 1 || type === "policy") return "";
    return `**${from ? "As on the base branch, without that edit" : "With that edit"}:** ${ICONS[status]} ${status}`;
  };
  const shown = results.filter((result) => result.from || needsAttention(result));
  return joined("\n\n", [
    `### ${ICONS[main.status]} ${inline(name, 200)}${origin ? ` <sub>${inline(origin, 100)}</sub>` : ""}`,
    renderRule(first, page),
    ...shown.flatMap((result) => [introduce(result), ...renderOutcome(result, page)]),
  ]);
}

/** Edits call for no attention, so they are folded. */
export function renderEdits(page: Page): string {
  const { edits = [] } = page.report;
  if (edits.length === 0) return "";
  const shown = edits.slice(0, page.limits.problems).map((edit) => {
    const hunks = page.limits.output > 0 ? `\n\n${codeBlock(clipMiddle(edit.diff, page.limits.text), "diff")}` : "";
    return `${linkTo({ file: edit.file }, page)} ${inline(describeEdit(edit), page.limits.text)}${hunks}`;
  });
  const rest = edits.length > shown.length ? [`… and ${count(edits.length - shown.length, "more file")}`] : [];
  return folded(`Edits to how the rules are checked: ${count(edits.length, "file")}`, [...shown, ...rest].join("\n\n"));
}
