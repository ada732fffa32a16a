import type { ChangedFile } from "../../model/change.ts";
import { createStock } from "../../text/grouping.ts";
import type { ToolFinding } from "../output/select-findings.ts";

/** Dates, ids and counts, which differ between two runs that say the same. Each pattern builds on those above it. */
const VARYING: [RegExp, string][] = [
  [/\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|[AP]M)\b/g, "0"],
  [/\b(?=[a-f]*\d)[\da-f]{7,}\b|\d+(?:[.,:]\d+)*|…/g, "0"],
  [/ ?\([^()]*0[^()]*\)/g, ""],
  // "1 error" and "3 errors, 2 warnings" are both a count.
  [/\b0(?:[ %]?[a-zµ]+)?(?:[,|;]? ?(?:\| |and )?0(?:[ %]?[a-zµ]+)?)*/g, "0"],
  [/\b(?:is|are|was|were|has|have)\b|s\b|([=_⎯─-])\1+/g, ""],
];

function normalised(line: string): string {
  return VARYING.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), line);
}

/** The lines of the change's run that the base's run lacks, with times, counts and renamed files normalised. */
export function linesNotIn(old: string[], current: string[], findings: ToolFinding[], files: ChangedFile[]): string[] {
  const newNames = new Map(files.map(({ oldPath, path }) => [oldPath, path]));
  // The base's checker prints its old name on the change's code too, unless another file has taken that name.
  const freedNames = new Map(newNames);
  for (const { path } of files) freedNames.delete(path);
  const withNames = (line: string, names: Map<string, string>): string =>
    normalised(line.replace(/[\w@./-]*\w/g, (word) => names.get(word) ?? word));
  const wasPrinted = createStock(old.map((line) => withNames(line, newNames)));
  // Many tools quote a finding's line after its number, and some repeat its message after a count.
  const quoted = new Set(findings.flatMap(({ source, message }) => [source.replace(/\s+/g, " "), message]));
  const isQuote = (line: string): boolean => quoted.has(line) || quoted.has(line.replace(/^\d+ /, ""));
  return current.filter((line) => !wasPrinted(withNames(line, freedNames)) && !isQuote(line));
}
