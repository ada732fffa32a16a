import { resolve } from "node:path";
import { currentBranch, findCheckout, resolveCommit } from "../change/checkout.ts";
import { eventSubject } from "../change/event-subject.ts";
import { localSubject } from "../change/local-subject.ts";
import type { Report } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { EXIT_CODES } from "../model/verdict.ts";
import { enforceInPackages, nearestFolder, openWorkingDirectory } from "../monorepo.ts";
import { errorReport } from "../report/build-report.ts";
import { renderCodeQuality, renderSarif, toJson } from "../report/data-formats.ts";
import { renderMarkdown } from "../report/markdown/markdown-report.ts";
import { saveReport } from "../report/save-report.ts";
import { renderText } from "../report/text-report.ts";
import { Cancelled, cancelOnSignals } from "../system/signals.ts";
import { withoutWorkflowCommands } from "../text/sanitize.ts";
import { type Flags, secretsFrom, settingsFrom, textFlag } from "./flags.ts";
import { readPipeline } from "./gitlab-pipeline.ts";
import { atNearestHarness, localRun } from "./local-run.ts";
import { NO_PROGRESS, terminalProgress, usesColour } from "./terminal.ts";

const RENDERERS: Record<string, (report: Report) => string> = {
  text: (report) => (report.error && report.results.length === 0 ? "" : renderText(report, usesColour(process.stdout))),
  json: toJson,
  markdown: (report) => withoutWorkflowCommands(renderMarkdown(report)),
  sarif: renderSarif,
  gitlab: renderCodeQuality,
};

const EMPTY_CHANGE =
  "No file differs from the base, so a rule about the change had nothing to look at. To check earlier commits, pass --base.";

async function merge(glob: string, settings: Settings, flags: Flags, secrets: string[]): Promise<Report> {
  const { mergeReportFiles } = await import("../report/load-reports.ts");
  const checkout = await findCheckout(nearestFolder(settings["working-directory"]), { env: process.env });
  const ref = textFlag(flags, "head");
  const head = ref ? ((checkout && (await resolveCommit(checkout, ref))) ?? ref) : checkout?.head;
  return mergeReportFiles(glob, settings, { head, spansRuns: false }, secrets);
}

async function makeReport(flags: Flags, secrets: string[], signal: AbortSignal): Promise<Report> {
  const { env } = process;
  const settings = settingsFrom(flags);
  if (settings["merge-reports"]) return merge(settings["merge-reports"], settings, flags, secrets);

  const opened = await openWorkingDirectory(settings["working-directory"], { env, signal });
  const checkout = atNearestHarness(opened.checkout, flags);
  const progress = flags.quiet ? NO_PROGRESS : terminalProgress(settings.jobs);
  const run = localRun(checkout, settings, { secrets, signal, progress });
  const pipeline = readPipeline(env);
  const [base, head] = [textFlag(flags, "base"), textFlag(flags, "head")];
  const outputs = [settings["report-file"], settings["sarif-file"], settings.trace, settings["cache-dir"]].flatMap(
    (path) => (path ? resolve(path) : []),
  );
  const request = {
    base: base ?? pipeline.base,
    head,
    staged: flags.staged === true,
    mayFetch: !base && pipeline.base !== undefined,
    outputs,
  };
  // Only the review reads the branch's name.
  const needsBranch = !run.claude.unavailableReason || flags.plan;
  const [subject, branch] = await Promise.all([
    pipeline.isScheduled && !base ? eventSubject(checkout, { kind: "none" }) : localSubject(checkout, request),
    head ?? (needsBranch ? currentBranch(checkout) : undefined),
  ]);
  // A periodic run on the default branch has no change, which is not the same as an empty one that passes.
  const isPeriodic =
    settings.scope.some((scope) => ["weekly", "manual"].includes(scope)) && subject.change?.files.length === 0;
  const report = await enforceInPackages(isPeriodic ? { ...subject, change: undefined } : subject, opened.glob, {
    ...run,
    context: {
      ...run.context,
      pullRequest: { branch, ...pipeline.mergeRequest },
      isPastGate: pipeline.isMergeTrain,
      reviewUnreadBecause: pipeline.isMergeTrain ? "nobody reads a review in a merge train" : undefined,
    },
    planOnly: flags.plan === true,
  });
  const isEmpty = !isPeriodic && subject.change?.files.length === 0;
  return isEmpty ? { ...report, notes: [...(report.notes ?? []), EMPTY_CHANGE] } : report;
}

export async function check(flags: Flags): Promise<number> {
  const secrets = secretsFrom(flags);
  const signal = cancelOnSignals();
  const made = await makeReport(flags, secrets, signal).catch((error: unknown) => errorReport(error, secrets));
  if (signal.reason instanceof Cancelled) throw signal.reason;
  const report = saveReport(made, textFlag(flags, "report-file"), textFlag(flags, "sarif-file"));
  process.stdout.write((RENDERERS[textFlag(flags, "format") ?? ""] ?? toJson)(report));
  if (report.error) process.stderr.write(`error: ${withoutWorkflowCommands(report.error)}\n`);
  return EXIT_CODES[report.result];
}
