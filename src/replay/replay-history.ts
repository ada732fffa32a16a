import type { Checkout } from "../change/checkout.ts";
import { type History, type PastCommit, readHistory } from "../change/history/past-commits.ts";
import { createCheckoutPool } from "../change/workspace/workspace.ts";
import type { Run } from "../enforce.ts";
import type { Problem, Report } from "../model/report.ts";
import { errorReport, masked } from "../report/build-report.ts";
import { collectWarnings } from "../system/log.ts";
import { createScratchFolder, removeScratchFolder } from "../system/scratch-folder.ts";
import { distinct } from "../text/grouping.ts";
import { count } from "../text/phrases.ts";
import { maskFor } from "../text/sanitize.ts";
import { emptyTally, record, summarise, type Tally } from "./constraint-tally.ts";
import { createPackageHistory } from "./package-history.ts";
import type { ReplayedCommit, ReplayReport } from "./replay-report.ts";
import { describeCommit, describeEstimate, describeTimeLeft } from "./replay-wording.ts";
import { createRestager } from "./restage-commit.ts";
import { readTodaysRules } from "./todays-rules.ts";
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
  const restage = createRestager(replay.rules);
  let left = settings["max-cost"];
  for (const commit of commits) {
    const run = { ...replay.run, settings: { ...settings, "max-cost": left } };
    const report = await restage(commit)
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
  say(describeEstimate(costUsd, commits.length, replay.run.settings["max-cost"]));
  return costUsd;
}

function recordCommit(tallies: Tally[], { id, title }: PastCommit, report: Report): ReplayedCommit {
  const recorded = tallies.map((tally) => ({ id: tally.constraint.id, ...record(tally, id, report) }));
  const idsOf = (wanted: string): string[] => recorded.flatMap((each) => (each.category === wanted ? each.id : []));
  const blocked = recorded.some(({ isBlocking }) => isBlocking);
  return { commit: id, title, blocked, fired: idsOf("fired"), skipped: idsOf("skipped"), error: report.error };
}

function notesOn({ name, commits, isCutOff }: History, { last, review }: ReplayRequest, { rules }: Replay): string[] {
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

async function replayOn(replay: Replay, history: History, request: ReplayRequest): Promise<ReplayReport> {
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
    constraints: tallies.map(summarise),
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
  const packages = createPackageHistory(rules);
  const checkouts = createCheckoutPool(packages.setupKeyOf);
  const root = createScratchFolder();
  const env = { ...checkout.env, GIT_DIR: checkout.ownGitFolder, GIT_WORK_TREE: root };
  const empty = { ...checkout, root, env, typedFolder: checkout.folder, original: checkout };
  const replay = { rules, checkout: empty, packages, run: { ...run, settings, checkouts } };
  const cleanUp = collectWarnings();
  const made = await replayOn(replay, history, request).finally(() => {
    for (const { message } of checkouts.close()) cleanUp.warn(message);
    removeScratchFolder(root, cleanUp.warn);
  });
  const report = { ...made, problems: [...made.problems, ...cleanUp.problems()] };
  const mask = maskFor(run.controls.secrets);
  const clean = (key: string, value: unknown): unknown => {
    if (key.endsWith("Usd")) return Number(Number(value).toFixed(6));
    return typeof value === "string" ? mask(value) : value;
  };
  return JSON.parse(JSON.stringify(report, clean)) as ReplayReport;
}
