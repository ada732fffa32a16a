import { join } from "node:path";
import { openCheckout } from "./change/checkout.ts";
import { eventSubject } from "./change/event-subject.ts";
import { credentialsIn } from "./commands/command-environment.ts";
import { enforce } from "./enforce.ts";
import { confirmed, recordOf, withoutUnconfirmedApproval } from "./github/approval.ts";
import { readHost } from "./github/github-api.ts";
import { launcherFor } from "./github/launcher.ts";
import { type Audience, publish } from "./github/publish-report.ts";
import { readEvent } from "./github/read-event.ts";
import { readInput, runnerProgress } from "./github/runner-io.ts";
import type { Report } from "./model/report.ts";
import { ACTION_SETTINGS, readSettings, SETTINGS } from "./model/settings.ts";
import { EXIT_CODES } from "./model/verdict.ts";
import { errorReport } from "./report/build-report.ts";
import { readAccess } from "./review/claude/access.ts";
import { todayInUtc } from "./system/clock.ts";
import { cancelOnSignals } from "./system/signals.ts";
import { maskFor } from "./text/sanitize.ts";

const { env } = process;
const signal = cancelOnSignals();
const token = readInput("github-token") || undefined;
const secrets = [readInput("anthropic-api-key"), token ?? "", ...credentialsIn(env, readInput)].filter(Boolean);
const audience: Audience = { env, host: readHost(env, token), mask: maskFor(secrets) };
const eventHead = (): string | undefined =>
  audience.event?.change.kind === "none" ? env.GITHUB_SHA : audience.event?.change.head;

async function check(): Promise<Report> {
  audience.options = readSettings(ACTION_SETTINGS, readInput, env);
  const sent = await readEvent(env, audience.host);
  audience.event = sent;
  const settings = readSettings(SETTINGS, readInput, env);
  if (settings["merge-reports"]) {
    const { mergeReportFiles } = await import("./report/load-reports.ts");
    return mergeReportFiles(
      settings["merge-reports"],
      settings,
      { head: eventHead(), spansRuns: env.GITHUB_EVENT_NAME === "workflow_run" },
      secrets,
      (report) => confirmed(report, sent, env),
    );
  }
  const { event, warnings } = withoutUnconfirmedApproval(sent, settings, env);
  const { change, pullRequest, isPastGate, refusesCommands } = event;
  const credentials = token ? { serverUrl: audience.host.serverUrl, token } : undefined;
  const checkout = await openCheckout(settings["working-directory"], { env, credentials, signal });
  const subject = await eventSubject(checkout, change);
  const report = await enforce(
    { ...subject, warnings: [...subject.warnings, ...warnings] },
    {
      settings,
      occasion: { pullRequest, isPastGate, refusesCommands, today: todayInUtc() },
      claude: readAccess(settings, { ...env, ANTHROPIC_API_KEY: audience.options["anthropic-api-key"] }),
      cli: { path: join(__dirname, "cli.js"), launcher: launcherFor(env) },
      planOnly: false,
      controls: { secrets, signal, progress: runnerProgress(settings.jobs) },
    },
  );
  return { ...report, pullRequest: recordOf(event, settings) };
}

async function main(): Promise<void> {
  const report = await check().catch((error: unknown) => errorReport(error, secrets, eventHead()));
  // A cancelled run has no verdict to put in the comment's place, and a newer run is usually on its way.
  const { result } = await publish(report, signal.aborted ? { ...audience, event: undefined } : audience);
  process.exitCode = EXIT_CODES[result];
}

void main();
