import type { PastCommit } from "../change/history/past-commits.ts";
import type { Constraint } from "../model/constraint.ts";
import type { Report, Result } from "../model/report.ts";
import { blocks } from "../model/verdict.ts";
import { totalFindings } from "../report/result-wording.ts";
import { clip, count } from "../text/phrases.ts";
import type { ReplayedCommit, ReplayedConstraint, ReplayedFinding } from "./replay-report.ts";

/** A constraint with a command and a review has two results. The commit counts in the earlier of their categories. */
const CATEGORIES = ["fired", "skipped", "passed", "waived", "notRun", "notApplicable"] as const;
const CATEGORY_OF_STATUS = {
  PASS: "passed",
  SKIP: "skipped",
  WAIVED: "waived",
  DELEGATED: "notRun",
  UNVERIFIED: "notRun",
} as const;
const MOST_FINDINGS = 3;

type Category = (typeof CATEGORIES)[number];

interface Sample {
  finding: ReplayedFinding;
  /** Its place among its commit's findings. Each commit's first is shown before any commit's second. */
  rank: number;
}

/** One constraint's record over the commits so far. It keeps no report, so it does not grow with their number. */
interface Tally {
  constraint: Constraint;
  totals: Record<Category | "blocked" | "firedOnOldFindings" | "durationMs" | "costUsd", number>;
  samples: Sample[];
  /** The first reason that was given for each category. */
  causes: Partial<Record<Category, string>>;
  /** How many findings the last commit had, if none was on a changed line. They were old if its parent has as many. */
  possiblyOld: number | undefined;
}

export function emptyTally(constraint: Constraint): Tally {
  const categories = { fired: 0, skipped: 0, passed: 0, waived: 0, notRun: 0, notApplicable: 0 };
  const totals = { ...categories, blocked: 0, firedOnOldFindings: 0, durationMs: 0, costUsd: 0 };
  return { constraint, totals, samples: [], causes: {}, possiblyOld: undefined };
}

function categoryOf({ status, couldNotRun, leftOutBy }: Result): Category {
  // A tool that this machine lacks, or a Setup that fails, says nothing about the commit.
  if (status === "FAIL" || status === "ADVISORY") return couldNotRun ? "skipped" : "fired";
  if (status === "N/A") return leftOutBy ? "notRun" : "notApplicable";
  return CATEGORY_OF_STATUS[status];
}

function resultsOf({ constraint }: Tally, report: Report): Result[] {
  const own = report.results.filter(({ file, line }) => file === constraint.file && line === constraint.line);
  const tried = own.filter(({ leftOutBy }) => !leftOutBy);
  return tried.length > 0 ? tried : own;
}

/** The rules of one commit share its diff and its bill, which is divided by the parts that each reviewed. */
function costOf(result: Result, { results, usage }: Report): number {
  const weightOf = ({ review }: Result): number => (review && !review.reused ? Math.max(1, review.parts) : 0);
  const total = results.reduce((sum, each) => sum + weightOf(each), 0);
  return total > 0 ? (usage.costUsd * weightOf(result)) / total : 0;
}

function findingsOf({ findings, reason, output }: Result, commit: string): ReplayedFinding[] {
  if (findings.length > 0)
    return findings.slice(0, MOST_FINDINGS).map((finding) => ({ ...finding, commit, lineIn: finding.commit }));
  const lastLine = output?.trim().split("\n").at(-1);
  return [{ commit, message: clip(lastLine ? `${reason}: ${lastLine}` : reason, 300) }];
}

/** A finding that lasts for many commits is shown once, with the oldest of them. */
function withSamples(samples: Sample[], findings: ReplayedFinding[]): Sample[] {
  const keyOf = ({ finding: { file, message, quote } }: Sample): string => JSON.stringify([file, message, quote]);
  const byKey = new Map(samples.map((sample) => [keyOf(sample), sample]));
  for (const sample of findings.map((finding, rank) => ({ finding, rank })))
    if (byKey.get(keyOf(sample))?.finding.changed !== "line") byKey.set(keyOf(sample), sample);
  return [...byKey.values()].sort((a, b) => a.rank - b.rank).slice(0, MOST_FINDINGS);
}

function watchForOldFindings(tally: Tally, result: Result): void {
  if (tally.constraint.blocksOnlyNew || !["fired", "passed"].includes(categoryOf(result))) return;
  const total = totalFindings(result);
  if (tally.possiblyOld !== undefined && total >= tally.possiblyOld) tally.totals.firedOnOldFindings++;
  tally.possiblyOld = result.findingCounts?.onChangedLines === 0 ? total : undefined;
}

function record(tally: Tally, commit: string, report: Report): { category: Category; isBlocking: boolean } {
  const { totals, causes } = tally;
  const results = resultsOf(tally, report);
  const category = CATEGORIES.find((each) => results.some((result) => categoryOf(result) === each)) ?? "skipped";
  const fired = results.filter((result) => categoryOf(result) === "fired");
  const isBlocking = fired.some((result) => blocks(result, "failure"));
  totals[category]++;
  totals.blocked += Number(isBlocking);
  causes.skipped ??= report.error;
  for (const result of results) {
    if (!result.leftOutBy) causes[categoryOf(result)] ??= result.reason;
    totals.durationMs += result.durationMs ?? 0;
    totals.costUsd += costOf(result, report);
    if (result.type === "deterministic") watchForOldFindings(tally, result);
  }
  for (const result of fired) tally.samples = withSamples(tally.samples, findingsOf(result, commit));
  return { category, isBlocking };
}

/** Adds a commit's report to the tallies. Commits must come newest first. */
export function recordCommit(tallies: Tally[], { id, title }: PastCommit, report: Report): ReplayedCommit {
  const recorded = tallies.map((tally) => ({ id: tally.constraint.id, ...record(tally, id, report) }));
  const idsOf = (wanted: Category): string[] => recorded.flatMap((each) => (each.category === wanted ? each.id : []));
  const blocked = recorded.some(({ isBlocking }) => isBlocking);
  return { commit: id, title, blocked, fired: idsOf("fired"), skipped: idsOf("skipped"), error: report.error };
}

function adviceOn({ constraint, totals, causes }: Tally, alwaysFires: boolean): string[] {
  const { fired, skipped, notRun, waived, firedOnOldFindings: old } = totals;
  const sentence = (text = ""): string => `${text.replace(/\.$/, "")}.`;
  const usualCauses = constraint.commands.length > 0 && old === 0 ? ", and that it needs no build output" : "";
  return [
    alwaysFires && `It always fires. Check that today's code passes it${usualCauses}.`,
    old > 0 &&
      `\`Blocks: new\` would help: on ${old} of the ${count(fired, "commit")} where it fired, the findings were there before.`,
    skipped > 0 && `It could not be checked on ${count(skipped, "commit")}: ${sentence(causes.skipped)}`,
    waived > 0 && `It was waived on ${count(waived, "commit")}, ${sentence(causes.waived)}`,
    notRun > 0 && causes.notRun !== undefined && `Not run: ${sentence(causes.notRun)}`,
  ].filter((advice) => typeof advice === "string");
}

export function summariseTally(tally: Tally): ReplayedConstraint {
  const { id, name, file, line, enforcement } = tally.constraint;
  const { fired, passed, ...totals } = tally.totals;
  const alwaysFires = fired > 1 && passed === 0;
  return {
    ...{ id, name, file, line, enforcement },
    ...{ fired, checked: fired + passed, ...totals, alwaysFires },
    findings: tally.samples.map(({ finding }) => finding),
    advice: adviceOn(tally, alwaysFires),
  };
}
