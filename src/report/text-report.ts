import { createColors } from "picocolors";
import { hasFailed, labelOf } from "../model/outcomes.ts";
import type { Finding, Problem, Report, Result, Status } from "../model/report.ts";
import { formatDuration } from "../text/duration.ts";
import { clip, clipMiddle, count, joined } from "../text/phrases.ts";
import { oneLine, printable, withoutWorkflowCommands } from "../text/sanitize.ts";
import { openFindings } from "./dismissals.ts";
import {
  approvalAdvice,
  describeEdit,
  describeFinding,
  describeProblem,
  describeUsage,
  headlineOf,
  isMajor,
  notesOn,
  overallStatus,
  placeOf,
  totalFindings,
} from "./result-wording.ts";
import { phrasesOf, rowsOf, type TableRow, tallyOf } from "./rows.ts";
import { diffOf, safeSuggestion } from "./suggestion.ts";

export type Colours = ReturnType<typeof createColors>;

const MOST_FINDINGS = 30;
const TAIL_LINES = 10;
const STATUS_COLOURS = {
  FAIL: "red",
  ADVISORY: "yellow",
  SKIP: "yellow",
  WAIVED: "magenta",
  PASS: "green",
  DELEGATED: "cyan",
  UNVERIFIED: "dim",
  "N/A": "dim",
} as const satisfies Record<Status, keyof Colours>;

function indented(text: string, margin: string): string {
  return printable(text).replace(/^/gm, margin);
}

function renderDiff(diff: string, { red, green, dim }: Colours): string {
  const colourOfMark: Record<string, typeof dim> = { "+": green, "-": red };
  const paint = (line: string): string => (colourOfMark[line.charAt(0)] ?? dim)(`    ${line}`);
  return printable(diff).split("\n").map(paint).join("\n");
}

/** A tool ends with its totals, and with whatever was not read as a finding. */
function renderTail({ output = "", findings, oldFindings }: Result): string {
  const isListed = (line: string): boolean =>
    findings.slice(0, MOST_FINDINGS).some(({ message }) => line.trimEnd().endsWith(message));
  const tail = output
    .split("\n")
    .filter((line) => line.trim())
    // Above its totals stand old findings, which are not the reader's to fix.
    .slice(oldFindings ? -3 : -TAIL_LINES);
  return tail.every(isListed) ? "" : indented(tail.map((line) => clip(line, 200)).join("\n"), "  │ ");
}

function renderRow(row: TableRow, report: Report, nameWidth: number, colours: Colours): string {
  const { status, type, planned, durationMs = 0, reproduce = "" } = row.main;
  const isPlannedCommand = planned && type === "deterministic";
  const notes = [
    ...(isPlannedCommand ? [clip(reproduce, 200), ...notesOn(row.main, 5)] : phrasesOf(row, report, 5)),
    durationMs >= 1000 && formatDuration(durationMs),
    row.origin && `from ${row.origin}`,
  ];
  return [
    planned ? colours.cyan("WOULD RUN ") : colours[STATUS_COLOURS[status]](status.padEnd(10)),
    oneLine(row.name).padEnd(nameWidth),
    colours.dim(row.type.padEnd(13)),
    oneLine(joined("; ", notes)),
  ]
    .join("  ")
    .trimEnd();
}

function renderFinding(finding: Finding, colours: Colours): (string | undefined)[] {
  const suggestion = safeSuggestion(finding);
  const quote = finding.quote && colours.dim(`    │ ${oneLine(finding.quote)}`);
  return [
    `  ${finding.file ? `${colours.cyan(oneLine(placeOf(finding)))}: ` : ""}${oneLine(describeFinding(finding))}`,
    suggestion ? renderDiff(diffOf(suggestion), colours) : quote,
  ];
}

function renderDetails(result: Result, colours: Colours): string {
  const { status, rule, why, output, reproduce, changes = [] } = result;
  const findings = openFindings(result).sort((a, b) => Number(isMajor(b)) - Number(isMajor(a)));
  const hidden = totalFindings(result) - Math.min(findings.length, MOST_FINDINGS);
  return joined("\n", [
    `${colours[STATUS_COLOURS[status]](status)} ${colours.bold(oneLine(labelOf(result)))} ${colours.dim(oneLine(placeOf(result)))}`,
    rule && colours.dim(`  Rule: ${clip(oneLine(rule), 300)}`),
    why && colours.dim(`  Why: ${clip(oneLine(why), 300)}`),
    ...changes.flatMap(({ what, before, after, diff }) => [
      `  This change ${oneLine(what)}:`,
      diff ? renderDiff(diff, colours) : colours.red(indented(before, "    - ")),
      !diff && after && colours.green(indented(after, "    + ")),
    ]),
    ...findings.slice(0, MOST_FINDINGS).flatMap((finding) => renderFinding(finding, colours)),
    hidden > 0 && `  … and ${count(hidden, "more finding")}`,
    output && (findings.length === 0 ? indented(clipMiddle(output, 4000), "  │ ") : renderTail(result)),
    reproduce && colours.dim(indented(reproduce, "  $ ")),
  ]);
}

export function renderProblems(problems: Problem[], colours: Colours): string {
  return problems
    .map((problem) => colours[problem.severity === "error" ? "red" : "yellow"](oneLine(describeProblem(problem))))
    .join("\n");
}

/** Paragraphs for a terminal or a log, where none of their text may act as a workflow command. */
export function asPage(paragraphs: (string | false | undefined)[]): string {
  return `${withoutWorkflowCommands(joined("\n\n", paragraphs))}\n`;
}

/** The report for a terminal. The verdict comes last, where the eye is when a command ends. */
export function renderText(report: Report, useColour: boolean): string {
  const colours = createColors(useColour);
  const rows = rowsOf(report);
  const widestName = rows.reduce((widest, { name }) => Math.max(widest, name.length), 0);
  const paint = colours[STATUS_COLOURS[overallStatus(report)]];
  const cost = describeUsage(report);
  const advice = approvalAdvice(report);
  const compared =
    report.base &&
    `${report.head?.slice(0, 7) ?? "No commit"}${report.uncommitted ? " with uncommitted changes" : ""}, against ${report.base.slice(0, 7)}`;
  const footer = joined(" · ", [compared, cost && oneLine(cost)]);
  const failed = rows.flatMap(({ results }) => results).filter(hasFailed);
  return asPage([
    ...failed.map((result) => renderDetails(result, colours)),
    rows.map((row) => renderRow(row, report, Math.min(60, widestName), colours)).join("\n"),
    report.edits?.map((edit) => colours.dim(oneLine(`Edited: ${edit.file}, which ${describeEdit(edit)}`))).join("\n"),
    report.notes?.map((note) => colours.dim(oneLine(note))).join("\n"),
    renderProblems(report.problems, colours),
    advice && `${oneLine(advice)} Locally, pass --policy head.`,
    joined(" ", [colours.bold(paint(`${headlineOf(report)}.`)), tallyOf(rows)]) +
      (footer && `\n${colours.dim(footer)}`),
  ]);
}
