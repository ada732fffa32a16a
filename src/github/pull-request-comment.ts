import type { Report } from "../model/report.ts";
import { callsForComment } from "../model/verdict.ts";
import { compareWith, readState, stateLine } from "../report/finding-history.ts";
import { encodePath } from "../report/markdown-escape.ts";
import { renderMarkdown } from "../report/markdown-report.ts";
import { type Host, type Octokit, statusOf, withGitHub } from "./github-api.ts";

export interface CommentTarget {
  number: number;
  /** The commit that this run checked. */
  head: string;
  key: string | undefined;
  /** Whether to post a comment that has nothing to say. One that exists is updated either way. */
  always: boolean;
}

export type Posted = { url: string | undefined } | { supersededBy: string };

export interface Comment {
  id: number;
  body?: string;
  html_url: string;
  user: { login: string; type?: string } | null;
}

/** GitHub allows 65,536 characters. The rest is room for the markers. */
const MOST_CHARACTERS = 64_000;
const TROUBLE_MARK = "<!-- auto-enforcer-reported -->";
const DEFAULT_AUTHOR = "github-actions[bot]";

/** Stored in users' pull requests: the format may never change. */
function markerFor(key: string | undefined): string {
  return key
    ? `<!-- auto-enforcer:${encodePath(key.slice(0, 100)).replace(/-(?=-)/g, "%2D")} -->`
    : "<!-- auto-enforcer -->";
}

export function isOfOurKind(body: string): boolean {
  return body.startsWith("<!-- auto-enforcer");
}

export function listComments(octokit: Octokit, { owner, repo }: Host, number: number): Promise<Comment[]> {
  return octokit.paginate(octokit.rest.issues.listComments, { owner, repo, issue_number: number, per_page: 100 });
}

/** REST cannot say who an installation token is. GraphQL can, for every kind of token. */
async function ownLogin(octokit: Octokit, { graphqlUrl }: Host): Promise<string> {
  const query = "query { viewer { login } }";
  const askGraphql = async (): Promise<string> => {
    const { data } = await octokit.request(`POST ${graphqlUrl ?? "/graphql"}`, { query });
    return (data as { data: { viewer: { login: string } } }).data.viewer.login;
  };
  const askRest = async (): Promise<string> => (await octokit.rest.users.getAuthenticated()).data.login;
  // If neither will say, the guess is put right by the author of the comment that is then posted.
  return askGraphql().catch(() => askRest().catch(() => DEFAULT_AUTHOR));
}

/** Keeps one comment on the pull request. Each attempt starts by looking for it, so a retry never posts twice. */
export function publishComment(report: Report, host: Host, target: CommentTarget): Promise<Posted> {
  const { owner, repo, repositoryUrl, runUrl } = host;
  const marker = markerFor(target.key);
  const isTroubled = callsForComment(report);
  const bodyAfter = (earlier: Comment[]): string => {
    const wasTroubled = earlier.some(({ body }) => body?.includes(`\n${TROUBLE_MARK}`));
    const history = compareWith(readState(earlier[0]?.body), report);
    const state = stateLine(history.next);
    const mostCharacters = MOST_CHARACTERS - (state?.length ?? 0);
    const markdown = renderMarkdown(report, { repositoryUrl, runUrl, wasTroubled, history, mostCharacters });
    return [marker, (isTroubled || wasTroubled) && TROUBLE_MARK, state, markdown].filter(Boolean).join("\n");
  };

  return withGitHub(host, async (octokit) => {
    const { issues, pulls } = octokit.rest;
    // At the very start, because a reply that quotes ours holds the marker too.
    const listMarked = async (): Promise<Comment[]> =>
      (await listComments(octokit, host, target.number)).filter(({ body }) => body?.startsWith(marker));
    // GraphQL leaves the [bot] off an app's name.
    const writtenBy = (login: string | undefined, comments: Comment[]): Comment[] =>
      comments.filter(({ user }) => user && [login, `${login}[bot]`].includes(user.login));

    const marked = await listMarked();
    let ours = marked.length > 0 ? writtenBy(await ownLogin(octokit, host), marked) : [];
    if (ours.length === 0 && !isTroubled && !target.always) return { url: undefined };

    const { data: pull } = await pulls.get({ owner, repo, pull_number: target.number });
    if (pull.head.sha !== target.head) return { supersededBy: pull.head.sha };

    let created: Comment | undefined;
    if (ours.length === 0) {
      created = (await issues.createComment({ owner, repo, issue_number: target.number, body: bodyAfter([]) })).data;
      // Another run may have posted in the same moment. Both then keep the oldest.
      ours = writtenBy(created.user?.login, await listMarked());
    }
    const [kept = created, ...duplicates] = ours;
    if (kept && kept.id !== created?.id)
      await issues.updateComment({ owner, repo, comment_id: kept.id, body: bodyAfter(ours) });
    for (const { id } of duplicates) {
      await issues.deleteComment({ owner, repo, comment_id: id }).catch((error: unknown) => {
        if (statusOf(error) !== 404) throw error;
      });
    }
    return { url: kept?.html_url };
  });
}
