import type { Checkout } from "../change/checkout.ts";
import { openMovingCheckout } from "../change/moving-checkout.ts";
import { type History, type PastCommit, readHistory } from "../change/past-commits.ts";
import type { Run } from "../enforce.ts";
import type { Problem, Report } from "../model/report.ts";
import { errorReport, masked } from "../report/build-report.ts";
import { distinct } from "../text/grouping.ts";
import { count } from "../text/phrases.ts";
import { maskFor } from "../text/sanitize.ts";
import { emptyTally, record, summarise, type Tally } from "./constraint-tally.ts";
import type { ReplayedCommit, ReplayReport } from "./replay-report.ts";
import { describeCommit, describeEstimate } from "./replay-wording.ts";
import { createRestager } from "./restage-commit.ts";
import { readTodaysRules } from "./todays-rules.ts";
import { type Stage, tryCommit } from "./try-commit.ts";

export interface ReplayRequest {
  base: string | undefined;
  last: number;
  /** Agent rules too, and not commands alone. */
  review: boolean;
  /** Takes a line of progress. */
  say(line: string): void;
}

const MOST_PROBLEMS = 20;

/** Each commit's report, under one `max-cost`. A commit that cannot be checked gives the report of its error. */
async function* tryAll(commits: PastCommit[], stage: Stage): AsyncGenerator<[PastCommit, Report]> {
  const { settings, controls } = stage.run;
  const restage = createRestager(stage.rules);
  let left = settings["max-cost"];
  for (const commit of commits) {
    const run = { ...stage.run, settings: { ...settings, "max-cost": left } };
    const report = await restage(commit)
      .then((change) => tryCommit(commit, change, { ...stage, run }))
      .catch((error: unknown) => errorReport(error, controls.secrets));
    controls.signal.throwIfAborted();
    // The run knows only what was left for it, and the user only what they set.
    const [given, set] = [`max-cost ($${left})`, `max-cost ($${settings["max-cost"]})`];
    yield [commit, given === set ? report : masked(report, (text) => text.replaceAll(given, () => set))];
    left = Math.max(0, left - report.usage.costUsd);
  }
}

async function estimateReview(commits: PastCommit[], stage: Stage, { say }: ReplayRequest): Promise<number> {
  let costUsd = 0;
  for await (const [, { estimate }] of tryAll(commits, { ...stage, run: { ...stage.run, planOnly: true } }))
    costUsd += estimate?.costUsd ?? 0;
  say(describeEstimate(costUsd, commits.length, stage.run.settings["max-cost"]));
  return costUsd;
}

function recordCommit(tallies: Tally[], { id, title }: PastCommit, report: Report): ReplayedCommit {
  const recorded = tallies.map((tally) => ({ id: tally.constraint.id, ...record(tally, id, report) }));
  const idsOf = (wanted: string): string[] => recorded.flatMap((each) => (each.standing === wanted ? each.id : []));
  const blocked = recorded.some(({ isBlocking }) => isBlocking);
  return { commit: id, title, blocked, fired: idsOf("fired"), skipped: idsOf("skipped"), error: report.error };
}

function notesOn({ name, commits, isCutOff }: History, { last, review }: ReplayRequest, { rules }: Stage): string[] {
  const found = count(commits.length, "commit");
  const hasAgentRules = rules.constraints.some(({ enforcement }) => enforcement.includes("agent"));
  return [
    "Old commits ran with today's harness, checker files and installed dependencies, and with no build output.",
    isCutOff && `This shallow clone has only ${found} to replay. For more, run "git fetch --unshallow".`,
    !isCutOff && commits.length < last && `${name} has only ${found}.`,
    hasAgentRules && !review && "Only commands were run. Add --review to try the agent rules too.",
    ...rules.notes,
  ].filter((note) => typeof note === "string");
}

async function replayOn(stage: Stage, history: History, request: ReplayRequest): Promise<ReplayReport> {
  const { rules, run } = stage;
  const started = Date.now();
  const mask = maskFor(run.controls.secrets);
  const estimateUsd = request.review ? await estimateReview(history.commits, stage, request) : 0;
  const review = { estimateUsd, costUsd: 0, maxCostUsd: run.settings["max-cost"], requests: 0 };
  const tallies = rules.constraints.map(emptyTally);
  const commits: ReplayedCommit[] = [];
  let problems: Problem[] = [];
  for await (const [commit, report] of tryAll(history.commits, stage)) {
    const replayed = recordCommit(tallies, commit, report);
    commits.push(replayed);
    request.say(mask(`[${commits.length}/${history.commits.length}] ${describeCommit(replayed)}`));
    review.costUsd += report.usage.costUsd;
    review.requests += report.usage.requests;
    // What is wrong with the rules' own files is said once, of today's.
    const ofRun = report.error ? [] : report.problems.filter(({ file }) => !file);
    problems = distinct([...problems, ...ofRun]).slice(0, MOST_PROBLEMS);
  }
  return {
    version: 1,
    base: history.name,
    constraints: tallies.map(summarise),
    commits,
    blocked: commits.filter(({ blocked }) => blocked).length,
    durationMs: Date.now() - started,
    review: request.review ? review : undefined,
    problems: distinct([...rules.problems, ...problems]),
    notes: notesOn(history, request, stage),
  };
}

/** Tries today's rules on a branch's last commits, each as if it were a pull request. Throws a RunError if it cannot. */
export async function replayHistory(checkout: Checkout, run: Run, request: ReplayRequest): Promise<ReplayReport> {
  const history = await readHistory(checkout, request.base, request.last);
  const rules = await readTodaysRules(checkout, run, request.review);
  const settings = { ...run.settings, only: request.review ? undefined : ("deterministic" as const) };
  const site = await openMovingCheckout(rules.subject);
  const report = await replayOn({ rules, site, run: { ...run, settings } }, history, request).finally(site.dispose);
  const mask = maskFor(run.controls.secrets);
  const clean = (key: string, value: unknown): unknown => {
    if (key.endsWith("Usd")) return Number(Number(value).toFixed(6));
    return typeof value === "string" ? mask(value) : value;
  };
  return JSON.parse(JSON.stringify(report, clean)) as ReplayReport;
}
