import { createColors } from "picocolors";
import { codeSpan, inline } from "../report/markdown/escape.ts";
import { describeProblem, placeOf } from "../report/result-wording.ts";
import { formatDuration } from "../text/duration.ts";
import { clip, count, dollars, figure } from "../text/phrases.ts";
import { oneLine, withoutWorkflowCommands } from "../text/sanitize.ts";
import type { ReplayedConstraint, ReplayedFinding, ReplayReport } from "./replay-report.ts";

const LONGEST_NAME = 50;
const LONGEST_MESSAGE = 200;
const LONGEST_NOTE = 600;

export function shortId(commit: string): string {
  return commit.slice(0, 7);
}

function headlineOf({ base, commits, blocked }: ReplayReport): string {
  const unsure = commits.filter((each) => !each.blocked && each.skipped.length > 0).length;
  const doubt = unsure > 0 ? ` ${count(unsure, "other was", "others were")} not wholly checked.` : "";
  return `${figure(blocked)} of the last ${count(commits.length, "change")} on ${base} would have been blocked.${doubt}`;
}

/** The heading, and a row for each constraint. */
function tableOf({ constraints, review }: ReplayReport): string[][] {
  const heading = ["Constraint", "Fired", "Blocked", "Not checked", "Did not apply", "Time"];
  const rowOf = (each: ReplayedConstraint): string[] => [
    each.name,
    each.checked === 0 && each.notRun > 0 ? "not run" : `${figure(each.fired)} of ${figure(each.checked)}`,
    ...[each.blocked, each.skipped, each.notApplicable + each.waived].map(figure),
    each.durationMs > 0 ? formatDuration(each.durationMs) : "-",
    ...(review ? [each.costUsd > 0 ? dollars(each.costUsd) : "-"] : []),
  ];
  return [review ? [...heading, "Cost"] : heading, ...constraints.map(rowOf)];
}

function withDetails({ constraints }: ReplayReport): ReplayedConstraint[] {
  return constraints.filter(({ advice, findings }) => advice.length + findings.length > 0);
}

function footnotesOf({ problems, notes, review, durationMs }: ReplayReport): string[] {
  const spent = review && `about ${dollars(review.costUsd)} for ${count(review.requests, "request")}`;
  const cost = review ? `, and cost ${spent} (the estimate was ${dollars(review.estimateUsd)})` : "";
  return [...problems.map(describeProblem), ...notes, `The replay took ${formatDuration(durationMs)}${cost}.`];
}

function printed(blocks: string[][]): string {
  return withoutWorkflowCommands(`${blocks.map((lines) => lines.join("\n")).join("\n\n")}\n`);
}

/** Names to the left, and figures to the right. */
function aligned(table: string[][]): string[] {
  const rows = table.map((row) => row.map((cell) => clip(oneLine(cell), LONGEST_NAME)));
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widthOf(column)) : cell.padStart(widthOf(column));
  return rows.map((row) => row.map(pad).join("  "));
}

export function renderReplayText(report: ReplayReport, hasColour: boolean): string {
  const { bold, dim, yellow } = createColors(hasColour);
  const [heading = "", ...rows] = aligned(tableOf(report));
  const findingLine = (finding: ReplayedFinding): string =>
    `  ${dim(shortId(finding.commit))} ${oneLine(`${placeOf(finding)} ${clip(finding.message, LONGEST_MESSAGE)}`)}`;
  const detailsOf = ({ name, advice, findings }: ReplayedConstraint): string[] => [
    bold(oneLine(name)),
    ...advice.map((text) => `  ${yellow(clip(oneLine(text), LONGEST_NOTE))}`),
    ...findings.map(findingLine),
  ];
  return printed([
    [dim(heading), ...rows],
    ...withDetails(report).map(detailsOf),
    [bold(oneLine(headlineOf(report))), ...footnotesOf(report).map((note) => dim(oneLine(note)))],
  ]);
}

export function renderReplayMarkdown(report: ReplayReport): string {
  const [heading = [], ...rows] = tableOf(report).map((row) => row.map((cell) => inline(cell, LONGEST_MESSAGE)));
  const alignment = heading.map((_, column) => (column === 0 ? "---" : "--:"));
  const findingItem = (finding: ReplayedFinding): string => {
    const place = finding.file ? ` ${codeSpan(placeOf(finding))}` : "";
    return `- ${shortId(finding.commit)}${place}: ${inline(finding.message, LONGEST_MESSAGE)}`;
  };
  const detailsOf = ({ name, advice, findings }: ReplayedConstraint): string[][] => [
    [`### ${inline(name, LONGEST_MESSAGE)}`],
    ...advice.map((text) => [inline(text, LONGEST_NOTE)]),
    ...(findings.length > 0 ? [findings.map(findingItem)] : []),
  ];
  return printed([
    ["## Auto-Enforcer replay"],
    [inline(headlineOf(report), LONGEST_NOTE)],
    [heading, alignment, ...rows].map((cells) => `| ${cells.join(" | ")} |`),
    ...withDetails(report).flatMap(detailsOf),
    ["### Notes"],
    footnotesOf(report).map((note) => `- ${inline(note, LONGEST_NOTE)}`),
  ]);
}
