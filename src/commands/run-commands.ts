import { setMaxListeners } from "node:events";
import { completeHistory } from "../change/history/history-gaps.ts";
import { type Subject, subjectAtBase } from "../change/subject.ts";
import type { Check, Checked } from "../model/check.ts";
import { hasFailed } from "../model/outcomes.ts";
import type { Outcome } from "../model/report.ts";
import { type Controls, collectWarnings } from "../system/log.ts";
import { maskFor } from "../text/sanitize.ts";
import { type Comparison, outcomeOf, withCheckoutLimits } from "./command-outcome.ts";
import { placeFindings } from "./place-findings.ts";
import {
  type CheckRuns,
  type CommandContext,
  type CommandOptions,
  type CommandRun,
  runChecks,
  unlessCutOff,
} from "./run-checks.ts";

/** Lets a caller revise which failures count as new, after `Blocks: new` has made its own comparisons. */
export type Recompare = (
  failed: { check: Check; run: CommandRun }[],
  comparisons: Map<CommandRun, Comparison>,
  context: CommandContext,
) => Promise<Map<CommandRun, Comparison>>;

const OUT_OF_TIME: Outcome = { status: "SKIP", reason: "the run's time was over before it had ended" };

/** This runs after all of the change's own commands, since the base may need their checkout. */
async function compareFailures(
  ran: CheckRuns[],
  subject: Subject,
  context: CommandContext,
  recompare: Recompare | undefined,
): Promise<Map<CommandRun, Comparison>> {
  const failed = ran.flatMap(({ check, runs }) => runs.flatMap((run) => (run.failure ? { check, run } : [])));
  const failures = failed.flatMap(({ check, run }) => (check.baseline ? { check, run, baseline: check.baseline } : []));
  let comparisons = new Map<CommandRun, Comparison>();
  if (failures.length > 0 && subject.change) {
    const { compareWithBase } = await import("./base/base-comparison.ts");
    comparisons = await compareWithBase(failures, subjectAtBase(subject, subject.change), subject.change, context);
  }
  return recompare && failed.length > 0 ? recompare(failed, comparisons, context) : comparisons;
}

/** Runs the deterministic checks. All of them run, whichever fail. */
export async function runCommands(
  checks: Check[],
  subject: Subject,
  options: CommandOptions,
  controls: Controls,
  recompare?: Recompare,
): Promise<Checked> {
  if (checks.length === 0) return { outcomes: new Map(), problems: [] };
  const signal = options.cutOff ? AbortSignal.any([controls.signal, options.cutOff]) : controls.signal;
  setMaxListeners(0, signal);
  const { warn, problems } = collectWarnings();
  const context = { ...options, ...controls, signal, warn };
  const historyGap = await completeHistory(subject);
  const ran = await runChecks(checks, subject, context);
  const comparisons = await unlessCutOff(compareFailures(ran, subject, context, recompare), options);

  async function conclude(checkRuns: CheckRuns): Promise<Outcome> {
    const { check, runs, failedSetup } = checkRuns;
    const status = check.isAdvisory ? "ADVISORY" : "FAIL";
    if (failedSetup) {
      // If this were a SKIP, a change could get past a check by breaking its Setup.
      const reason = `${failedSetup.reason} in a temporary checkout, so the Tool did not run`;
      return { status, reason, output: failedSetup.output, durationMs: failedSetup.durationMs, couldNotRun: true };
    }
    const compared = runs.map((run) => ({ ...run, ...comparisons?.get(run) }));
    const { findings, ...outcome } = outcomeOf(compared, status);
    const isCutShort = runs.length < check.constraint.commands.length;
    // A failure counts even if later commands did not run, unless it had yet to be compared with the base.
    const isSettled = hasFailed(outcome) ? !check.baseline || comparisons !== undefined : !isCutShort;
    if (!isSettled) return OUT_OF_TIME;
    const placed = await placeFindings(findings, subject, maskFor(controls.secrets));
    const whole = withCheckoutLimits({ ...outcome, ...placed }, checkRuns, historyGap);
    return isCutShort ? { ...whole, notes: [...(whole.notes ?? []), OUT_OF_TIME.reason] } : whole;
  }

  const outcomes = new Map(checks.map((check) => [check, OUT_OF_TIME]));
  for (const each of ran) outcomes.set(each.check, await conclude(each));
  return { outcomes, problems: problems() };
}
