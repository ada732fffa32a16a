import { labelOf } from "../model/outcomes.ts";
import type { Finding, PolicyChange, Report, Result, Status } from "../model/report.ts";
import { groupBy } from "../text/grouping.ts";
import { capitalised, clipMiddle, count } from "../text/phrases.ts";
import { withoutEmphasis } from "../text/wording.ts";
import { openFindings } from "./dismissals.ts";
import type { History } from "./finding-history.ts";
import { codeBlock, codeSpan, encodePath, folded, inline } from "./markdown-escape.ts";
import { describeEdit, notesOn, placeOf, summaryOf, totalFindings } from "./result-wording.ts";

/** How much of each thing there is room for. */
export interface Room {
  findings: number;
  output: number;
  text: number;
}

export interface Page {
  report: Report;
  /** Such as https://github.com/owner/name. Without it nothing is linked. */
  repositoryUrl: string | undefined;
  room: Room;
  /** Only the comment has one. */
  history?: History;
}

/** Enough to know the rule by. Its link leads to the rest. */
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

export function linkTo(
  place: Pick<Finding, "file" | "line" | "commit">,
  { report, repositoryUrl }: Page,
  label = codeSpan(placeOf(place)),
): string {
  const { file = "", line, commit = report.head } = place;
  // A path that climbs would lead the link out of the repository.
  if (!repositoryUrl || !commit || file.length > 500 || /(^|\/)\.\.?(\/|$)|^\//.test(file)) return label;
  // GitHub shows Markdown rendered, and without line anchors, unless it is asked not to.
  const anchor = line ? `${/\.(md|markdown|mdx)$/i.test(file) ? "?plain=1" : ""}#L${line}` : "";
  return `[${label}](${repositoryUrl}/blob/${commit}/${encodePath(file)}${anchor})`;
}

function renderFinding(finding: Finding, page: Page): string {
  const { id, file, message, quote, fix, decision, instruction, unconfirmed, dismissed } = finding;
  const { text } = page.room;
  const age = id && !dismissed && page.history?.ages.get(id);
  const label = id && `<sub>${[codeSpan(id, 20), age].filter(Boolean).join(" ")}</sub>`;
  const first = [file && linkTo(finding, page), inline(message, text), unconfirmed && "*(unconfirmed)*", label];
  const rest = [
    quote && codeSpan(quote, Math.min(text, 160)),
    decision && `**Breaks** ${linkTo({ file: decision.file }, page, inline(`${decision.id}: ${decision.title}`, 120))}`,
    instruction &&
      `**Breaks** ${linkTo(instruction, page)}: ${inline(withoutEmphasis(instruction.text), Math.min(text, 300))}`,
    dismissed && `**Dismissed** by ${inline(dismissed.by, 100)}: ${inline(dismissed.reason, text)}`,
    fix && !dismissed && `**Fix:** ${inline(fix, text)}`,
  ];
  return `- ${[first.filter(Boolean).join(" "), ...rest.filter(Boolean)].join("<br>")}`;
}

function renderFindings(result: Result, page: Page): string {
  const shown = openFindings(result)
    .slice(0, page.room.findings)
    .map((finding, index, all) => {
      const isSamePlace = index > 0 && placeOf(all[index - 1] ?? {}) === placeOf(finding);
      return renderFinding(isSamePlace ? { ...finding, quote: undefined } : finding, page);
    });
  const hidden = totalFindings(result) - shown.length;
  const lines = hidden > 0 ? [...shown, `- … and ${count(hidden, "more finding")}`] : shown;
  if (lines.length <= 12) return lines.join("\n");
  return `${lines.slice(0, 10).join("\n")}\n\n${folded(count(totalFindings(result) - 10, "more finding"), lines.slice(10).join("\n"))}`;
}

function renderDismissed({ findings }: Result, page: Page): string {
  const dismissed = findings.filter((finding) => finding.dismissed);
  const lines = dismissed.slice(0, page.room.findings).map((finding) => renderFinding(finding, page));
  return lines.length > 0 ? folded(`${count(dismissed.length, "finding")} dismissed`, lines.join("\n")) : "";
}

function renderChange({ what, before, after, diff }: PolicyChange, { text }: Room): string {
  if (diff) return codeBlock(`# ${clipMiddle(what, 200)}\n${clipMiddle(diff, text)}`, "diff");
  const marked = (mark: string, value: string): string[] =>
    value ? [clipMiddle(value, text).replace(/^/gm, `${mark} `)] : [];
  return codeBlock([`# ${clipMiddle(what, 100)}`, ...marked("-", before), ...marked("+", after)].join("\n"), "diff");
}

function renderRule(result: Result, page: Page): string {
  const { report, room } = page;
  const { type, rule, why } = result;
  const isOfBase = result.from === "base" || type === "policy";
  const source = { file: result.file, line: result.line, commit: (isOfBase && report.base) || undefined };
  const facts = [
    rule && `**${linkTo(source, page, "Rule")}:** ${inline(withoutEmphasis(rule), Math.min(room.text, LONGEST_RULE))}`,
    why && `**Why:** ${inline(withoutEmphasis(why), room.text)}`,
  ].filter(Boolean);
  return facts.length > 0 ? `> ${facts.join("<br>")}` : "";
}

function renderOutcome(result: Result, page: Page): string[] {
  const { report, room } = page;
  const { status, type, output, reproduce, changes = [] } = result;
  // Beside a command's findings, its exit code says nothing new.
  const isExplained =
    type === "deterministic" && result.findings.length > 0 && (!result.blocks || result.oldFindings !== undefined);
  const reason = type === "policy" ? summaryOf(result, report) : result.reason;
  const notes = [isExplained ? "" : reason, ...notesOn(result, room.findings)];
  const isRepeatable = reproduce && reproduce.length <= room.text && (status === "FAIL" || status === "ADVISORY");
  const needsBlock = /\n|\s\s/.test(reproduce ?? "");
  return [
    notes
      .filter(Boolean)
      .map((note) => inline(capitalised(note), room.text))
      .join("<br>"),
    ...changes.slice(0, room.findings).map((change) => renderChange(change, room)),
    renderFindings(result, page),
    renderDismissed(result, page),
    output && room.output > 0 ? folded("Output", codeBlock(clipMiddle(output, room.output))) : "",
    !isRepeatable
      ? ""
      : needsBlock
        ? `Reproduce:\n\n${codeBlock(reproduce, "sh")}`
        : `Reproduce: ${codeSpan(reproduce, room.text)}`,
  ];
}

/** All that a reader needs to act on one result, or on a weakening together with its runs as on the base. */
export function renderDetails(results: Result[], page: Page): string {
  const [first] = results;
  if (!first) return "";
  const { status } = results.find((result) => result.status === "FAIL") ?? first;
  const lead = (result: Result): string =>
    result !== first && result.from ? `**As on the base:** ${result.status}` : "";
  return [
    `### ${ICONS[status]} ${inline(labelOf(first), 200)}`,
    renderRule(first, page),
    ...results.flatMap((result) => [lead(result), ...renderOutcome(result, page)]),
  ]
    .filter(Boolean)
    .join("\n\n");
}

/** The results that share a section, in the order of the first that needs attention. */
export function sectionsOf(results: Result[]): Result[][] {
  const notices = new Set(results.filter(({ type }) => type === "policy").map(({ id, file }) => `${file}\n${id}`));
  const sections = groupBy(results, (result): unknown[] => {
    const key = `${result.file}\n${result.id}`;
    return [(result.from || result.type === "policy") && notices.has(key) ? key : result];
  });
  return [...sections.values()].map((section) =>
    section.toSorted((a, b) => Number(b.type === "policy") - Number(a.type === "policy")),
  );
}

/** Edits call for no attention, so they are folded. */
export function renderEdits(page: Page, most: number): string {
  const { edits = [] } = page.report;
  if (edits.length === 0) return "";
  const shown = edits.slice(0, most).map((edit) => {
    const hunks = page.room.output > 0 ? `\n\n${codeBlock(clipMiddle(edit.diff, page.room.text), "diff")}` : "";
    return `${linkTo({ file: edit.file }, page)} ${inline(describeEdit(edit), page.room.text)}${hunks}`;
  });
  const rest = edits.length > shown.length ? [`… and ${count(edits.length - shown.length, "more file")}`] : [];
  return folded(`Edits to how the rules are checked: ${count(edits.length, "file")}`, [...shown, ...rest].join("\n\n"));
}
