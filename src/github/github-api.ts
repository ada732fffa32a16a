import { setTimeout as sleep } from "node:timers/promises";
import type { getOctokit } from "@actions/github";
import type { Environment } from "../model/settings.ts";
import { messageOf } from "../text/run-error.ts";

export type Octokit = ReturnType<typeof getOctokit>;

/** Where this run is, on github.com or on an Enterprise Server. */
export interface Host {
  owner: string;
  repo: string;
  token: string | undefined;
  serverUrl: string;
  graphqlUrl: string | undefined;
  repositoryUrl: string;
  runUrl: string | undefined;
}

const ATTEMPTS = 3;
const REQUEST_TIMEOUT_MS = 30_000;
const LONGEST_WAIT_MS = 60_000;

export function readHost(env: Environment, token: string | undefined): Host {
  const [owner = "", repo = ""] = (env.GITHUB_REPOSITORY ?? "").split("/");
  const serverUrl = env.GITHUB_SERVER_URL || "https://github.com";
  const repositoryUrl = `${serverUrl}/${owner}/${repo}`;
  const runUrl = env.GITHUB_RUN_ID && `${repositoryUrl}/actions/runs/${env.GITHUB_RUN_ID}`;
  return { owner, repo, token, serverUrl, graphqlUrl: env.GITHUB_GRAPHQL_URL || undefined, repositoryUrl, runUrl };
}

interface RequestError {
  status: number;
  response?: { headers: Record<string, string | undefined> };
}

export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && "status" in error ? Number(error.status) : undefined;
}

/** How long to wait before trying again, or undefined if that would not help. */
function waitAfter(error: unknown, made: number): number | undefined {
  const status = statusOf(error) ?? 0;
  if (status >= 500) return 500 * 2 ** (made - 1);
  const retryAfter =
    status === 403 || status === 429 ? (error as RequestError).response?.headers["retry-after"] : undefined;
  const waitMs = Number(retryAfter ?? Number.NaN) * 1000;
  return waitMs <= LONGEST_WAIT_MS ? waitMs : undefined;
}

/**
 * Does some work with GitHub's API, and after a passing failure does it again from its start. Repeating a single
 * request could post twice, because a POST that gets a 502 has often been carried out.
 */
export async function withGitHub<Value>({ token }: Host, work: (octokit: Octokit) => Promise<Value>): Promise<Value> {
  if (!token) throw new Error("github-token is empty");
  const octokit = (await import("@actions/github")).getOctokit(token);
  octokit.hook.before("request", (options) => {
    options.request = { ...options.request, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) };
  });
  for (let made = 1; ; made++) {
    try {
      return await work(octokit);
    } catch (error) {
      const waitMs = made < ATTEMPTS ? waitAfter(error, made) : undefined;
      if (waitMs === undefined) throw error;
      await sleep(waitMs);
    }
  }
}

const CURES: [RegExp, string][] = [
  [/\blocked\b/i, "Unlock the conversation."],
  [/\barchived\b/i, "The repository is archived, and so read-only."],
  [/Bad credentials/i, "Give github-token a token that has not expired."],
  [
    /not accessible by/i,
    "Grant pull-requests: write. A fork's run never has it: for forks, see templates/fork-comment.yml.",
  ],
];

/** What to do about a failed request. GitHub answers 403 for many causes, so one that it does not name gets "". */
export function cureFor(error: unknown): string {
  const headers = statusOf(error) ? (error as RequestError).response?.headers : undefined;
  if (headers?.["x-ratelimit-remaining"] !== "0" && !/rate limit/i.test(messageOf(error)))
    return CURES.find(([cause]) => cause.test(messageOf(error)))?.[1] ?? "";
  const reset =
    headers?.["x-ratelimit-remaining"] === "0" && new Date(Number(headers["x-ratelimit-reset"]) * 1000).toJSON();
  return `The token's rate limit is spent. Run it again ${reset ? `after ${reset.slice(11, 16)} UTC` : "later"}.`;
}
