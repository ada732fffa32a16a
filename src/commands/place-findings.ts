import { createLineMap, readLineMap } from "../change/diff/line-map.ts";
import type { Repository } from "../change/git/git.ts";
import type { Subject } from "../change/subject.ts";
import type { Change } from "../model/change.ts";
import { rankOfNearness } from "../model/outcomes.ts";
import type { Finding, Outcome } from "../model/report.ts";
import { clip } from "../text/phrases.ts";
import { redactText } from "../text/redact.ts";
import { RunError } from "../text/run-error.ts";
import { type Mask, printable } from "../text/sanitize.ts";
import type { ToolFinding } from "./output/select-findings.ts";

const MOST_FINDINGS = 1000;

/** Makes the test of whether a finding is on a line that the change adds, or else in a file that it changes. */
export async function nearnessTo(
  repository: Repository,
  change: Change | undefined,
  findings: ToolFinding[],
): Promise<(finding: ToolFinding) => Finding["changed"]> {
  if (!change || findings.length === 0) return () => undefined;
  const named = new Set(findings.map(({ file }) => file));
  const changed = new Set(
    change.files.flatMap(({ path, status }) => (status !== "deleted" && named.has(path) ? path : [])),
  );
  const locate = await readLineMap(repository, change, findings).catch((error: unknown) => {
    // Past the limit on a diff, the findings are still right, and only less finely ordered.
    if (error instanceof RunError && !repository.signal?.aborted) return createLineMap(change.files, []);
    throw error;
  });
  return ({ file = "", line }) => {
    if (!changed.has(file)) return undefined;
    return locate("head", file, line).hunk === undefined ? "file" : "line";
  };
}

/** The findings that a report keeps: errors before warnings and, of each, the change's own first. */
export async function placeFindings(
  findings: ToolFinding[],
  subject: Subject,
  mask: Mask,
): Promise<Pick<Outcome, "findings" | "moreFindings" | "findingCounts">> {
  const nearnessOf = await nearnessTo(subject.checkout, subject.change, findings);
  const placed = findings.map((finding) => ({ finding, changed: nearnessOf(finding) }));
  const rankOf = ({ finding, changed }: (typeof placed)[number]): number =>
    (finding.isWarning ? 3 : 0) + rankOfNearness(changed);
  const listed = placed.sort((a, b) => rankOf(a) - rankOf(b)).slice(0, MOST_FINDINGS);
  const total = (wanted: Finding["changed"]): number => placed.filter(({ changed }) => changed === wanted).length;
  const counts = { onChangedLines: total("line"), inChangedFiles: total("file"), elsewhere: total(undefined) };
  return {
    findings: listed.map(({ finding: { file, line, column, message, source }, changed }) => {
      // A secret scanner points to lines that must not be repeated.
      const quote = clip(redactText(printable(source), mask, file ?? "").trim(), 200) || undefined;
      return { file, line, column, message, quote, changed };
    }),
    moreFindings: placed.length - listed.length || undefined,
    findingCounts: subject.change && findings.some(({ file }) => file) ? counts : undefined,
  };
}
