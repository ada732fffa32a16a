import type { Change } from "../model/change.ts";
import { labelOf } from "../model/outcomes.ts";
import type { Report, Result } from "../model/report.ts";
import { blocks } from "../model/verdict.ts";
import { describeProblem } from "../report/result-wording.ts";
import { listOf } from "../text/phrases.ts";
import type { Age, FailedCommand } from "./command-cache.ts";
import type { TurnCommands } from "./turn-commands.ts";

/** A Report, sorted by who should hear of each part. */
export interface Verdict {
  failures: Result[];
  /** Advisory results to hand back. */
  advice: Result[];
  /** The failures that may have been there when the turn began. */
  uncertain: string[];
  /** The constraints that there was no time for. */
  outOfTime: string[];
  /** For the person alone: what was failing before, and remarks that may say how to change the harness. */
  remarks: string[];
  /** A failure kept slower commands from running. */
  hasStopped: boolean;
  /** False if the same files could well get another verdict: a tool was missing, time ran out or a review failed. */
  isCacheable: boolean;
}

export const NOTHING_FOUND: Verdict = {
  failures: [],
  advice: [],
  uncertain: [],
  outOfTime: [],
  remarks: [],
  hasStopped: false,
  isCacheable: true,
};

interface TurnReview {
  /** Claude could be asked. */
  isPossible: boolean;
  /** What the turn did, if that is known. */
  edits: Change | undefined;
}

function remarkOn(result: Result): string[] {
  const { status, cause, reason } = result;
  if (status === "SKIP") return [`${labelOf(result)} was not checked: ${cause ?? reason}.`];
  return status === "ADVISORY" ? [`${labelOf(result)} (advisory): ${reason}.`] : [];
}

function remarkOnOld(label: string, failed: FailedCommand[]): string {
  const findings = failed.flatMap(({ age, run }) => (age === "old" && run ? run.findings : []));
  const files = [...new Set(findings.flatMap(({ file }) => file ?? []))];
  const where = files.length > 0 ? ` in ${listOf(files, 3)}` : "";
  return `${label} was already failing${where} before this turn, so the agent is not sent back for that. It would block a commit or the pull request.`;
}

/** A review cannot be compared with the start, so the agent gets only its findings in files that the turn edited. */
function aboutTheTurn(result: Result, edits: Change | undefined): Result[] {
  if (!edits || result.type !== "agent") return [result];
  const edited = new Set(edits.files.map(({ path }) => path));
  const findings = result.findings.filter(({ file }) => (file ? edited.has(file) : edited.size > 0));
  return findings.length > 0 ? [{ ...result, findings }] : [];
}

export function verdictFrom({ results, problems }: Report, commands: TurnCommands, review?: TurnReview): Verdict {
  const ran = [...commands.outcomes].map(([{ label, isAdvisory }, known]) => ({ label, isAdvisory, ...known }));
  const blockingWith = (age: Age): typeof ran =>
    ran.filter(({ failed, isAdvisory }) => !isAdvisory && failed.some((command) => command.age === age));
  const older = blockingWith("old").map(({ label, failed }) => remarkOnOld(label, failed));
  const late = new Set(commands.outOfTime.map(({ label }) => label));
  const outOfTime = results.filter(
    (result) => result.type === "deterministic" && late.has(labelOf(result)) && result.status !== "PASS",
  );
  const advice = results
    .filter(({ status, type }) => review && status === "ADVISORY" && type !== "policy")
    .flatMap((result) => aboutTheTurn(result, review?.edits));
  const isHandedBack = (result: Result): boolean =>
    advice.some(({ id, type, from }) => id === result.id && type === result.type && from === result.from);
  const others = results.filter((result) => !isHandedBack(result) && !outOfTime.includes(result));
  const hasReviewFailed =
    review?.isPossible && results.some(({ type, status }) => type === "agent" && status === "SKIP");
  return {
    failures: results.filter((result) => blocks(result, "failure")),
    advice,
    uncertain: blockingWith("unknown").flatMap(({ label, outcome }) => (outcome.couldNotRun ? [] : label)),
    outOfTime: outOfTime.map((result) => `${result.status === "SKIP" ? "" : "the rest of "}${labelOf(result)}`),
    remarks: [...older, ...others.flatMap(remarkOn), ...problems.map(describeProblem)],
    hasStopped: commands.hasStopped(),
    isCacheable: !hasReviewFailed && ran.every(({ isCacheable }) => isCacheable),
  };
}
