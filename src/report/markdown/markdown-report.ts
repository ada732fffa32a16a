import type { Report } from "../../model/report.ts";
import { callsForComment, needsAttention } from "../../model/verdict.ts";
import { count, joined } from "../../text/phrases.ts";
import { promptFor } from "../agent-text.ts";
import {
  approvalAdvice,
  describeUsage,
  hasOnlyMinorFindings,
  headlineOf,
  isBlocking,
  overallStatus,
} from "../result-wording.ts";
import { phrasesOf, rowsOf, type TableRow, tallyOf } from "../rows.ts";
import { ICONS, renderDetails, renderEdits } from "./details.ts";
import { codeBlock, folded, inline } from "./escape.ts";
import { renderHowToDismiss, renderPastFindings, renderProgress } from "./history.ts";
import { FULL_LIMITS, type Limits, linkTo, linkToCommit, type Page, withRest } from "./page.ts";

type MarkdownOptions = Omit<Page, "report" | "limits"> & { mostCharacters?: number };

const LONG_TABLE = 8;

/** Ever tighter layouts. Detail is dropped first, then rows that need no attention, and the other rows last. */
function* layouts(characters: number): Generator<Limits> {
  const full = { ...FULL_LIMITS, characters };
  yield full;
  yield { ...full, findings: 25, output: 3000, text: 1000 };
  yield { ...full, findings: 10, output: 800, text: 500, cell: 200 };
  const tight = { ...full, findings: 3, places: 3, output: 0, text: 200, cell: 120, problems: 10 };
  for (const places of [200, 50, 20, 10]) yield { ...tight, findings: 10, places, text: 120 };
  for (const details of [full.details, 50, 20, 5, 0]) yield { ...tight, details };
  const bare = { ...tight, details: 0, cell: 0, problems: 3 };
  yield bare;
  for (let most = characters; most > 0; most = Math.floor(most * 0.9))
    yield { ...bare, quietRows: 0, characters: most };
}

function renderEach<Item>(items: Item[], { characters }: Limits, render: (item: Item) => string): string[] {
  const texts: string[] = [];
  let length = 0;
  for (const item of items) {
    const text = render(item);
    texts.push(text);
    length += text.length;
    if (length > characters) break;
  }
  return texts;
}

function renderTable(rows: TableRow[], { report, limits }: Page, most = rows.length): string {
  const { cell } = limits;
  const lines = renderEach(rows.slice(0, most), limits, (row) => {
    const { status } = row.main;
    const origin = cell > 0 && row.origin;
    const name = inline(row.name, cell > 0 ? 200 : 60) + (origin ? `<br><sub>${inline(origin, 100)}</sub>` : "");
    const blocks = status === "SKIP" && isBlocking(row.main, report) ? " (blocks)" : "";
    const phrases = cell > 0 ? phrasesOf(row, report, 3, true).slice(0, 8) : [];
    const notes = phrases.map((phrase) => inline(phrase, cell)).join("<br>");
    return `| ${name} | ${row.type} | ${ICONS[status]}&nbsp;${status}${blocks} | ${notes} |`;
  });
  const table =
    lines.length > 0 && ["| Constraint | Type | Status | Findings |", "| --- | --- | --- | --- |", ...lines].join("\n");
  const rest = rows.slice(lines.length);
  return joined("\n\n", [table, rest.length > 0 && `No room for ${count(rest.length, "more row")}: ${tallyOf(rest)}.`]);
}

function renderVerdict(rows: TableRow[], { report, history, hasReportedBefore }: Page): string {
  const errors = report.problems.filter(({ severity }) => severity === "error").length;
  const tally = joined(", ", [tallyOf(rows), errors > 0 && count(errors, "problem")]);
  // A finding that is still on record, though it is not in this report, is not resolved.
  const isClear = !callsForComment(report) && !history?.unchecked && !history?.unrepeated.length;
  return joined(" ", [
    `${ICONS[overallStatus(report)]} **${headlineOf(report)}.**`,
    report.error ? inline(report.error, 2000) : tally && `${tally}.`,
    isClear && hasReportedBefore && report.results.length > 0 && "Everything reported earlier is resolved.",
  ]);
}

function renderProblems(page: Page): string {
  const problems = page.report.problems.filter(({ message }) => message !== page.report.error);
  const errorsFirst = problems.toSorted((a, b) => a.severity.localeCompare(b.severity));
  const lines = errorsFirst.slice(0, page.limits.problems).map((problem) => {
    const place = problem.file ? `${linkTo(problem, page)} ` : "";
    return `- **${problem.severity}** ${place}${inline(problem.message, Math.max(page.limits.text, 300))}`;
  });
  const list = withRest(lines, problems.length - lines.length, "problem").join("\n");
  return list && `### Problems\n\n${list}`;
}

function renderFooter({ report, limits, repositoryUrl, runUrl }: Page): string {
  const { head, base, uncommitted } = report;
  const against = base ? `, against ${linkToCommit(base, repositoryUrl)}` : "";
  const cost = describeUsage(report);
  const notes = joined(" · ", [
    head && `Commit ${linkToCommit(head, repositoryUrl)}${uncommitted ? " with uncommitted changes" : ""}${against}`,
    cost && inline(cost, 300),
    limits.findings < FULL_LIMITS.findings && "Shortened to fit: the log and the JSON report hold the rest",
    runUrl && `[Run log](${runUrl})`,
  ]);
  return notes && `<sub>${notes}</sub>`;
}

function* sectionsOf(rows: TableRow[], page: Page): Generator<string | false> {
  const detailsOf = (some: TableRow[]): string[] => renderEach(some, page.limits, (row) => renderDetails(row, page));
  const minor = rows.filter(({ main }) => hasOnlyMinorFindings(main));
  // A rule that was not checked has little to add to its row, and a missing key skips them all.
  const skipped = rows.filter(
    (row) => row.main.status === "SKIP" && !isBlocking(row.main, page.report) && !minor.includes(row),
  );
  const foldedAway = new Set([...minor, ...skipped]);
  yield* detailsOf(rows.filter((row) => !foldedAway.has(row)));
  yield minor.length > 0 &&
    folded(`${count(minor.length, "rule")} with only minor findings`, detailsOf(minor).join("\n\n"));
  yield skipped.length > 0 &&
    folded(`Details of the ${count(skipped.length, "rule")} not checked`, detailsOf(skipped).join("\n\n"));
}

/** One block at a time, so that a layout that is too long is given up before all of it has been rendered. */
function* blocksOf(rows: TableRow[], page: Page): Generator<string | false | undefined> {
  const { report, limits, history } = page;
  const needingAttention = rows.filter(({ main }) => needsAttention(main));
  const quiet = rows.length > LONG_TABLE ? rows.filter(({ main }) => !needsAttention(main)) : [];
  const detailed = needingAttention.slice(0, limits.details);

  yield "## Auto-Enforcer Results";
  yield renderVerdict(rows, page);
  yield history && renderProgress(report, history);
  yield renderTable(rows.length > LONG_TABLE ? needingAttention : rows, page);
  yield quiet.length > 0 &&
    folded(`No attention needed: ${tallyOf(quiet)}`, renderTable(quiet, page, limits.quietRows));
  yield* (report.notes ?? []).slice(0, limits.problems).map((note) => `<sub>${inline(note, limits.text * 2)}</sub>`);
  const advice = approvalAdvice(report);
  yield advice && `> [!IMPORTANT]\n> ${inline(advice, 1000)}`;
  yield renderProblems(page);
  yield* sectionsOf(detailed, page);
  const results = detailed.flatMap((row) => row.results);
  const prompt = promptFor(results, limits);
  yield prompt && folded("Paste this to a coding agent", codeBlock(prompt));
  yield history && renderPastFindings(history.unrepeated, "not reported again, with no sign of a fix", limits);
  yield history && renderPastFindings(history.fixed, "fixed", limits);
  yield renderEdits(page);
  yield history && renderHowToDismiss(report);
  yield renderFooter(page);
}

/** The comment and the job summary, in the first layout that fits. */
export function renderMarkdown(report: Report, options: MarkdownOptions = {}): string {
  const { mostCharacters = FULL_LIMITS.characters } = options;
  const rows = rowsOf(report);
  let text = "";
  for (const limits of layouts(mostCharacters)) {
    text = "";
    for (const block of blocksOf(rows, { ...options, report, limits })) {
      if (block) text += `${text && "\n"}${block}\n`;
      if (text.length > mostCharacters) break;
    }
    if (text.length <= mostCharacters) break;
  }
  return text;
}
