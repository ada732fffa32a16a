import { GitError, git, gitOrNothing, type Repository } from "./git.ts";

/** The last depth is git's own value for "all of it". */
const DEPTHS = [32, 256, 4096, 2 ** 31 - 1];

async function isShallow(repository: Repository): Promise<boolean> {
  return (await git(repository, ["rev-parse", "--is-shallow-repository"])) === "true";
}

/** The token goes through the environment, so that it is in no command line and no file. */
function authorisation({ credentials, env }: Repository): Record<string, string> {
  if (!credentials) return {};
  const key = `http.${new URL(credentials.serverUrl).origin}/.extraheader`;
  const basic = Buffer.from(`x-access-token:${credentials.token}`).toString("base64");
  // The job may have set its own entries, such as a proxy.
  const first = Number(env.GIT_CONFIG_COUNT) || 0;
  return {
    GIT_CONFIG_COUNT: String(first + 2),
    // The empty value drops a header that actions/checkout persisted: GitHub refuses a request that has two.
    [`GIT_CONFIG_KEY_${first}`]: key,
    [`GIT_CONFIG_VALUE_${first}`]: "",
    [`GIT_CONFIG_KEY_${first + 1}`]: key,
    [`GIT_CONFIG_VALUE_${first + 1}`]: `AUTHORIZATION: basic ${basic}`,
  };
}

/** Fetches commits or refs, and moves no ref. Resolves to git's complaint if it failed. */
async function fetch(repository: Repository, wanted: string[], depth = 1): Promise<string | undefined> {
  // A depth would turn a full clone into a shallow one.
  const limit = (await isShallow(repository)) ? [`--depth=${depth}`] : [];
  const options = ["--quiet", "--no-tags", "--no-recurse-submodules", "--no-auto-gc", "--refmap=", ...limit];
  try {
    await git(repository, ["fetch", ...options, "origin", ...wanted], { env: authorisation(repository) });
    return undefined;
  } catch (error) {
    if (error instanceof GitError) return error.detail;
    throw error;
  }
}

/** Fetches those of the commits that are missing. Resolves to git's complaint if it could not. */
export async function fetchMissing(repository: Repository, commits: string[]): Promise<string | undefined> {
  const answers = await git(repository, ["cat-file", "--batch-check"], { input: `${commits.join("\n")}\n` });
  const missing = answers.split("\n").flatMap((answer) => /^(\S+) missing$/.exec(answer)?.[1] ?? []);
  return missing.length > 0 ? fetch(repository, missing) : undefined;
}

export async function fetchRef(repository: Repository, ref: string): Promise<{ commit?: string; complaint?: string }> {
  const complaint = await fetch(repository, [ref]);
  return complaint ? { complaint } : { commit: await git(repository, ["rev-parse", "FETCH_HEAD^{commit}"]) };
}

/** Reads the commit itself, because `HEAD^1` does not resolve in a checkout of depth 1. */
export async function parentsOf(repository: Repository, commit: string): Promise<string[]> {
  const [header = ""] = (await git(repository, ["cat-file", "commit", commit])).split("\n\n");
  return header.split("\n").flatMap((line) => /^parent (\w+)$/.exec(line)?.[1] ?? []);
}

export function mergeBase(repository: Repository, head: string, bases: string[]): Promise<string | undefined> {
  return gitOrNothing(repository, ["merge-base", head, ...bases]);
}

/**
 * The merge base, with all the history above it. In a shallow clone git may name a common ancestor that is not
 * the nearest, so the clone is deepened until nothing above the answer is cut off.
 */
export async function deepenToMergeBase(
  repository: Repository,
  head: string,
  bases: string[],
): Promise<{ commit?: string; complaint?: string }> {
  for (const depth of DEPTHS) {
    const commit = await mergeBase(repository, head, bases);
    if (!(await isShallow(repository))) return { commit };
    const cutOff = commit && (await git(repository, ["rev-list", "--max-parents=0", head, ...bases, `^${commit}`]));
    if (cutOff === "") return { commit };
    const complaint = await fetch(repository, [head, ...bases], depth);
    if (complaint) return { complaint };
  }
  return { commit: await mergeBase(repository, head, bases) };
}
