import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { type Change, NO_FILE_MODE, SUBMODULE_MODE } from "../../model/change.ts";
import { getOrInsert } from "../../text/grouping.ts";
import { type Checkout, resolveCommit } from "../checkout.ts";
import { git } from "../git/git.ts";
import { asGitError, type GitError } from "../git/git-error.ts";
import type { Subject } from "../subject.ts";
import { deepen, deepenToMergeBase, FETCH, isCutOff, shallowEdges } from "./history.ts";

function isPartial({ gitFolder }: Checkout): boolean {
  const packs = join(gitFolder, "objects/pack");
  return existsSync(packs) && readdirSync(packs).some((name) => name.endsWith(".promisor"));
}

/** Every version of a file that the change, or one of its commits, adds or replaces. */
async function blobsOf(checkout: Checkout, { base, head, files }: Change): Promise<string[]> {
  const options = ["--format=", "--raw", "--root", "--no-abbrev", "--no-renames"];
  const log = await git(checkout, ["log", ...options, head, `^${base}`]);
  const ofCommits = [...log.matchAll(/^:(?<oldMode>\d+) (?<mode>\d+) (?<oldBlob>\w+) (?<blob>\w+)/gm)];
  const versions = [...ofCommits.map(({ groups = {} }) => groups), ...files].flatMap((file) => [
    { mode: file.oldMode, blob: file.oldBlob },
    file,
  ]);
  const stored = versions.filter(({ mode }) => mode !== SUBMODULE_MODE && mode !== NO_FILE_MODE);
  return [...new Set(stored.flatMap(({ blob }) => blob ?? []))];
}

/**
 * A partial clone fetches content when it is first read. A command has no token to do that with, so the change's
 * content is fetched for it, in one request.
 */
async function fetchContentOf(checkout: Checkout, change: Change): Promise<undefined> {
  const blobs = isPartial(checkout) ? await blobsOf(checkout, change) : [];
  if (blobs.length === 0) return;
  await git(checkout, [...FETCH, "--no-write-fetch-head", "--filter=blob:none", "--stdin", "origin"], {
    input: `${blobs.join("\n")}\n`,
    // If the server is told which commits are here, it assumes that their blobs are too, and sends none.
    config: ["fetch.negotiationAlgorithm=noop"],
  });
}

/** Why some of the change's history is not here. */
export interface HistoryGap {
  cause: string;
  cure: string;
}

function unfetched(what: string, { detail, cure }: GitError, otherwise: string): HistoryGap {
  return { cause: `the change's ${what} could not be fetched (${detail})`, cure: cure || otherwise };
}

async function findGap({ checkout, commit, head, mayFetch }: Subject, change: Change): Promise<HistoryGap | undefined> {
  // A commit that was made here, such as a snapshot, cannot be asked of the server.
  const tip = shallowEdges(checkout).has(commit) ? commit : head;
  if (tip && (await isCutOff(checkout, [tip], change.base))) {
    if (!mayFetch)
      return { cause: "this shallow clone lacks some of the change's commits", cure: 'Run "git fetch --unshallow".' };
    // A repository's first push has the empty tree as its base.
    const { fetchError } = (await resolveCommit(checkout, change.base))
      ? await deepenToMergeBase(checkout, tip, [change.base])
      : await deepen(checkout, [tip], async () => undefined);
    if (fetchError) return unfetched("commits", fetchError, "Check out with fetch-depth: 0.");
  }
  const fetchError = checkout.credentials && (await fetchContentOf(checkout, change).catch(asGitError));
  return fetchError && unfetched("content", fetchError, "Check out with no filter.");
}

/** Commands and the review may both ask, and two fetches at once would fight over git's lock on a shallow clone. */
const gaps = new WeakMap<Change, Promise<HistoryGap | undefined>>();

/** Fetches all that lies between the change's two ends. Resolves to a gap if some of it cannot be had. */
export async function completeHistory(subject: Subject): Promise<HistoryGap | undefined> {
  const { change } = subject;
  if (!change) return undefined;
  return getOrInsert(gaps, change, () => findGap(subject, change));
}
