import type { Finding, Report, Result } from "../../model/report.ts";
import { count } from "../../text/phrases.ts";
import type { FindingHistory } from "../history/finding-history.ts";
import { placeOf } from "../result-wording.ts";
import { codeSpan, encodePath } from "./escape.ts";

const ALL = Number.POSITIVE_INFINITY;

/** How much is shown where there is room for everything. */
export const FULL_LIMITS = {
  findings: 50,
  /** The limit on an agent rule's findings. It is higher because a reader needs each one's id to dismiss it. */
  places: 200,
  problems: 50,
  /** The rows that get a section of their own. */
  details: ALL,
  /** The rows that need no attention. */
  quietRows: ALL,
  /** In characters, as are the rest. */
  output: 12_500,
  text: 2000,
  cell: 300,
  /** A table or a list of sections ends once it is longer than this. */
  characters: ALL,
};

export type Limits = typeof FULL_LIMITS;

export interface Page {
  report: Report;
  limits: Limits;
  /** An address such as https://github.com/owner/name. Without it nothing is linked. */
  repositoryUrl?: string;
  runUrl?: string;
  /** Only the comment has one. */
  history?: FindingHistory;
  /** An earlier comment had something to say. */
  hasReportedBefore?: boolean;
}

/** A list's items, and a last one that says how many were left out. */
export function withRest(items: string[], leftOut: number, noun: string): string[] {
  return leftOut > 0 ? [...items, `- … and ${count(leftOut, `more ${noun}`)}`] : items;
}

export function linkToCommit(commit: string, repositoryUrl: string | undefined): string {
  const label = codeSpan(commit.slice(0, 7));
  return repositoryUrl ? `[${label}](${repositoryUrl}/commit/${commit})` : label;
}

export function linkToRule({ file, line, from, type }: Result, page: Page, label: string): string {
  const isOfBase = from === "base" || type === "policy";
  return linkTo({ file, line, commit: (isOfBase && page.report.base) || undefined }, page, label);
}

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
