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
import type { Approval } from "./comment/hidden-lines.ts";
import { markersFor, type PullRequest } from "./comment/marker.ts";
import { publishComment } from "./comment/publish-comment.ts";
import { applyDismissals } from "./dismissals/apply-dismissals.ts";
import { adviceFor, type Host } from "./github-api.ts";
import { type Event, isPullEvent } from "./read-event.ts";
import { announce, readInput, writeAnnotations, writeOutputs, writeSummary } from "./runner-io.ts";

/** What is known by the end of a run. One that failed early may know neither its settings nor its event. */
export interface Publication {
  env: Environment;
  host: Host;
  mask: Mask;
  options?: ActionSettings;
  event?: Event;
  /** The working directory, from the repository's root. */
  folder?: string;
  approvals: Approval[];
}

/** Makes a handler that warns of an error, which then changes no verdict. */
type WarnOf = (what: string) => (error: unknown) => undefined;

/** Gives the comment's address, if there is a comment. */
async function comment(report: Report, pull: PullRequest, publication: Publication, warn: WarnOf): Promise<string> {
  const mode = publication.options?.["comment-mode"] ?? "never";
  if (mode === "never") return "";
  const target = { ...pull, always: mode === "always", approvals: publication.approvals };
  const posted = await publishComment(report, target).catch(warn("The comment could not be posted"));
  const head = posted?.supersededBy?.slice(0, 7);
  if (head) announce("note", `The comment was left as it is, because the pull request has moved on to ${head}.`);
  return posted?.url ?? "";
}

/** Sends the report everywhere that it goes, and gives it back as it finally stands. */
export async function publish(checked: Report, publication: Publication): Promise<Report> {
  const { env, host, options, event, folder, mask } = publication;
  const warn: WarnOf = (what) => (error) => {
    const failure = `${what} (${messageOf(error)}).`;
    announce("warning", mask(`${failure} The verdict stands, and the job summary has the report. ${adviceFor(error)}`));
  };
  const pull =
    isPullEvent(event) && !event.isClosed
      ? { ...event.change, host, markers: markersFor(checked, readInput, folder) }
      : undefined;
  const judged = pull ? await applyDismissals(checked, pull, mask) : checked;
  const reportFile =
    readInput("report-file") || join(env.RUNNER_TEMP || tmpdir(), `auto-enforcer-${randomUUID()}.json`);
  const report = saveReport(judged, reportFile, readInput("sarif-file"));
  await writeThrough(process.stdout, renderText(report, false));
  writeSummary(report, host, env.GITHUB_STEP_SUMMARY);
  // The comment goes before the annotations, so that its own warning is not the one that the runner drops.
  writeOutputs(report, reportFile, pull ? await comment(report, pull, publication, warn) : "");
  if (pull && options?.threads === "true") {
    const { publishThreads } = await import("./threads/publish-threads.ts");
    await publishThreads(report, pull, warn).catch(warn("The threads could not be brought up to date"));
  }
  if (options?.annotations !== "false" || report.error) writeAnnotations(report);
  return report;
}
