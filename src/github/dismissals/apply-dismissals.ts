import type { Problem, Report } from "../../model/report.ts";
import { masked } from "../../report/build-report.ts";
import { agentFindings, type Dismissal, withDismissals } from "../../report/dismissals.ts";
import { withKnownIds } from "../../report/history/finding-identity.ts";
import { messageOf } from "../../text/run-error.ts";
import type { Mask } from "../../text/sanitize.ts";
import { hasHiddenLine, readPastFindings, readRecord } from "../comment/hidden-lines.ts";
import { commentsOfJob, type PullRequest } from "../comment/marker.ts";
import { type Comment, onlyOurs, onStatus, type PullApi, withPull } from "../github-api.ts";
import { ourThreads, readResolutions, type Thread } from "../threads/read-threads.ts";
import { dismissCommandsIn } from "./dismiss-commands.ts";

type DismissRequest = Dismissal & { id: string };

function requestsIn({ user, body = "" }: Comment): DismissRequest[] {
  // Under a person's token our own comment has a person's name, and it quotes the change.
  if (!user || user.type === "Bot" || hasHiddenLine(body)) return [];
  return dismissCommandsIn(body).map((command) => ({ ...command, by: user.login }));
}

async function resolvedThreads(api: PullApi, all: Thread[]): Promise<DismissRequest[]> {
  // A thread that was resolved because its finding was fixed says nothing against the finding, should it come back.
  const threads = all.filter(({ state }) => state === "open");
  return [...(await readResolutions(api, threads))].flatMap(([{ finding }, { isResolved, resolvedBy }]) =>
    isResolved && resolvedBy ? { id: finding.id, by: resolvedBy.login, reason: "resolved its thread" } : [],
  );
}

/** A comment's author_association would not do: it hides private members, and says nothing of what a member may do. */
async function mayWrite(api: PullApi, login: string): Promise<boolean> {
  if (login.endsWith("[bot]")) return false;
  const answer = await api.readPermission(login).catch(onStatus([404], undefined));
  return ["admin", "maintain", "write"].includes(answer?.data.permission ?? "");
}

/**
 * Gives the findings the ids that the comment knows them by, and marks those that people with write access have
 * dismissed. What cannot be looked up dismisses nothing.
 */
export async function applyDismissals(checked: Report, pull: PullRequest, mask: Mask): Promise<Report> {
  if (agentFindings(checked).length === 0) return checked;
  const warnings = new Set<string>();
  const warn = (cause: string): undefined => void warnings.add(`A /dismiss comment may not have counted: ${cause}`);
  const read = <Value>(what: string, work: (api: PullApi) => Promise<Value>): Promise<Value | undefined> =>
    withPull(pull.host, pull.number, work).catch((error: unknown) =>
      warn(`${what} could not be read (${messageOf(error)}). Check github-token, and run it again.`),
    );
  function withWarnings(report: Report): Report {
    const problems = [...warnings].map((message): Problem => ({ severity: "warning", message, about: "dismissals" }));
    return masked({ ...report, problems: [...report.problems, ...problems] }, mask);
  }

  const conversation = await read("the pull request's comments", async (api) => {
    const comments = await api.listComments();
    const [ours] = await onlyOurs(api, commentsOfJob(checked, pull.markers, comments));
    return { comments, last: ours?.body };
  });
  // Without our own comment, an id that someone typed could be taken for another line's.
  if (!conversation) return withWarnings(checked);
  const { comments, last } = conversation;
  // A server that has a pull request's comments, and answers 404 for its reviews, has none.
  const [reviews = [], onLines = []] = await Promise.all([
    read("the pull request's reviews", (api) => api.listReviews().catch(onStatus([404], []))),
    read("the pull request's comments on lines", (api) => api.listLineComments().catch(onStatus([404], []))),
  ]);
  const threads = (await read("the pull request's threads", (api) => ourThreads(api, onLines))) ?? [];
  const resolved = (await read("the pull request's threads", (api) => resolvedThreads(api, threads))) ?? [];

  const known = readRecord(last)?.lines ?? threads.flatMap(({ finding }) => finding.knownLine ?? []);
  const report = withKnownIds(checked, known, readPastFindings(last));
  const ids = new Set(agentFindings(report).map(({ id }) => id));
  const typed = [...comments, ...reviews.filter(({ state }) => state !== "PENDING"), ...onLines].flatMap(requestsIn);
  const requests = [...typed, ...resolved].filter(({ id }) => ids.has(id));

  const writers = new Set<string>();
  for (const by of new Set(requests.map(({ by }) => by)))
    if (await read(`the permission of ${by}`, (api) => mayWrite(api, by))) writers.add(by);
  const ofWriters = requests.filter(({ by }) => writers.has(by));
  const dismissals = new Map<string, Dismissal>();
  for (const { id, by, reason } of ofWriters) if (reason && !dismissals.has(id)) dismissals.set(id, { by, reason });
  for (const { id, by } of ofWriters)
    if (!dismissals.has(id)) warn(`${by} gave no reason for ${id}. Add one after the id.`);
  return withWarnings(withDismissals(report, dismissals));
}
