import { appendFileSync } from "node:fs";
import * as core from "@actions/core";
import type { Report, Status } from "../model/report.ts";
import { type Alert, listAlerts } from "../report/alerts.ts";
import { renderMarkdown } from "../report/markdown/markdown-report.ts";
import { describeEdit } from "../report/result-wording.ts";
import { logProgress, type Progress } from "../system/log.ts";
import { createCounter } from "../text/grouping.ts";
import { oneLine, withoutWorkflowCommands } from "../text/sanitize.ts";
import type { Host } from "./github-api.ts";

/** A step's summary is dropped whole above 1 MiB, and a character takes up to three bytes. */
const MOST_SUMMARY_CHARACTERS = 340_000;
/** The runner shows ten of each level for a step. */
const MOST_ANNOTATIONS = 10;
const ANNOTATE = { error: core.error, warning: core.warning, note: core.notice };

export const readInput: (name: string) => string = core.getInput;

export function runnerProgress(jobs: number): Progress {
  return logProgress(process.stdout, jobs === 1 ? { open: core.startGroup, close: core.endGroup } : undefined);
}

export function announce(level: keyof typeof ANNOTATE, message: string): void {
  ANNOTATE[level](withoutWorkflowCommands(oneLine(message)));
}

export function writeAnnotations(report: Report): void {
  const ofEdits = (report.edits ?? []).map((edit): Omit<Alert, "description" | "fingerprint"> => {
    const message = oneLine(`This edit ${describeEdit(edit)}.`);
    return { ruleId: edit.file, title: "Auto-Enforcer", level: "note", message, file: edit.file, rank: 0 };
  });
  const alerts = [...listAlerts(report), ...ofEdits];
  for (const [level, annotate] of Object.entries(ANNOTATE)) {
    // Within a rank the constraints take turns, so that one with many findings does not crowd the others out.
    const turnOf = createCounter();
    const ranked = alerts
      .filter((alert) => alert.level === level)
      .map((alert) => ({ alert, turn: turnOf(alert.ruleId) }))
      .sort((a, b) => a.alert.rank - b.alert.rank || a.turn - b.turn);
    for (const { alert } of ranked.slice(0, MOST_ANNOTATIONS)) {
      const [message = "", title, file] = [alert.message, alert.title, alert.file].map(
        (text) => text && withoutWorkflowCommands(text),
      );
      const position = file ? { startLine: alert.line, startColumn: alert.column } : {};
      annotate(message, { title, file, ...position });
    }
  }
}

export function writeSummary(report: Report, { repositoryUrl }: Host, summaryFile: string | undefined): void {
  if (summaryFile)
    appendFileSync(summaryFile, renderMarkdown(report, { repositoryUrl, mostCharacters: MOST_SUMMARY_CHARACTERS }));
}

export function writeOutputs(report: Report, reportFile: string, commentUrl: string): void {
  const total = (wanted: Status): number => report.results.filter(({ status }) => status === wanted).length;
  const outputs = {
    result: report.result,
    failed: total("FAIL"),
    advisory: total("ADVISORY"),
    skipped: total("SKIP"),
    "report-file": reportFile,
    "comment-url": commentUrl,
  };
  for (const [name, value] of Object.entries(outputs)) core.setOutput(name, value);
}
