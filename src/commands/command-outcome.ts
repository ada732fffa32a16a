import type { HistoryGap } from "../change/history/history-gaps.ts";
import { hasFailed, notChecked } from "../model/outcomes.ts";
import type { Outcome } from "../model/report.ts";
import { clip, count, listOf } from "../text/phrases.ts";
import { oneLine } from "../text/sanitize.ts";
import { RUN_VARIABLES } from "./environment/command-environment.ts";
import type { ToolFinding } from "./output/select-findings.ts";
import type { CheckRuns, CommandRun } from "./run-checks.ts";

/** What comparing a failed run with the base has shown. */
export interface Comparison {
  /** The findings that the base does not have. None if the two runs could not be compared. */
  fresh?: ToolFinding[];
  /** Why the two runs could not be compared. */
  obstacle?: string;
  /** The command passes on the base, so the failure is certainly new. */
  basePasses?: boolean;
  /** Why the other findings are not proved to be old. */
  doubt?: { cause: string; cure: string };
}

type ComparedRun = CommandRun & Comparison;

/** An outcome whose findings are not yet sorted, redacted and cut down for the report. */
type RawOutcome = Omit<Outcome, "findings"> & { findings: ToolFinding[] };

function oldFindingsIn(runs: ComparedRun[]): number | undefined {
  const totals = runs.flatMap(({ findings, fresh }) => (fresh ? findings.length - fresh.length : []));
  return totals.length > 0 ? totals.reduce((sum, total) => sum + total) : undefined;
}

/** The outcome where each command has passed, or has no finding that is new. */
function outcomeWithoutFailure(runs: ComparedRun[]): Omit<Outcome, "findings"> {
  const doubt = runs.find((run) => run.doubt)?.doubt;
  if (doubt) {
    const output = runs.flatMap((run) => (run.failure ? run.output : [])).join("\n\n");
    return { ...notChecked(doubt.cause, doubt.cure), output };
  }
  const oldFindings = oldFindingsIn(runs);
  const unchecked = runs.find((run) => run.unchecked)?.unchecked;
  if (unchecked) return { status: "SKIP", reason: clip(unchecked, 300), oldFindings };
  const reason = oldFindings ? `nothing new; ${count(oldFindings, "finding was", "findings were")} there before` : "";
  return { status: "PASS", reason, oldFindings };
}

/** All of a constraint's commands must pass, or have no finding that is new. */
export function outcomeOf(runs: ComparedRun[], statusOfFailure: Outcome["status"]): RawOutcome {
  const durationMs = runs.reduce((total, run) => total + run.durationMs, 0);
  const isSingle = runs.length === 1;
  const failures = runs.flatMap((run) => {
    const { command, failure, fresh, obstacle } = run;
    if (!failure || fresh?.length === 0) return [];
    const from = isSingle ? "" : ` from ${clip(oneLine(command.text), 60)}`;
    const why = obstacle && failure.isVerdict ? `, and it all counts as new, because ${obstacle}` : "";
    return { ...run, cause: failure.reason + from, why };
  });
  if (failures.length === 0) return { ...outcomeWithoutFailure(runs), findings: [], durationMs };
  return {
    status: statusOfFailure,
    reason: failures.map(({ cause, why }) => cause + why).join("; "),
    cause: failures.some(({ why }) => why) ? failures.map(({ cause }) => cause).join("; ") : undefined,
    findings: failures.flatMap(({ fresh, findings }) => fresh ?? findings),
    output: failures.map(({ command, output }) => (isSingle ? output : `$ ${command.text}\n${output}`)).join("\n\n"),
    couldNotRun: failures.every(({ missingPrograms }) => missingPrograms.length > 0) || undefined,
    durationMs,
    oldFindings: oldFindingsIn(runs),
  };
}

/** Notes what the checkout lacked, and turns a PASS that may rest on it into a SKIP. Any command may read history. */
export function withCheckoutLimits(
  outcome: Outcome,
  { runs, lfsPointers, workspace: { caveat, leftOut } }: CheckRuns,
  historyGap: HistoryGap | undefined,
): Outcome {
  const onlyPointers =
    lfsPointers.length > 0 && `the checkout has only the Git LFS pointer of ${listOf(lfsPointers, 5)}`;
  const wasGivenThem = runs.some(({ command }) => command.text.includes(RUN_VARIABLES.changedFiles));
  if (onlyPointers && wasGivenThem && outcome.status === "PASS") {
    const cure = "Check out with lfs: true, or take those files out of its Paths";
    return { ...outcome, ...notChecked(onlyPointers, cure) };
  }
  const notes = [
    ...new Set(runs.flatMap((run) => run.notes)),
    onlyPointers,
    ...(hasFailed(outcome) ? [caveat, leftOut, historyGap?.cause] : []),
  ].filter((note) => typeof note === "string");
  // A search of a folder that is not there finds nothing, and so may pass.
  const folderGap = leftOut && {
    cause: leftOut,
    cure: "Give the constraint a Setup that makes what it needs, or `true`",
  };
  const gap = outcome.status === "PASS" && (historyGap ?? folderGap);
  return {
    ...outcome,
    ...(gap && notChecked(`it exited with 0, but ${gap.cause}`, gap.cure)),
    ...(notes.length > 0 && { notes }),
  };
}
