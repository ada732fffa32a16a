import type { Report } from "../../model/report.ts";
import { callsForComment } from "../../model/verdict.ts";
import { compareWith } from "../../report/history/finding-history.ts";
import { linesToRemember } from "../../report/history/finding-identity.ts";
import { renderMarkdown } from "../../report/markdown/markdown-report.ts";
import { joined } from "../../text/phrases.ts";
import { approvalsToRecord } from "../approval.ts";
import { type Comment, onlyOurs, onStatus, withPull, writtenBy } from "../github-api.ts";
import {
  type Approval,
  findingsLine,
  REPORTED_LINE,
  readPastFindings,
  readRecord,
  recordLine,
  splitComment,
  withApprovals,
} from "./hidden-lines.ts";
import { commentsOfJob, type PullRequest } from "./marker.ts";

interface CommentTarget extends PullRequest {
  /** Whether to post a comment that has nothing to say. One that exists is updated either way. */
  always: boolean;
  approvals: Approval[];
}

/** `supersededBy` is the pull request's new head, if it has moved on and the comment has not been given the results. */
type Posted = { url?: string; supersededBy?: string };

/** GitHub allows 65,536 characters. */
const MOST_CHARACTERS = 64_000;
const AWAITING_RESULTS = "## Auto-Enforcer Results\n\nThe run for the newest commit will report here.\n";

function bodyFor(report: Report, { host, markers }: PullRequest, earlier: Comment[], approvals: Approval[]): string {
  const { repositoryUrl, runUrl } = host;
  const last = earlier[0]?.body;
  const hasReportedBefore = earlier.some(({ body }) => splitComment(body).hidden.includes(REPORTED_LINE));
  const history = compareWith(readPastFindings(last), report);
  const hidden = joined("\n", [
    markers.own,
    (callsForComment(report) || hasReportedBefore) && REPORTED_LINE,
    findingsLine(history.next),
    recordLine({ approvals, lines: linesToRemember(report, readRecord(last)?.lines ?? []) }),
  ]);
  const mostCharacters = MOST_CHARACTERS - hidden.length;
  return `${hidden}\n${renderMarkdown(report, { repositoryUrl, runUrl, hasReportedBefore, history, mostCharacters })}`;
}

/** Keeps one comment on the pull request. Each attempt starts by looking for it, so a retry never posts twice. */
export function publishComment(report: Report, target: CommentTarget): Promise<Posted> {
  const { host, number, markers } = target;
  return withPull(host, number, async (api) => {
    const listMarked = async (): Promise<Comment[]> => commentsOfJob(report, markers, await api.listComments());
    let ours = await onlyOurs(api, await listMarked());
    const isWanted = callsForComment(report) || target.always || target.approvals.length > 0;
    if (ours.length === 0 && !isWanted) return {};

    const pull = await api.read();
    const superseded = pull.head.sha === target.head ? undefined : { supersededBy: pull.head.sha };
    if (superseded && target.approvals.length === 0) return superseded;

    const bodyAfter = (earlier: Comment[]): string => {
      const recorded = earlier.flatMap(({ body }) => readRecord(body)?.approvals ?? []);
      const labels = pull.labels?.map(({ name }) => name) ?? [];
      const approvals = approvalsToRecord(recorded, target.approvals, labels);
      if (!superseded) return bodyFor(report, target, earlier, approvals);
      // A run that a push has overtaken has no results to give, but it may be the only one to know what was approved.
      return withApprovals(earlier[0]?.body ?? AWAITING_RESULTS, markers.own, approvals);
    };

    let created: Comment | undefined;
    if (ours.length === 0) {
      created = await api.createComment(bodyAfter([]));
      // Another run may have posted in the same moment. Both then keep the oldest.
      ours = writtenBy(created.user?.login, await listMarked());
    }
    const [oldest = created, ...duplicates] = ours;
    const isCurrent = oldest?.id === created?.id || (superseded && oldest?.body === bodyAfter(ours));
    if (oldest && !isCurrent) await api.updateComment(oldest.id, bodyAfter(ours));
    if (superseded) return superseded;
    for (const { id } of duplicates) await api.deleteComment(id).catch(onStatus([404], undefined));
    return { url: oldest?.html_url };
  });
}
