import { setTimeout as sleep } from "node:timers/promises";
import type { getOctokit } from "@actions/github";
import type { Environment } from "../model/settings.ts";
import { messageOf } from "../text/run-error.ts";

type Octokit = ReturnType<typeof getOctokit>;

/** Where this run is, on github.com or on an Enterprise Server. */
export interface Host {
  owner: string;
  repo: string;
  token: string | undefined;
  serverUrl: string;
  apiUrl: string;
  graphqlUrl: string | undefined;
  repositoryUrl: string;
  runUrl: string | undefined;
}

/** A comment on the pull request or on a line, or the body of a review. */
export interface Comment {
  id: number;
  body?: string;
  html_url: string;
  user: { login: string; type?: string } | null;
}

const ATTEMPTS = 3;
const REQUEST_TIMEOUT_MS = 30_000;
const LONGEST_WAIT_MS = 60_000;

export function readHost(env: Environment, token: string | undefined): Host {
  const [owner = "", repo = ""] = (env.GITHUB_REPOSITORY ?? "").split("/");
  const serverUrl = env.GITHUB_SERVER_URL || "https://github.com";
  const repositoryUrl = `${serverUrl}/${owner}/${repo}`;
  const runUrl = env.GITHUB_RUN_ID && `${repositoryUrl}/actions/runs/${env.GITHUB_RUN_ID}`;
  const apiUrl = env.GITHUB_API_URL || "https://api.github.com";
  return { owner, repo, token, serverUrl, apiUrl, graphqlUrl: env.GITHUB_GRAPHQL_URL, repositoryUrl, runUrl };
}

export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && "status" in error ? Number(error.status) : undefined;
}

function headersOf(error: unknown): Record<string, string | undefined> {
  return (error as { response?: { headers?: Record<string, string> } } | undefined)?.response?.headers ?? {};
}

/** For `catch`: gives `fallback` for these statuses, and throws any other error on. */
export function onStatus<Value>(statuses: number[], fallback: Value): (error: unknown) => Value {
  return (error) => {
    if (statuses.includes(statusOf(error) ?? 0)) return fallback;
    throw error;
  };
}

/** Whether the token lacks a permission. GitHub answers 403 for a rate limit too. */
export function isDenied(error: unknown): boolean {
  return /not accessible by/i.test(messageOf(error));
}

/** How long to wait before trying again, or undefined if that would not help. */
export function waitAfter(error: unknown, attempts: number): number | undefined {
  const status = statusOf(error) ?? 0;
  if (status >= 500) return 500 * 2 ** (attempts - 1);
  if (status !== 403 && status !== 429) return undefined;
  const headers = headersOf(error);
  if (headers["retry-after"] !== undefined) {
    const waitMs = Number(headers["retry-after"]) * 1000;
    return waitMs <= LONGEST_WAIT_MS ? waitMs : undefined;
  }
  // GitHub asks for a minute after a secondary limit that names no time. The hourly limit is not worth waiting for.
  const isSecondaryLimit = status === 429 || /secondary rate limit/i.test(messageOf(error));
  return isSecondaryLimit && headers["x-ratelimit-remaining"] !== "0" ? LONGEST_WAIT_MS : undefined;
}

/**
 * Does some work with GitHub's API, and after a temporary failure does it again from its start. Repeating a single
 * request could post twice, because a POST that gets a 502 has often been carried out.
 */
export async function withGitHub<Value>(host: Host, work: (octokit: Octokit) => Promise<Value>): Promise<Value> {
  if (!host.token) throw new Error("github-token is empty");
  const octokit = (await import("@actions/github")).getOctokit(host.token, { baseUrl: host.apiUrl });
  octokit.hook.before("request", (options) => {
    options.request = { ...options.request, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) };
  });
  for (let attempts = 1; ; attempts++) {
    try {
      return await work(octokit);
    } catch (error) {
      const waitMs = attempts < ATTEMPTS ? waitAfter(error, attempts) : undefined;
      if (waitMs === undefined) throw error;
      await sleep(waitMs);
    }
  }
}

/** Every request that is made about one pull request. */
function requestsFor(octokit: Octokit, { owner, repo, graphqlUrl }: Host, number: number) {
  const { issues, pulls, repos, users } = octokit.rest;
  const issue = { owner, repo, issue_number: number };
  const pull = { owner, repo, pull_number: number };
  const paged = { per_page: 100 };
  return {
    read: async () => (await pulls.get(pull)).data,
    listComments: (): Promise<Comment[]> => octokit.paginate(issues.listComments, { ...issue, ...paged }),
    listLineComments: (): Promise<Comment[]> => octokit.paginate(pulls.listReviewComments, { ...pull, ...paged }),
    listReviews: () => octokit.paginate(pulls.listReviews, { ...pull, ...paged }),
    listFiles: () => octokit.paginate(pulls.listFiles, { ...pull, ...paged }),
    listEvents: () => octokit.paginate(issues.listEvents, { ...issue, ...paged }),
    createComment: async (body: string): Promise<Comment> => (await issues.createComment({ ...issue, body })).data,
    updateComment: (id: number, body: string) => issues.updateComment({ owner, repo, comment_id: id, body }),
    deleteComment: (id: number) => issues.deleteComment({ owner, repo, comment_id: id }),
    createReview: (review: object) => pulls.createReview({ ...pull, ...review }),
    updateLineComment: (id: number, body: string) => pulls.updateReviewComment({ owner, repo, comment_id: id, body }),
    readPermission: (username: string) => repos.getCollaboratorPermissionLevel({ owner, repo, username }),
    readUser: async () => (await users.getAuthenticated()).data,
    graphql: <Data>(query: string, variables = {}) =>
      octokit.graphql<Data>({ query, ...variables, ...(graphqlUrl && { url: graphqlUrl }) }),
    name: { owner, repo, number },
  };
}

export type PullApi = ReturnType<typeof requestsFor>;

export function withPull<Value>(host: Host, number: number, work: (api: PullApi) => Promise<Value>): Promise<Value> {
  return withGitHub(host, (octokit) => work(requestsFor(octokit, host, number)));
}

export function writtenBy(login: string | undefined, comments: Comment[]): Comment[] {
  // GraphQL leaves the [bot] off an app's name.
  return comments.filter(({ user }) => user && [login, `${login}[bot]`].includes(user.login));
}

/** Anyone can type our marker, so only its author makes a comment ours. */
export async function onlyOurs(api: PullApi, marked: Comment[]): Promise<Comment[]> {
  if (marked.length === 0) return [];
  // REST cannot say whose an installation token is, and GraphQL can, for every kind of token.
  const login = await api
    .graphql<{ viewer: { login: string } }>("query { viewer { login } }")
    .then(({ viewer }) => viewer.login)
    .catch(async () => (await api.readUser()).login)
    .catch(() => undefined);
  // A token that REST will not name is an app's. To take none for ours would post everything again.
  return login ? writtenBy(login, marked) : marked.filter(({ user }) => user?.type === "Bot");
}

const ADVICE: [RegExp, string][] = [
  [/\blocked\b/i, "Unlock the conversation."],
  [/\barchived\b/i, "The repository is archived, and so read-only."],
  [/Bad credentials/i, "Give github-token a token that has not expired."],
  [
    /not accessible by/i,
    "Grant pull-requests: write. A fork's run never has it: for forks, see templates/fork-comment.yml.",
  ],
];

/** What to do about a failed request. GitHub answers 403 for many causes, so one that it does not name gets "". */
export function adviceFor(error: unknown): string {
  const message = messageOf(error);
  const headers = headersOf(error);
  const isSpent = headers["x-ratelimit-remaining"] === "0";
  if (!isSpent && !/rate limit/i.test(message)) return ADVICE.find(([cause]) => cause.test(message))?.[1] ?? "";
  const reset = isSpent && new Date(Number(headers["x-ratelimit-reset"]) * 1000).toJSON();
  return `The token's rate limit is spent. Run it again ${reset ? `after ${reset.slice(11, 16)} UTC` : "later"}.`;
}
