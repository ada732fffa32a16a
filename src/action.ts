import { join } from "node:path";
import { eventSubject } from "./change/event-subject.ts";
import { credentialsIn } from "./commands/environment/command-environment.ts";
import { applyApproval, confirmReport, dependsOnApproval, digestOfText, findApproval } from "./github/approval.ts";
import type { Approval } from "./github/comment/hidden-lines.ts";
import { readHost } from "./github/github-api.ts";
import { launcherFor } from "./github/launcher.ts";
import { locateFindings } from "./github/locate-findings.ts";
import { type Publication, publish } from "./github/publish-report.ts";
import { type Event, isPullEvent, noPullRequestAt, readEvent, warningsAbout } from "./github/read-event.ts";
import { readInput, runnerProgress } from "./github/runner-io.ts";
import type { Report } from "./model/report.ts";
import { ACTION_SETTINGS, readSettings, SETTINGS, type Settings } from "./model/settings.ts";
import { EXIT_CODES } from "./model/verdict.ts";
import { enforceInPackages, openWorkingDirectory } from "./monorepo.ts";
import { errorReport } from "./report/build-report.ts";
import { readAccess } from "./review/claude/access.ts";
import { todayInUtc } from "./system/clock.ts";
import { cancelOnSignals } from "./system/signals.ts";
import { packLineDigests } from "./text/digest.ts";
import { maskFor } from "./text/sanitize.ts";

const { env } = process;
const signal = cancelOnSignals();
const token = readInput("github-token") || undefined;
const secrets = [readInput("anthropic-api-key"), token ?? "", ...credentialsIn(env, readInput)].filter(Boolean);
const publication: Publication = { env, host: readHost(env, token), mask: maskFor(secrets), approvals: [] };
const eventHead = (): string | undefined =>
  publication.event?.change.kind === "none" ? env.GITHUB_SHA : publication.event?.change.head;

/** Looks up what a label approves, once, and keeps it for the comment to record. */
async function approvalBy(label: string, event: Event): Promise<Approval | undefined> {
  const known = publication.approvals.find((each) => each.label === label);
  const approval = known ?? (await findApproval(label, event, publication.host));
  if (approval && !known) publication.approvals.push(approval);
  return approval;
}

async function merge(glob: string, settings: Settings, event: Event): Promise<Report> {
  const { mergeReportFiles } = await import("./report/load-reports.ts");
  const expected = { head: eventHead(), spansRuns: isPullEvent(event) && event.isWorkflowRun === true };
  return mergeReportFiles(glob, settings, expected, secrets, async (report) => {
    const label = report.pullRequest?.approved && report.settings?.approvalLabel;
    return confirmReport(report, event, label ? await approvalBy(label, event) : undefined);
  });
}

async function check(settings: Settings, event: Event, approval: Approval | undefined): Promise<Report> {
  const credentials = token ? { serverUrl: publication.host.serverUrl, token } : undefined;
  const { checkout, glob } = await openWorkingDirectory(settings["working-directory"], { env, credentials, signal });
  publication.folder = glob ?? checkout.typedFolder;
  const subject = await eventSubject(checkout, event.change);
  const { pullRequest, approved, warning } = await applyApproval(approval, event, subject, settings);
  const warnings = [...subject.warnings, ...(warning ? [warning] : []), ...warningsAbout(event, subject.commit)];
  const { isPastGate, refusesCommands, reviewUnreadBecause } = event;
  const report = await enforceInPackages({ ...subject, warnings }, glob, {
    settings,
    context: { pullRequest, isPastGate, refusesCommands, reviewUnreadBecause, today: todayInUtc() },
    approved,
    claude: readAccess(settings, { ...env, ANTHROPIC_API_KEY: publication.options?.["anthropic-api-key"] }),
    cli: { path: join(__dirname, "cli.js"), launcher: launcherFor(env) },
    planOnly: false,
    controls: { secrets, signal, progress: runnerProgress(settings.jobs) },
  });
  if (!isPullEvent(event)) return report;
  return {
    ...(await locateFindings(report, subject)),
    pullRequest: {
      digest: digestOfText(event),
      approved: approval !== undefined && !warning,
      approvedCommit: approval?.commit,
      fileDigests: packLineDigests(subject.change?.files.map(({ path }) => path) ?? []),
    },
  };
}

async function run(): Promise<Report> {
  publication.options = readSettings(ACTION_SETTINGS, readInput, env);
  const event = await readEvent(env, publication.host);
  publication.event = event;
  const settings = readSettings(SETTINGS, readInput, env);
  const approval = settings.policy === "base" ? await approvalBy(settings["approval-label"], event) : undefined;
  // This comes after the approval is looked up, because no other run may be able to record what a fork's label approved.
  if (isPullEvent(event) && event.isWorkflowRun && event.isSuperseded) throw noPullRequestAt(event.change.head);
  const reports = settings["merge-reports"];
  if (reports) return merge(reports, settings, event);
  const report = await check(settings, event, approval);
  if (approval?.at !== 0 || !dependsOnApproval(report)) return report;
  // The approved commit was only inferred, and an earlier run may have recorded the true one in the meantime.
  const recorded = await findApproval(approval.label, event, publication.host);
  return recorded?.commit === approval.commit ? report : check(settings, event, recorded);
}

async function main(): Promise<void> {
  const report = await run().catch((error: unknown) => errorReport(error, secrets, eventHead()));
  // A cancelled run has no verdict to put in the comment's place, and a newer run is usually on its way.
  const { result } = await publish(report, signal.aborted ? { ...publication, event: undefined } : publication);
  process.exitCode = EXIT_CODES[result];
}

void main();
