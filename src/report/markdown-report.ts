import { labelOf } from "../model/outcomes.ts";
import type { Report, Result } from "../model/report.ts";
import { callsForComment, needsAttention } from "../model/verdict.ts";
import { count } from "../text/phrases.ts";
import type { History } from "./finding-history.ts";
import { ICONS, linkTo, type Page, type Room, renderDetails, renderEdits, sectionsOf } from "./markdown-details.ts";
import { codeSpan, folded, inline } from "./markdown-escape.ts";
import { renderHowToDismiss, renderPastFindings, renderProgress } from "./markdown-history.ts";
import {
  approvalAdvice,
  comesFromSeveralFiles,
  describeUsage,
  headlineOf,
  inOrderOfAttention,
  isBlocking,
  notesOn,
  summaryOf,
  tallyOf,
} from "./result-wording.ts";

export interface MarkdownOptions {
  repositoryUrl?: string;
  runUrl?: string;
  /** An earlier comment had something to say. */
  wasTroubled?: boolean;
  history?: History;
  mostCharacters?: number;
}

interface Layout extends Room {
  cell: number;
  problems: number;
  details: number;
  quietRows: number;
  /** A table or a list of sections ends once it is longer than this. */
  characters: number;
}

const ALL = Number.POSITIVE_INFINITY;
const LONG_TABLE = 8;
const FULL: Layout = {
  findings: 50,
  output: 12_500,
  text: 2000,
  cell: 300,
  problems: 50,
  details: ALL,
  quietRows: ALL,
  characters: ALL,
};

/** Ever tighter layouts. Detail goes first, then the quiet rows, and a verdict that needs attention last. */
function* layouts(characters: number): Generator<Layout> {
  const full = { ...FULL, characters };
  yield full;
  yield { ...full, findings: 25, output: 3000, text: 1000 };
  yield { ...full, findings: 10, output: 800, text: 500, cell: 200 };
  const tight = { ...full, findings: 3, output: 0, text: 200, cell: 120, problems: 10 };
  for (const details of [ALL, 50, 20, 5, 0]) yield { ...tight, details };
  const bare = { ...tight, details: 0, cell: 0, problems: 3 };
  yield bare;
  for (let room = characters; room > 0; room = Math.floor(room * 0.9))
    yield { ...bare, quietRows: 0, characters: room };
}

function renderEach<Item>(results: Item[], { characters }: Layout, render: (result: Item) => string): string[] {
  const texts: string[] = [];
  let length = 0;
  for (const result of results) {
    const text = render(result);
    texts.push(text);
    length += text.length;
    if (length > characters) break;
  }
  return texts;
}

function renderTable(results: Result[], most: number, { report }: Page, layout: Layout): string {
  const { cell } = layout;
  const namesFiles = cell > 0 && comesFromSeveralFiles(report);
  const rows = renderEach(results.slice(0, most), layout, (result) => {
    const name =
      inline(labelOf(result), cell > 0 ? 200 : 60) + (namesFiles ? `<br><sub>${inline(result.file, 100)}</sub>` : "");
    const status = `${ICONS[result.status]}&nbsp;${result.status}${result.status === "SKIP" && isBlocking(result, report) ? " (blocks)" : ""}`;
    // The cure for a SKIP is among its details. The row keeps to the cause.
    const summary = result.cause ?? summaryOf(result, report);
    const notes = cell > 0 ? [summary, ...notesOn(result, 3)].filter(Boolean) : [];
    return `| ${name} | ${result.type} | ${status} | ${notes
      .slice(0, 8)
      .map((note) => inline(note, cell))
      .join("<br>")} |`;
  });
  const table =
    rows.length > 0 && ["| Constraint | Type | Status | Findings |", "| --- | --- | --- | --- |", ...rows].join("\n");
  const rest = results.slice(rows.length);
  return [table, rest.length > 0 && `No room for ${count(rest.length, "more row")}: ${tallyOf(rest)}.`]
    .filter(Boolean)
    .join("\n\n");
}

function renderVerdict(report: Report, wasTroubled: boolean): string {
  const isClear = !callsForComment(report);
  const icon = report.result !== "pass" ? ICONS.FAIL : isClear ? ICONS.PASS : ICONS.ADVISORY;
  const errors = report.error ? 0 : report.problems.filter(({ severity }) => severity === "error").length;
  const tally = [tallyOf(report.results), errors > 0 && count(errors, "problem")].filter(Boolean).join(", ");
  const isResolved = isClear && wasTroubled && report.results.length > 0;
  const sentences = [
    report.error ? inline(report.error, 2000) : tally && `${tally}.`,
    isResolved && "Everything reported earlier is resolved.",
  ];
  return [`${icon} **${headlineOf(report)}.**`, ...sentences].filter(Boolean).join(" ");
}

function renderProblems(page: Page, layout: Layout): string {
  const problems = page.report.problems.filter(({ message }) => message !== page.report.error);
  const lines = problems
    .toSorted((a, b) => a.severity.localeCompare(b.severity))
    .slice(0, layout.problems)
    .map(
      (problem) =>
        `- **${problem.severity}** ${problem.file ? `${linkTo(problem, page)} ` : ""}${inline(problem.message, Math.max(layout.text, 300))}`,
    );
  if (problems.length > lines.length) lines.push(`- … and ${count(problems.length - lines.length, "more problem")}`);
  return lines.length > 0 ? `### Problems\n\n${lines.join("\n")}` : "";
}

function renderFooter(report: Report, { repositoryUrl, runUrl }: MarkdownOptions, isCut: boolean): string {
  const { head, base, uncommitted } = report;
  const commit = (id: string): string =>
    repositoryUrl ? `[${codeSpan(id.slice(0, 7))}](${repositoryUrl}/commit/${id})` : codeSpan(id.slice(0, 7));
  const cost = describeUsage(report);
  const notes = [
    head &&
      `Commit ${commit(head)}${uncommitted ? " with uncommitted changes" : ""}${base ? `, against ${commit(base)}` : ""}`,
    cost && inline(cost, 300),
    isCut && "Shortened to fit: the log and the JSON report hold the rest",
    runUrl && `[Run log](${runUrl})`,
  ].filter(Boolean);
  return notes.length > 0 ? `<sub>${notes.join(" · ")}</sub>` : "";
}

function* blocksOf(layout: Layout, report: Report, options: MarkdownOptions): Generator<string | false | undefined> {
  const { repositoryUrl, wasTroubled = false, history } = options;
  const page = { report, repositoryUrl, room: layout, history };
  const results = inOrderOfAttention(report);
  const pressing = results.filter(needsAttention);
  const quiet = results.length > LONG_TABLE ? results.filter((result) => !needsAttention(result)) : [];
  const detailed = pressing.slice(0, layout.details);
  // A rule that was not checked has little to add to its row, and a missing key skips them all.
  const isMinor = (result: Result): boolean => result.status === "SKIP" && !isBlocking(result, report);
  const detailsOf = (some: Result[]): string[] =>
    renderEach(sectionsOf(some), layout, (section) => renderDetails(section, page));

  yield "## Auto-Enforcer Results";
  // A finding that is still on record, though it is not in this report, is not resolved.
  yield renderVerdict(report, wasTroubled && !history?.unchecked && !history?.unrepeated.length);
  yield history && renderProgress(report, history);
  yield renderTable(results.length > LONG_TABLE ? pressing : results, ALL, page, layout);
  yield quiet.length > 0 &&
    folded(`No attention needed: ${tallyOf(quiet)}`, renderTable(quiet, layout.quietRows, page, layout));
  yield* (report.notes ?? []).slice(0, layout.problems).map((note) => `<sub>${inline(note, layout.text * 2)}</sub>`);
  const advice = approvalAdvice(report);
  yield advice && `> [!IMPORTANT]\n> ${inline(advice, 500)}`;
  yield renderProblems(page, layout);
  yield* detailsOf(detailed.filter((result) => !isMinor(result)));
  const minor = detailsOf(detailed.filter(isMinor));
  yield minor.length > 0 && folded(`Details of the ${count(minor.length, "rule")} not checked`, minor.join("\n\n"));
  if (history) yield* renderPastFindings(history, layout);
  yield renderEdits(page, layout.problems);
  yield history && renderHowToDismiss(report);
  yield renderFooter(report, options, layout.findings < FULL.findings);
}

/** The comment and the job summary, in the first layout that fits. */
export function renderMarkdown(report: Report, options: MarkdownOptions = {}): string {
  const { mostCharacters = ALL } = options;
  let text = "";
  for (const layout of layouts(mostCharacters)) {
    text = "";
    for (const block of blocksOf(layout, report, options)) {
      if (block) text += `${text && "\n"}${block}\n`;
      if (text.length > mostCharacters) break;
    }
    if (text.length <= mostCharacters) break;
  }
  return text;
}
