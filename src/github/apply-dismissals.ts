import type { Problem, Report } from "../model/report.ts";
import { masked } from "../report/build-report.ts";
import { type Dismissal, dismissibleIds, NOT_DISMISSED, withDismissals } from "../report/dismissals.ts";
import { messageOf } from "../text/run-error.ts";
import type { Mask } from "../text/sanitize.ts";
import { type DismissCommand, dismissCommandsIn } from "./dismiss-commands.ts";
import { type Host, statusOf, withGitHub } from "./github-api.ts";
import { type Comment, isOfOurKind, listComments } from "./pull-request-comment.ts";

type Request = DismissCommand & { by: string };

function requestsIn({ user, body = "" }: Comment): Request[] {
  // Under a person's token our own comment has a person's name, and it quotes the change.
  if (!user || user.type === "Bot" || user.login.endsWith("[bot]") || isOfOurKind(body)) return [];
  return dismissCommandsIn(body).map((command) => ({ ...command, by: user.login }));
}

/** A comment's author_association would not do: it hides private members, and says nothing of what a member may do. */
async function mayWrite(username: string, host: Host): Promise<boolean> {
  const { owner, repo } = host;
  try {
    const { data } = await withGitHub(host, (octokit) =>
      octokit.rest.repos.getCollaboratorPermissionLevel({ owner, repo, username }),
    );
    return ["admin", "maintain", "write"].includes(data.permission);
  } catch (error) {
    if (statusOf(error) === 404) return false;
    throw error;
  }
}

/** Marks the findings that people with write access have dismissed. What cannot be looked up dismisses nothing. */
export async function applyDismissals(report: Report, host: Host, number: number, mask: Mask): Promise<Report> {
  const ids = dismissibleIds(report);
  if (ids.size === 0) return report;
  const problems: Problem[] = [];
  const warn = (cause: string): void =>
    void problems.push({ severity: "warning", message: `${NOT_DISMISSED}: ${cause}` });
  const orWarn =
    <Value>(what: string, fallback: Value) =>
    (error: unknown): Value => {
      warn(`${what} could not be read (${messageOf(error)}). Check github-token, and run it again.`);
      return fallback;
    };

  const comments = await withGitHub(host, (octokit) => listComments(octokit, host, number)).catch(
    orWarn<Comment[]>("the pull request's comments", []),
  );
  const dismissals = new Map<string, Dismissal>();
  const unexplained = new Map<string, string>();
  const writers = new Map<string, boolean>();
  for (const { id, by, reason } of comments.flatMap(requestsIn)) {
    if (!ids.has(id) || dismissals.has(id)) continue;
    if (!writers.has(by)) writers.set(by, await mayWrite(by, host).catch(orWarn(`the permission of ${by}`, false)));
    if (!writers.get(by)) continue;
    if (reason) dismissals.set(id, { by, reason });
    else unexplained.set(id, by);
  }
  for (const [id, by] of unexplained)
    if (!dismissals.has(id)) warn(`${by} gave no reason for ${id}. Add one after the id.`);
  return masked({ ...withDismissals(report, dismissals), problems: [...report.problems, ...problems] }, mask);
}
