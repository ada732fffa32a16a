import type { Report, Result } from "../model/report.ts";
import type { Environment, Settings } from "../model/settings.ts";
import { digestOf } from "../text/digest.ts";
import { RunError } from "../text/run-error.ts";
import type { Event } from "./read-event.ts";

// A label that was taken off must not go on approving, and a re-run still has the event that carried it.

function hasLabel({ pullRequest }: Event, label: string): boolean {
  return pullRequest.labels?.some((each) => each.toLowerCase() === label.toLowerCase()) ?? false;
}

function digestOfText({ pullRequest: { title, description, labels } }: Event): string {
  return digestOf(JSON.stringify([title, description, labels?.toSorted()]));
}

function isUnconfirmedRerun({ staleBecause }: Event, env: Environment): boolean {
  return staleBecause !== undefined && Number(env.GITHUB_RUN_ATTEMPT) > 1;
}

/** A job whose report is merged later leaves the label to the job that publishes. Any other does without it. */
export function withoutUnconfirmedApproval(
  event: Event,
  settings: Settings,
  env: Environment,
): { event: Event; warnings: string[] } {
  const label = settings["approval-label"];
  if (!isUnconfirmedRerun(event, env) || !hasLabel(event, label) || settings.only || settings.shard)
    return { event, warnings: [] };
  const labels = event.pullRequest.labels?.filter((each) => each.toLowerCase() !== label.toLowerCase());
  const message = `The label ${label} does not count in this re-run, because the pull request could not be read (${event.staleBecause}). Take it off and add it again, which starts a new run.`;
  return { event: { ...event, pullRequest: { ...event.pullRequest, labels } }, warnings: [message] };
}

/** What a report keeps of the pull request, for the job that merges it. */
export function recordOf(event: Event, settings: Settings): Report["pullRequest"] {
  if (event.change.kind !== "pull-request") return undefined;
  return {
    digest: digestOfText(event),
    approved: settings.policy === "base" && hasLabel(event, settings["approval-label"]),
  };
}

/** Whether the base's rules might have blocked what the approval let through. */
function restsOnApproval({ pullRequest, results }: Report): boolean {
  const isWeakened = results.some(({ type }) => type === "policy");
  const isExcused = ({ type, from, status, waivers }: Result): boolean =>
    type === "deterministic" && (waivers !== undefined || (from === "base" && status !== "PASS"));
  return pullRequest?.approved === true && isWeakened && results.some(isExcused);
}

/** Holds one job's report to the pull request as it is now. */
export function confirmed(report: Report, event: Event, env: Environment): Report {
  if (event.change.kind !== "pull-request" || !report.pullRequest || !report.settings) return report;
  const label = report.settings.approvalLabel;
  if (restsOnApproval(report) && (!hasLabel(event, label) || isUnconfirmedRerun(event, env))) {
    const fate = hasLabel(event, label) ? `cannot be confirmed (${event.staleBecause})` : "has been taken off";
    throw new RunError(
      `The jobs counted the label ${label}, which ${fate}`,
      "Start a new run, by a push or a change of label: a re-run gets the old event.",
    );
  }
  if (event.staleBecause !== undefined || report.pullRequest.digest === digestOfText(event)) return report;
  const note = "reviewed before the last edit of the title, description or labels";
  const results = report.results.map((result) =>
    result.review ? { ...result, notes: [...(result.notes ?? []), note] } : result,
  );
  return { ...report, results };
}
