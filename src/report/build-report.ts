import type { Subject } from "../change/subject.ts";
import type { Problem, Report, Result, Usage } from "../model/report.ts";
import type { Run } from "../model/run.ts";
import { verdictOf } from "../model/verdict.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { type Mask, maskFor, oneLine } from "../text/sanitize.ts";

export function noUsage(model: string): Usage {
  return {
    model,
    requests: 0,
    inputTokens: 0,
    cacheWriteTokens: 0,
    cacheReadTokens: 0,
    outputTokens: 0,
    reusedAnswers: 0,
    costUsd: 0,
  };
}

/** Every report passes through here, so that no rendering of it can hold a secret. */
export function masked(report: Report, mask: Mask): Report {
  const clean = (key: string, value: unknown): unknown => {
    if (key === "costUsd") return Number(Number(value).toFixed(6));
    return typeof value === "string" ? mask(value) : value;
  };
  return JSON.parse(JSON.stringify(report, clean)) as Report;
}

interface Ingredients {
  subject: Subject;
  run: Run;
  policy: "base" | "head";
  results: Result[];
  problems: Problem[];
  notes: string[];
  usage: Usage;
  estimate: Usage | undefined;
}

export function buildReport({ subject, run, policy, results, problems, notes, usage, estimate }: Ingredients): Report {
  const { scope, only, shard, "fail-on": failOn, "approval-label": approvalLabel } = run.settings;
  const anchored = results.map(({ name, id, type, status, reason, findings, ...rest }) => ({
    ...{ name, id, type, status, reason },
    findings: findings.map((finding) =>
      subject.shiftedPaths.has(finding.file ?? "") ? { ...finding, commit: finding.commit ?? subject.commit } : finding,
    ),
    ...rest,
  }));
  const report: Report = {
    version: 1,
    result: verdictOf(results, failOn),
    base: subject.change?.base ?? null,
    head: subject.head ?? null,
    uncommitted: subject.isUncommitted || undefined,
    settings: { scope: scope.join(), failOn, policy, approvalLabel, only, shard },
    results: anchored,
    problems: [...problems, ...subject.warnings.map((message): Problem => ({ severity: "warning", message }))],
    notes: notes.length > 0 ? notes : undefined,
    usage,
    estimate: run.planOnly ? (estimate ?? usage) : undefined,
  };
  return masked(report, maskFor(run.secrets));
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
