import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Report } from "../model/report.ts";
import type { ActionSettings, Environment } from "../model/settings.ts";
import { saveReport } from "../report/save-report.ts";
import { renderText } from "../report/text-report.ts";
import { writeThrough } from "../system/log.ts";
import { messageOf } from "../text/run-error.ts";
import type { Mask } from "../text/sanitize.ts";
import { applyDismissals } from "./apply-dismissals.ts";
import { cureFor, type Host } from "./github-api.ts";
import { publishComment } from "./pull-request-comment.ts";
import type { Event } from "./read-event.ts";
import { announce, readInput, writeAnnotations, writeOutputs, writeSummary } from "./runner-io.ts";

/** What is known by the end of a run. One that failed early may know neither its settings nor its event. */
export interface Audience {
  env: Environment;
  host: Host;
  mask: Mask;
  options?: ActionSettings;
  event?: Event;
}

async function comment(report: Report, { host, mask, options, event }: Audience): Promise<string | undefined> {
  if (event?.change.kind !== "pull-request" || !options || options["comment-mode"] === "never") return undefined;
  const { number, head } = event.change;
  // Shards that each comment must not overwrite one another.
  const key = [options["comment-key"], readInput("shard")].filter(Boolean).join(" ");
  try {
    const posted = await publishComment(report, host, {
      number,
      head,
      key,
      always: options["comment-mode"] === "always",
    });
    if ("url" in posted) return posted.url;
    announce(
      "note",
      `The comment was left as it is, because the pull request has moved on to ${posted.supersededBy.slice(0, 7)}.`,
    );
  } catch (error) {
    const failure = `The comment could not be posted (${messageOf(error)}).`;
    announce("warning", mask(`${failure} The verdict stands, and the job summary has the report. ${cureFor(error)}`));
  }
  return undefined;
}

/** Sends the report everywhere that it goes, and gives it back as it finally stands. */
export async function publish(checked: Report, audience: Audience): Promise<Report> {
  const { env, host, options, event, mask } = audience;
  const judged =
    event?.change.kind === "pull-request" ? await applyDismissals(checked, host, event.change.number, mask) : checked;
  const reportFile =
    readInput("report-file") || join(env.RUNNER_TEMP || tmpdir(), `auto-enforcer-${randomUUID()}.json`);
  const report = saveReport(judged, reportFile, readInput("sarif-file"));
  await writeThrough(process.stdout, renderText(report, false));
  writeSummary(report, host, env.GITHUB_STEP_SUMMARY);
  // The comment goes before the annotations, so that its own warning is not the one that the runner drops.
  writeOutputs(report, reportFile, await comment(report, audience));
  if (options?.annotations !== "false" || report.error) writeAnnotations(report);
  return report;
}
