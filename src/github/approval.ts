import { eventSubject, mergeOnto } from "../change/event-subject.ts";
import type { Subject } from "../change/subject.ts";
import type { Report, Result } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { digestOf } from "../text/digest.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { type Approval, hasHiddenLine, readRecord } from "./comment/hidden-lines.ts";
import { type Host, isDenied, onlyOurs, type PullApi, statusOf, withPull } from "./github-api.ts";
import { type Event, isPullEvent, type PullEvent, RUN_DELAY_MS } from "./read-event.ts";

// A label approves one commit, for one base branch. They are learnt from GitHub or from our own comment, and never
// from a report, which the pull request's commands could have written.

const ADD_AGAIN = "Take it off and add it again, which starts a new run.";

function isSameLabel(a: string, b: string | undefined): boolean {
  return a.toLowerCase() === b?.toLowerCase();
}

/** A re-run gets the first run's event, which may list a label that has since been taken off. */
function isUnconfirmedRerun({ isRerun, staleBecause }: PullEvent): boolean {
  return isRerun === true && staleBecause !== undefined;
}

async function lastAdded(label: string, number: number, host: Host): Promise<{ by?: string; at: number }> {
  const events = await withPull(host, number, (api) => api.listEvents());
  const last = events.findLast(
    (each) => each.event === "labeled" && "label" in each && isSameLabel(label, each.label.name),
  );
  return { by: last?.actor?.login, at: last ? Date.parse(last.created_at) : 0 };
}

/** The approval of this run's own commit, if the label is known to have been added while that was the head. */
async function approvalOfHead(label: string, event: PullEvent, host: Host): Promise<Approval | undefined> {
  const { change, trigger, isRerun, isSuperseded, newLabels } = event;
  const approval = { label, commit: change.head, baseBranch: trigger.baseBranch, at: trigger.at };
  if (isSameLabel(label, trigger.label)) return approval;
  if (trigger.actor) {
    const { by, at } = await lastAdded(label, change.number, host);
    const startedTheRun = by === trigger.actor && at <= trigger.at && trigger.at <= at + RUN_DELAY_MS;
    return startedTheRun ? { ...approval, at } : undefined;
  }
  // In a workflow that no label starts, a re-run is how a label is made to count.
  if (!isRerun || isSuperseded) return undefined;
  const isNew = newLabels?.some((each) => isSameLabel(each, label));
  const isAddedSince = isNew || (await lastAdded(label, change.number, host)).at > trigger.at;
  return isAddedSince ? { ...approval, baseBranch: change.baseBranch } : undefined;
}

/** From all of our comments, since a job whose report is merged later does not know which will be its own. */
async function recordedApprovals(label: string, api: PullApi): Promise<Approval[]> {
  const marked = (await api.listComments()).filter(({ body }) => hasHiddenLine(body));
  const ours = await onlyOurs(api, marked);
  return ours.flatMap(({ body }) => readRecord(body)?.approvals ?? []).filter((each) => isSameLabel(each.label, label));
}

/** What the label approves, if the pull request has the label. */
export async function findApproval(label: string, event: Event, host: Host): Promise<Approval | undefined> {
  if (!isPullEvent(event) || !event.pullRequest.labels?.some((each) => isSameLabel(each, label))) return undefined;
  const { change, trigger } = event;
  // With no record, a push may have overtaken the label's own run, so only the commit before the push counts.
  const inferred = { label, commit: trigger.before ?? change.head, baseBranch: trigger.baseBranch, at: 0 };
  // A job that may not read the pull request goes by its event, and the job that merges its report checks that.
  const unlessDenied = (error: unknown): [] => {
    if (!host.token || isUnconfirmedRerun(event) || statusOf(error) === 404 || isDenied(error)) return [];
    throw new RunError(
      `The commit that ${label} approves could not be looked up (${messageOf(error)})`,
      "Run it again.",
    );
  };
  const [ofHead = [], recorded] = await Promise.all([
    approvalOfHead(label, event, host).catch(unlessDenied),
    withPull(host, change.number, (api) => recordedApprovals(label, api)).catch(unlessDenied),
  ]);
  const [latest = inferred] = [ofHead, recorded].flat().sort((a, b) => b.at - a.at);
  return latest;
}

/** For the comment to record: the latest approval of each label that the pull request still has. */
export function approvalsToRecord(recorded: Approval[], found: Approval[], labels: string[]): Approval[] {
  // Of two with the same time the first wins, so an inferred commit replaces no recorded one.
  const latestFirst = [...found.filter(({ at }) => at > 0), ...recorded, ...found].sort((a, b) => b.at - a.at);
  return labels.flatMap((name) => latestFirst.find(({ label }) => isSameLabel(label, name)) ?? []);
}

/** The approved commit is merged with today's base, so that what the base has gained since is no part of it. */
async function openApproved(commit: string, event: PullEvent, subject: Subject): Promise<Subject | undefined> {
  const { checkout, change, head } = subject;
  if (commit === head || !change) return undefined;
  const unmerged = await eventSubject(checkout, { ...event.change, head: commit });
  const merge = await mergeOnto(checkout, change.base, commit);
  return merge ? eventSubject(checkout, { kind: "range", base: merge.base, head: merge.commit }) : unmerged;
}

interface AppliedApproval {
  /** It lacks the label, if that does not count. */
  pullRequest: Event["pullRequest"];
  /** The pull request as it was approved, if it has been pushed to since. */
  approved?: Subject;
  /** Why the label does not count. */
  warning?: string;
}

/** For a job that checks: opens what the label approves, or says why the label does not count. */
export async function applyApproval(
  approval: Approval | undefined,
  event: Event,
  subject: Subject,
  settings: Settings,
): Promise<AppliedApproval> {
  const { pullRequest } = event;
  if (!approval || !isPullEvent(event)) return { pullRequest };
  const { label, commit, baseBranch } = approval;
  const ignored = (why: string): AppliedApproval => ({
    pullRequest: { ...pullRequest, labels: pullRequest.labels?.filter((each) => !isSameLabel(each, label)) },
    warning: `The label ${label} does not count ${why}. ${ADD_AGAIN}`,
  });
  // A job whose report is merged later leaves this to the job that merges.
  if (isUnconfirmedRerun(event) && !settings.only && !settings.shard)
    return ignored(`in this re-run, because the pull request could not be read (${event.staleBecause})`);
  // Against another base branch the same commit is another change, which nobody has approved.
  if (baseBranch !== event.change.baseBranch)
    return ignored(`any more, because it was added for a merge into ${baseBranch}`);
  try {
    return { pullRequest, approved: await openApproved(commit, event, subject) };
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
    return ignored(`any more, because commit ${commit.slice(0, 7)}, which it approves, cannot be fetched`);
  }
}

/** Tells whether two jobs saw the same title, description and labels. */
export function digestOfText({ pullRequest: { title, description, labels } }: Event): string {
  return digestOf(JSON.stringify([title, description, labels?.toSorted()]));
}

/** Whether the base's rules might have blocked what the approval let through. */
export function dependsOnApproval({ pullRequest, results }: Report): boolean {
  const isWeakened = results.some(({ type }) => type === "policy");
  const isExcused = ({ type, from, status, waivers }: Result): boolean =>
    type === "deterministic" && (waivers !== undefined || (from === "base" && status !== "PASS"));
  return pullRequest?.approved === true && isWeakened && results.some(isExcused);
}

function requireSameApproval(report: Report, event: PullEvent, approval: Approval | undefined): void {
  const counted = `The jobs counted the label ${report.settings?.approvalLabel}`;
  const newRun = "Start a new run, by a push or a change of label: a re-run gets the old event.";
  if (!approval) throw new RunError(`${counted}, which has been taken off`, newRun);
  if (isUnconfirmedRerun(event))
    throw new RunError(`${counted}, which cannot be confirmed (${event.staleBecause})`, newRun);
  if (approval.baseBranch !== event.change.baseBranch)
    throw new RunError(`${counted}, which was added for a merge into ${approval.baseBranch}`, ADD_AGAIN);
  const commit = report.pullRequest?.approvedCommit;
  // Under workflow_run the check has been given already, and only the comment is still to come.
  if (!commit || commit === approval.commit || event.isWorkflowRun) return;
  throw new RunError(
    `${counted} for commit ${commit.slice(0, 7)}, but it was added at ${approval.commit.slice(0, 7)}`,
    "Grant every job pull-requests: read, give them all the same github-token, and run them again.",
  );
}

/** For the job that merges: checks one job's report against the pull request as it is now. */
export function confirmReport(report: Report, event: Event, approval: Approval | undefined): Report {
  if (!isPullEvent(event) || !report.pullRequest || !report.settings) return report;
  if (dependsOnApproval(report)) requireSameApproval(report, event, approval);
  if (event.staleBecause !== undefined || report.pullRequest.digest === digestOfText(event)) return report;
  const note = "reviewed before the last edit of the title, description or labels";
  const results = report.results.map((result) =>
    result.review ? { ...result, notes: [...(result.notes ?? []), note] } : result,
  );
  return { ...report, results };
}
