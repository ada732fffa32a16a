import { labelOf } from "../model/outcomes.ts";
import type { Finding, PolicyChange, Report, Result, Status } from "../model/report.ts";
import { capitalised, clipMiddle, count } from "../text/phrases.ts";
import { withoutEmphasis } from "../text/wording.ts";
import { codeBlock, codeSpan, encodePath, folded, inline } from "./markdown-escape.ts";
import { notesOn, placeOf, summaryOf, totalFindings } from "./result-wording.ts";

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
  const { file, message, quote, fix, decision, unconfirmed } = finding;
  const { text } = page.room;
  const first = [file && linkTo(finding, page), inline(message, text), unconfirmed && "*(unconfirmed)*"];
  const rest = [
    quote && codeSpan(quote, Math.min(text, 160)),
    decision && `**Breaks** ${linkTo({ file: decision.file }, page, inline(`${decision.id}: ${decision.title}`, 120))}`,
    fix && `**Fix:** ${inline(fix, text)}`,
  ];
  return `- ${[first.filter(Boolean).join(" "), ...rest.filter(Boolean)].join("<br>")}`;
}

function renderFindings(result: Result, page: Page): string {
  const shown = result.findings.slice(0, page.room.findings).map((finding, index, all) => {
    const isSamePlace = index > 0 && placeOf(all[index - 1] ?? {}) === placeOf(finding);
    return renderFinding(isSamePlace ? { ...finding, quote: undefined } : finding, page);
  });
  const hidden = totalFindings(result) - shown.length;
  const lines = hidden > 0 ? [...shown, `- … and ${count(hidden, "more finding")}`] : shown;
  if (lines.length <= 12) return lines.join("\n");
  return `${lines.slice(0, 10).join("\n")}\n\n${folded(count(totalFindings(result) - 10, "more finding"), lines.slice(10).join("\n"))}`;
}

function renderChange({ what, before, after }: PolicyChange, { text }: Room): string {
  const marked = (mark: string, value: string): string[] =>
    value ? [clipMiddle(value, text).replace(/^/gm, `${mark} `)] : [];
  return codeBlock([`# ${clipMiddle(what, 100)}`, ...marked("-", before), ...marked("+", after)].join("\n"), "diff");
}

/** All that a reader needs to act on one result. */
export function renderDetails(result: Result, page: Page): string {
  const { report, room } = page;
  const { status, type, rule, why, output, reproduce, changes = [] } = result;
  const isOfBase = result.from === "base" || type === "policy";
  const source = { file: result.file, line: result.line, commit: (isOfBase && report.base) || undefined };
  const facts = [
    rule && `**${linkTo(source, page, "Rule")}:** ${inline(withoutEmphasis(rule), Math.min(room.text, LONGEST_RULE))}`,
    why && `**Why:** ${inline(withoutEmphasis(why), room.text)}`,
  ].filter(Boolean);
  // Beside a command's findings, its exit code says nothing new.
  const isExplained = type === "deterministic" && result.findings.length > 0;
  const reason = type === "policy" ? summaryOf(result, report) : result.reason;
  const notes = [isExplained ? "" : reason, ...notesOn(result, room.findings)];
  const said = notes.filter(Boolean).map((note) => inline(capitalised(note), room.text));
  const shownOutput = output && room.output > 0 && codeBlock(clipMiddle(output, room.output));
  const isRepeatable = reproduce && reproduce.length <= room.text && (status === "FAIL" || status === "ADVISORY");
  return [
    `### ${ICONS[status]} ${inline(labelOf(result), 200)}`,
    facts.length > 0 && `> ${facts.join("<br>")}`,
    said.join("<br>"),
    ...changes.slice(0, room.findings).map((change) => renderChange(change, room)),
    renderFindings(result, page),
    shownOutput && folded("Output", shownOutput),
    isRepeatable &&
      (reproduce.includes("\n") || /\s\s/.test(reproduce)
        ? `Reproduce:\n\n${codeBlock(reproduce, "sh")}`
        : `Reproduce: ${codeSpan(reproduce, room.text)}`),
  ]
    .filter(Boolean)
    .join("\n\n");
}
