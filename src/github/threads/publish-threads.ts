import type { Finding, Report, Result } from "../../model/report.ts";
import { asPastFinding, compareWith } from "../../report/history/finding-history.ts";
import { knownLineOf } from "../../report/history/finding-identity.ts";
import { renderFixedThread, renderThread } from "../../report/markdown/thread.ts";
import { isMajor } from "../../report/result-wording.ts";
import { splitComment } from "../comment/hidden-lines.ts";
import type { PullRequest } from "../comment/marker.ts";
import { isDenied, onStatus, type PullApi, statusOf, withPull } from "../github-api.ts";
import {
  ourThreads,
  type Resolution,
  readResolutions,
  type Thread,
  type ThreadState,
  threadMarker,
} from "./read-threads.ts";
import { type Position, positionsOf, type ShownFile } from "./thread-position.ts";

const MOST_NEW_THREADS = 20;
const REVIEW_BODY = "Auto-Enforcer's review has findings on these lines. They are advice, and do not fail the check.";

interface ThreadContext extends PullRequest {
  api: PullApi;
  report: Report;
  warn(what: string): (error: unknown) => void;
}

interface Reported {
  result: Result;
  finding: Finding;
  /** What the thread's marker holds. */
  stored: Thread["finding"];
}

type ReviewComment = Position & { body: string };

function reportedIn(report: Report): Reported[] {
  const reviewed = report.results.filter(({ type }) => type === "agent");
  return reviewed.flatMap((result) =>
    result.findings.flatMap((finding) => {
      const past = asPastFinding(finding, result, report);
      return past ? { result, finding, stored: { ...past, knownLine: knownLineOf(finding, result) } } : [];
    }),
  );
}

function threadBody(context: ThreadContext, reported: Reported, state: ThreadState, isCommittable = false): string {
  const { report, host } = context;
  const options = { report, repositoryUrl: host.repositoryUrl, isCommittable, isResolved: state === "back" };
  return `${threadMarker(state, reported.stored)}\n${renderThread(reported.finding, reported.result, options)}`;
}

/** The comments that could open a finding's thread, the best first. */
function commentsFor(context: ThreadContext, reported: Reported, files: ShownFile[] | undefined): ReviewComment[] {
  const { ofLine, ofSuggestion } = positionsOf(reported.finding, context.report, files) ?? {};
  const at = (position: Position | undefined, isCommittable: boolean): ReviewComment[] =>
    position ? [{ ...position, body: threadBody(context, reported, "open", isCommittable) }] : [];
  return [...at(ofSuggestion, true), ...at(ofLine, false)];
}

/**
 * Posts the first of each finding's `choices`. GitHub refuses a whole review for one comment, and does not say which,
 * so a refused review is halved.
 */
async function postReview(context: ThreadContext, choices: ReviewComment[][]): Promise<void> {
  const comments = choices.flatMap((each) => each.slice(0, 1));
  if (comments.length === 0) return;
  try {
    await context.api.createReview({ commit_id: context.head, event: "COMMENT", body: REVIEW_BODY, comments });
  } catch (error) {
    if (statusOf(error) !== 422) throw error;
    if (choices.length > 1) {
      const half = Math.ceil(choices.length / 2);
      await postReview(context, choices.slice(0, half));
      return postReview(context, choices.slice(half));
    }
    const [refused, ...fallbacks] = choices.flat();
    if (fallbacks.length > 0) return postReview(context, [fallbacks]);
    context.warn(`${refused?.path}:${refused?.line} got no thread`)(error);
  }
}

async function openThreads(context: ThreadContext, findings: Reported[], most: number): Promise<void> {
  if (findings.length === 0 || most <= 0) return;
  // GitHub lists no files for a diff that is too costly, and the review then finds out for itself what can be placed.
  const files = await context.api.listFiles().catch(onStatus([404, 422], undefined));
  const placeable = findings.map((each) => commentsFor(context, each, files)).filter((choices) => choices.length > 0);
  await postReview(context, placeable.slice(0, most));
}

/** Gives false if the token lacks contents: write, as most do. */
async function setResolved(api: PullApi, { id }: Resolution, isResolved: boolean): Promise<boolean> {
  const name = isResolved ? "resolveReviewThread" : "unresolveReviewThread";
  const mutation = `mutation ($id: ID!) { ${name}(input: { threadId: $id }) { thread { id } } }`;
  try {
    await api.graphql(mutation, { id });
    return true;
  } catch (error) {
    if (isDenied(error)) return false;
    throw error;
  }
}

/** Marks the threads whose findings are fixed, and takes the mark off those whose findings have come back. */
async function updateThreads(context: ThreadContext, threads: Thread[], reported: Reported[]): Promise<void> {
  const { api, host, head, report } = context;
  const unfixed = threads.filter(({ state }) => state !== "fixed");
  const history = compareWith({ findings: unfixed.map(({ finding }) => finding), isPartial: false }, report);
  const fixed = unfixed.filter(({ finding }) => history.fixed.some(({ id }) => id === finding.id));
  const findingOf = ({ finding }: Thread): Reported | undefined =>
    reported.find(({ stored }) => stored.id === finding.id);
  const back = threads.filter((thread) => thread.state !== "open" && findingOf(thread));
  const resolutions = await readResolutions(api, [...fixed, ...back]);

  for (const thread of fixed) {
    const text = renderFixedThread(splitComment(thread.comment.body).visible, head, host.repositoryUrl);
    await api.updateLineComment(thread.comment.id, `${threadMarker("fixed", thread.finding)}\n${text}`);
    const resolution = resolutions.get(thread);
    if (resolution && !resolution.isResolved) await setResolved(api, resolution, true);
  }
  for (const thread of back) {
    const resolution = resolutions.get(thread);
    const now = findingOf(thread);
    const isOpen = !resolution?.isResolved || (await setResolved(api, resolution, false));
    const state = isOpen ? "open" : "back";
    if (now && state !== thread.state) await api.updateLineComment(thread.comment.id, threadBody(context, now, state));
  }
}

/** Gives major findings their threads. Each attempt starts by looking for them, so none is ever posted twice. */
export async function publishThreads(report: Report, pull: PullRequest, warn: ThreadContext["warn"]): Promise<void> {
  const reported = reportedIn(report);
  let threadsAtStart: number | undefined;
  await withPull(pull.host, pull.number, async (api) => {
    const context = { ...pull, api, report, warn };
    const threads = await ourThreads(api, await api.listLineComments());
    const posted = new Set(threads.map(({ finding }) => finding.id));
    const unposted = reported.filter(
      ({ finding, stored }) => isMajor(finding) && !finding.dismissed && !posted.has(stored.id),
    );
    if (threads.length + unposted.length === 0) return;
    if ((await api.read()).head.sha !== pull.head) return;

    threadsAtStart ??= threads.length;
    await openThreads(context, unposted, MOST_NEW_THREADS - (threads.length - threadsAtStart));
    await updateThreads(context, threads, reported);
  });
}
