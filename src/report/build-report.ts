import type { Subject } from "../change/subject.ts";
import { editsByFile, noUsage } from "../model/outcomes.ts";
import type { Edit, Finding, Problem, Report, Result } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { verdictOf } from "../model/verdict.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { type Mask, maskFor, oneLine } from "../text/sanitize.ts";

/** Every report passes through here, so that no rendering of it can hold a secret. */
export function masked<Value>(report: Value, mask: Mask): Value {
  const clean = (key: string, value: unknown): unknown => {
    if (key.endsWith("Usd")) return Number(Number(value).toFixed(6));
    return typeof value === "string" ? mask(value) : value;
  };
  return JSON.parse(JSON.stringify(report, clean)) as Value;
}

function mainKeysFirst({ name, id, type, status, reason, findings, ...rest }: Result): Result {
  return { name, id, type, status, reason, findings, ...rest };
}

type Contents = Pick<Report, "results" | "problems" | "usage" | "estimate"> & { notes: string[]; edits: Edit[] };
type ReportSettings = Pick<Settings, "scope" | "only" | "shard" | "fail-on" | "policy" | "approval-label" | "harness">;

export function buildReport(contents: Contents, subject: Subject, settings: ReportSettings, secrets: string[]): Report {
  const { results, problems, edits, notes, usage, estimate } = contents;
  const { scope, only, shard, policy, harness, "fail-on": failOn, "approval-label": approvalLabel } = settings;
  const workingDirectory = subject.checkout.typedFolder || undefined;
  // In a file that the base branch has changed too, a finding's line is that of the test merge.
  const anchored = (finding: Finding): Finding =>
    subject.shiftedPaths.has(finding.file ?? "") ? { ...finding, commit: finding.commit ?? subject.commit } : finding;
  const report: Report = {
    version: 1,
    result: verdictOf(results, failOn),
    base: subject.change?.base ?? null,
    head: subject.head ?? null,
    uncommitted: subject.isUncommitted || undefined,
    settings: { scope: scope.join(), failOn, policy, approvalLabel, only, shard, harness, workingDirectory },
    results: results.map((result) => ({ ...mainKeysFirst(result), findings: result.findings.map(anchored) })),
    problems: [...problems, ...subject.warnings.map((message): Problem => ({ severity: "warning", message }))],
    edits: editsByFile(edits),
    notes: notes.length > 0 ? notes : undefined,
    usage,
    estimate,
  };
  return masked(report, maskFor(secrets));
}

/** The report of a run that could not be made. */
export function errorReport(error: unknown, secrets: string[], head?: string): Report {
  const isExpected = error instanceof RunError;
  const message = isExpected
    ? error.message
    : `Auto-Enforcer failed unexpectedly: ${messageOf(error)}. Run it again, and report it if it recurs.`;
  const text = oneLine(message);
  const report: Report = {
    version: 1,
    result: "error",
    error: text,
    base: null,
    head: head ?? null,
    results: [],
    problems: [{ severity: "error", message: text }],
    usage: noUsage(""),
  };
  return masked(report, maskFor(secrets));
}
