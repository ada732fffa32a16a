import type { HistoryGap } from "../change/subject.ts";
import type { Command } from "../model/constraint.ts";
import { notChecked } from "../model/outcomes.ts";
import type { Outcome } from "../model/report.ts";
import { formatDuration } from "../text/duration.ts";
import { clip, listOf } from "../text/phrases.ts";
import { oneLine } from "../text/sanitize.ts";
import { RUN_VARIABLES } from "./command-environment.ts";
import type { Execution } from "./execute-command.ts";

export interface CommandRun {
  command: Command;
  execution: Execution;
  /** Another constraint allows the same command longer, so it may have run past this one's timeout. */
  hadLonger: boolean;
}

function failureOf({ execution, hadLonger }: CommandRun, timeoutMs: number): string | undefined {
  const { missingPrograms, timedOut, durationMs, exitCode, signal, unchecked } = execution;
  if (missingPrograms.length > 0) return `tool not found: ${listOf(missingPrograms, 3)}`;
  if (timedOut || (hadLonger && durationMs > timeoutMs)) return `timed out after ${formatDuration(timeoutMs)}`;
  if (exitCode === undefined) return `ended by ${signal}`;
  // Exit 2 with a stated reason is how an assert says that it had nothing to check.
  return exitCode === 0 || (exitCode === 2 && unchecked) ? undefined : `exit code ${exitCode}`;
}

/** All of a constraint's commands must pass. */
export function outcomeOf(runs: CommandRun[], timeoutMs: number, isAdvisory: boolean): Outcome {
  const durationMs = runs.reduce((total, { execution }) => total + execution.durationMs, 0);
  const failures = runs.flatMap((run) => {
    const reason = failureOf(run, timeoutMs);
    return reason ? [{ ...run, reason }] : [];
  });
  if (failures.length === 0) {
    const unchecked = runs.find(({ execution }) => execution.unchecked)?.execution.unchecked;
    return { status: unchecked ? "SKIP" : "PASS", reason: clip(unchecked ?? "", 300), durationMs };
  }
  const isSingle = runs.length === 1;
  return {
    status: isAdvisory ? "ADVISORY" : "FAIL",
    reason: failures
      .map(({ command, reason }) => (isSingle ? reason : `${reason} from ${clip(oneLine(command.text), 60)}`))
      .join("; "),
    findings: failures.flatMap(({ execution }) => execution.findings),
    moreFindings: failures.reduce((total, { execution }) => total + execution.moreFindings, 0) || undefined,
    output: failures
      .map(({ command, execution }) => (isSingle ? "" : `$ ${command.text}\n`) + execution.output)
      .join("\n\n"),
    durationMs,
  };
}

/** What the checkout could not give the commands. */
export interface Shortfalls {
  /** Why some of the change's commits are missing. */
  historyGap: HistoryGap | undefined;
  /** How a temporary checkout differs from the user's own. */
  caveat: string | undefined;
  lfsPointers: string[];
}

/** The outcome with all that limits it. Any command may read history, so none passes without it. */
export function qualified(
  outcome: Outcome,
  runs: CommandRun[],
  { historyGap, caveat, lfsPointers }: Shortfalls,
): Outcome {
  const hasFailed = outcome.status === "FAIL" || outcome.status === "ADVISORY";
  const onlyPointers =
    lfsPointers.length > 0 && `the checkout has only the Git LFS pointer of ${listOf(lfsPointers, 5)}`;
  const wasGivenThem = runs.some(({ command }) => command.text.includes(RUN_VARIABLES.changedFiles));
  if (onlyPointers && wasGivenThem && outcome.status === "PASS")
    return {
      ...outcome,
      ...notChecked(onlyPointers, "Check out with lfs: true, or take those files out of its Paths"),
    };
  const notes = [
    ...new Set(runs.flatMap(({ execution }) => execution.notes)),
    onlyPointers,
    hasFailed && caveat,
    hasFailed && historyGap?.cause,
  ].filter((note) => typeof note === "string");
  const isUnproven = historyGap !== undefined && outcome.status === "PASS";
  return {
    ...outcome,
    ...(isUnproven && notChecked(`it exited with 0, but ${historyGap.cause}`, historyGap.cure)),
    ...(notes.length > 0 && { notes }),
  };
}
