import type { Checkout } from "../change/checkout.ts";
import { listTree } from "../change/diff/changed-files.ts";
import { type BranchHistory, type PastCommit, readHistory } from "../change/history/past-commits.ts";
import { createCheckoutPool } from "../change/workspace/workspace.ts";
import { createPackageDigests } from "../commands/base/package-digests.ts";
import type { Run } from "../enforce.ts";
import type { Problem, Report } from "../model/report.ts";
import { errorReport, masked } from "../report/build-report.ts";
import { withScratchFolder } from "../system/scratch-folder.ts";
import { formatDuration } from "../text/duration.ts";
import { distinct } from "../text/grouping.ts";
import { clip, count, dollars, joined, listOf } from "../text/phrases.ts";
import { maskFor } from "../text/sanitize.ts";
import { emptyTally, recordCommit, summariseTally } from "./constraint-tally.ts";
import { createChangeReader } from "./past-change.ts";
import { shortId } from "./render-replay.ts";
import type { ReplayedCommit, ReplayReport } from "./replay-report.ts";
import { filesNamedBy, readTodaysRules } from "./todays-rules.ts";
import { type Replay, tryCommit } from "./try-commit.ts";

interface ReplayRequest {
  base: string | undefined;
  last: number;
  /** Agent rules too, and not commands alone. */
  review: boolean;
  /** Takes a line of progress. */
  say(line: string): void;
}

const MOST_PROBLEMS = 20;

/** Yields each commit's report, or the report of its error, until Ctrl-C. All of the commits share one `max-cost`. */
async function* tryAll(commits: PastCommit[], replay: Replay): AsyncGenerator<[PastCommit, Report]> {
  const { settings, controls } = replay.run;
  const readChangeOf = createChangeReader(replay.rules);
  let left = settings["max-cost"];
  for (const commit of commits) {
    const run = { ...replay.run, settings: { ...settings, "max-cost": left } };
    const report = await readChangeOf(commit)
      .then((change) => tryCommit(commit, change, { ...replay, run }))
      .catch((error: unknown) => errorReport(error, controls.secrets));
    if (controls.signal.aborted) return;
    // The report names what was left of max-cost, but the user knows only the amount that they set.
    const [given, set] = [`max-cost ($${left})`, `max-cost ($${settings["max-cost"]})`];
    yield [commit, given === set ? report : masked(report, (text) => text.replaceAll(given, () => set))];
    left = Math.max(0, left - report.usage.costUsd);
  }
}

async function estimateReview(commits: PastCommit[], replay: Replay, { say }: ReplayRequest): Promise<number> {
  let costUsd = 0;
  for await (const [, { estimate }] of tryAll(commits, { ...replay, run: { ...replay.run, planOnly: true } }))
    costUsd += estimate?.costUsd ?? 0;
  replay.run.controls.signal.throwIfAborted();
  const most = replay.run.settings["max-cost"];
  const warning = costUsd > most ? " The oldest commits may go unreviewed: raise it, or lower --last." : "";
  say(
    `Estimate for the review of ${count(commits.length, "commit")}: about ${dollars(costUsd)}. The whole replay stops spending at max-cost (${dollars(most)}).${warning}`,
  );
  return costUsd;
}

function describeCommit({ commit, title, blocked, fired, skipped, error }: ReplayedCommit): string {
  const outcomes = joined("; ", [
    fired.length > 0 && `${blocked ? "blocked, " : ""}fired ${listOf(fired, 3)}`,
    skipped.length > 0 && `could not check ${listOf(skipped, 3)}`,
  ]);
  const outcome = error ? `could not be checked. ${error}` : outcomes || "nothing fired";
  return `${shortId(commit)} ${clip(title, 60)}: ${outcome}`;
}

/** `ends` are the times of the start and of each commit's end. */
function describeTimeLeft(ends: number[], commitsLeft: number): string {
  // The first commit also pays for copying or installing the packages.
  const usual = ends.length > 2 ? ends.slice(1) : ends;
  const eachMs = ((usual.at(-1) ?? 0) - (usual[0] ?? 0)) / (usual.length - 1);
  const seconds = Math.max(1, Math.round((eachMs * commitsLeft) / 1000));
  return commitsLeft > 0 ? ` (about ${formatDuration(seconds * 1000)} left)` : "";
}

function notesOn(
  { name, commits, isCutOff }: BranchHistory,
  { last, review }: ReplayRequest,
  { rules }: Replay,
): string[] {
  const found = count(commits.length, "commit");
  const hasAgentRules = rules.constraints.some(({ enforcement }) => enforcement.includes("agent"));
  const copiesPackages = rules.constraints.some(({ commands, setup }) => commands.length > 0 && setup === undefined);
  return [
    "Old commits ran with today's harness and checker files.",
    copiesPackages && "A constraint with no Setup had a copy of today's installed dependencies, and no build output.",
    isCutOff && `This shallow clone has only ${found} to replay. For more, run "git fetch --unshallow".`,
    !isCutOff && commits.length < last && `${name} has only ${found}.`,
    hasAgentRules && !review && "Only commands were run. Add --review to try the agent rules too.",
    ...rules.notes,
  ].filter((note) => typeof note === "string");
}

async function replayOn(replay: Replay, history: BranchHistory, request: ReplayRequest): Promise<ReplayReport> {
  const { rules, run } = replay;
  const started = Date.now();
  const mask = maskFor(run.controls.secrets);
  const estimateUsd = request.review ? await estimateReview(history.commits, replay, request) : 0;
  const review = { estimateUsd, costUsd: 0, maxCostUsd: run.settings["max-cost"], requests: 0 };
  const tallies = rules.constraints.map(emptyTally);
  const commits: ReplayedCommit[] = [];
  let problems: Problem[] = [];
  const ends = [Date.now()];
  for await (const [commit, report] of tryAll(history.commits, replay)) {
    const replayed = recordCommit(tallies, commit, report);
    commits.push(replayed);
    ends.push(Date.now());
    const timeLeft = describeTimeLeft(ends, history.commits.length - commits.length);
    request.say(mask(`[${commits.length}/${history.commits.length}] ${describeCommit(replayed)}${timeLeft}`));
    review.costUsd += report.usage.costUsd;
    review.requests += report.usage.requests;
    // Problems in the rules' files are already in `rules.problems`, so each commit's copy of them is dropped.
    const ofRun = report.error ? [] : report.problems.filter(({ file }) => !file);
    problems = distinct([...problems, ...ofRun]).slice(0, MOST_PROBLEMS);
  }
  if (commits.length === 0) run.controls.signal.throwIfAborted();
  const isInterrupted = commits.length < history.commits.length;
  const interruption = `The replay was interrupted after ${commits.length} of ${count(history.commits.length, "commit")}.`;
  return {
    version: 1,
    interrupted: isInterrupted || undefined,
    base: history.name,
    constraints: tallies.map(summariseTally),
    commits,
    blocked: commits.filter(({ blocked }) => blocked).length,
    durationMs: Date.now() - started,
    review: request.review ? review : undefined,
    problems: distinct([...rules.problems, ...problems]),
    notes: [...(isInterrupted ? [interruption] : []), ...notesOn(history, request, replay)],
  };
}

/** Tries today's rules on a branch's last commits, each as if it were a pull request. Throws a RunError if it cannot. */
export async function replayHistory(checkout: Checkout, run: Run, request: ReplayRequest): Promise<ReplayReport> {
  const history = await readHistory(checkout, request.base, request.last);
  const rules = await readTodaysRules(checkout, run, request.review);
  const settings = { ...run.settings, only: request.review ? undefined : ("deterministic" as const) };
  const packagesOf = createPackageDigests(checkout);
  // A Setup runs again when the packages change, or any file that it names.
  const checkouts = createCheckoutPool(async (commit, setup) => {
    const tree = await listTree(checkout, commit);
    const named = filesNamedBy(setup, checkout.folder, tree);
    return JSON.stringify([[...(await packagesOf(tree))], named.map(({ blob }) => blob)]);
  });
  const replayIn = (root: string): Promise<ReplayReport> => {
    const env = { ...checkout.env, GIT_DIR: checkout.ownGitFolder, GIT_WORK_TREE: root };
    const empty = { ...checkout, root, env, typedFolder: checkout.folder, original: checkout };
    return replayOn({ rules, checkout: empty, packagesOf, run: { ...run, settings, checkouts } }, history, request);
  };
  const report = await withScratchFolder(replayIn, checkouts.warn).finally(checkouts.close);
  const problems = [...report.problems, ...checkouts.close()];
  return masked({ ...report, problems }, maskFor(run.controls.secrets));
}
