import { labelOf } from "../model/outcomes.ts";
import type { Report, Result } from "../model/report.ts";
import { needsAttention } from "../model/verdict.ts";
import { groupBy } from "../text/grouping.ts";
import { constraintKey, inOrderOfAttention, notesOn, STATUS_WORDS, summaryOf } from "./result-wording.ts";

/** One line of a table for people. A weakened constraint has several results, and one row. */
export interface TableRow {
  name: string;
  type: string;
  /** Where it comes from, if the report has rows from several places. */
  origin: string | undefined;
  /** The result that gives the row its status. */
  main: Result;
  results: Result[];
}

function originOf({ file, folder }: Result): string {
  return folder && !file.startsWith(`${folder}/`) ? `${file}, in ${folder}` : file;
}

/** The notice of a weakening comes first, then the base's version, and then the change's own. */
function rankOf({ type, from }: Result): number {
  if (type === "policy") return 0;
  return from ? 1 : 2;
}

/** What needs attention comes first. */
export function rowsOf(report: Report): TableRow[] {
  const notices = report.results.filter(({ type, status }) => type === "policy" && status === "ADVISORY");
  // A plan shows each run that it would make.
  const weakened = new Set(report.estimate ? [] : notices.map(constraintKey));
  const groups = groupBy(inOrderOfAttention(report), (result): unknown[] => [
    weakened.has(constraintKey(result)) ? constraintKey(result) : result,
  ]);
  const hasSeveralOrigins = new Set(report.results.map(originOf)).size > 1;
  return [...groups.values()].flatMap((results) => {
    const [main] = results;
    if (!main) return [];
    const origin = hasSeveralOrigins || main.folder ? originOf(main) : undefined;
    if (!weakened.has(constraintKey(main))) return { name: labelOf(main), type: main.type, origin, main, results };
    const types = new Set(results.map(({ type }) => type).filter((type) => type !== "policy"));
    const type = [...types].join(" + ") || "rule change";
    return { name: main.name, type, origin, main, results: results.toSorted((a, b) => rankOf(a) - rankOf(b)) };
  });
}

/** Counts the rows by their status, as in "1 failed, 2 passed". */
export function tallyOf(rows: TableRow[]): string {
  const byWord = groupBy(rows, ({ main }) => [main.planned ? "would run" : STATUS_WORDS[main.status]]);
  const words = ["would run", ...Object.values(STATUS_WORDS)].filter((word) => byWord.has(word));
  return words.map((word) => `${byWord.get(word)?.length} ${word}`).join(", ");
}

/** A row in a few phrases. The comment leaves out the advice for a SKIP, and gives it in the details. */
export function phrasesOf({ results }: TableRow, report: Report, mostFiles: number, leavesOutAdvice = false): string[] {
  const isWeakened = results.length > 1;
  const phrases = results.flatMap((result) => {
    if (isWeakened && !needsAttention(result)) return [];
    const summary = (leavesOutAdvice && result.status === "SKIP" && result.cause) || summaryOf(result, report);
    const isOfEditedVersion = isWeakened && result.type !== "policy" && !result.from && summary;
    return [isOfEditedVersion ? `as edited: ${summary}` : summary, ...notesOn(result, mostFiles)];
  });
  return [...new Set(phrases.filter(Boolean))];
}
