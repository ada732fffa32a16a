import { type Subject, subjectAtBase } from "./change/subject.ts";
import { type CheckoutPool, createCheckoutPool } from "./change/workspace/workspace.ts";
import { runCommands } from "./commands/run-commands.ts";
import type { Check, Checked } from "./model/check.ts";
import type { Outcome, Problem, Report } from "./model/report.ts";
import type { RunContext } from "./model/run-context.ts";
import type { Settings } from "./model/settings.ts";
import {
  type EditedCheck,
  type ExperimentResults,
  type Runners,
  runExperiments,
} from "./policy/checkers/experiments.ts";
import { loadPolicy, type PolicyContext } from "./policy/load-policy.ts";
import { plan } from "./policy/plan.ts";
import { resultOf } from "./policy/rows/report-row.ts";
import { buildReport } from "./report/build-report.ts";
import type { ClaudeAccess } from "./review/claude/access.ts";
import { reviewAll } from "./review/start-review.ts";
import type { Controls } from "./system/log.ts";

/** All that an entry point knows. Each stage gets its own part, and nothing below reads the process. */
export interface Run extends PolicyContext {
  settings: Settings;
  context: RunContext;
  claude: ClaudeAccess;
  /** The CLI's script, and how a user would start it. */
  cli: { path: string; launcher: string };
  planOnly: boolean;
  controls: Controls;
  /** Runs the subject's commands in place of `runCommands`, for a caller that orders them or has cached outcomes. */
  runCommands?: typeof runCommands;
  /** Temporary checkouts that outlast this run, as in a replay. The caller removes them. */
  checkouts?: CheckoutPool;
}

const PLANNED: Outcome = { status: "SKIP", reason: "would be run, but this is only a plan", planned: true };

/** Runs the commands, and then, where the change edits what judges it, the base's checkers. */
async function runDeterministic(
  checks: Check[],
  editedChecks: EditedCheck[],
  subject: Subject,
  run: Run,
): Promise<Checked & ExperimentResults> {
  const checkouts = run.checkouts ?? createCheckoutPool();
  const options = { settings: run.settings, cliPath: run.cli.path, checkouts };
  const close = (): Problem[] => (run.checkouts ? [] : checkouts.close());
  const problems: Problem[] = [];
  const runOn = async (code: Subject, some: Check[]): Promise<Checked["outcomes"]> => {
    const checked = await (run.runCommands ?? runCommands)(some, code, options, run.controls);
    problems.push(...checked.problems);
    return checked.outcomes;
  };
  const { checkout, change } = subject;
  const runners: Runners = {
    run: (some) => runOn(subject, some),
    async runOnBase(check) {
      const { checkOnBase } = await import("./commands/base/base-runs.ts");
      const control = { ...checkOnBase(check), overlay: [], baseline: undefined };
      return change && (await runOn(subjectAtBase(subject, change), [control])).get(control);
    },
    async changesPackages() {
      const { packageEditsIn } = await import("./commands/base/package-digests.ts");
      return change !== undefined && (await packageEditsIn(checkout, change)).length > 0;
    },
  };
  try {
    const found = await runExperiments(editedChecks, await runners.run(checks), runners);
    return { ...found, problems: [...problems, ...close()] };
  } finally {
    close();
  }
}

/** Checks a subject against its harness. Throws a RunError if the run cannot be made. */
export async function enforce(subject: Subject, run: Run): Promise<Report> {
  const { settings, context, claude, cli, planOnly, controls } = run;
  const policy = await loadPolicy(subject, settings, context, run);
  const { rows, editedChecks } = plan({ policy, subject, settings, context, launcher: cli.launcher });
  const due = (type: Check["type"]): Check[] => rows.flatMap(({ check }) => (check?.type === type ? check : []));

  // If the commands cannot be run, the review has no report to go into and must stop spending.
  const abandoned = new AbortController();
  const reviewControls = { ...controls, signal: AbortSignal.any([controls.signal, abandoned.signal]) };
  const [commands, review] = await Promise.all([
    runDeterministic(planOnly ? [] : due("deterministic"), editedChecks, subject, run),
    reviewAll(due("agent"), subject, { settings, claude, pullRequest: context.pullRequest, planOnly }, reviewControls),
  ]).finally(() => abandoned.abort());
  controls.signal.throwIfAborted();

  const outcomes = new Map([...commands.outcomes, ...review.outcomes]);
  const planned = rows.map((row) => resultOf(row, row.check ? (outcomes.get(row.check) ?? PLANNED) : row.settled));
  const results = [...planned, ...commands.results];
  const edits = [...policy.edits, ...commands.edits];
  const problems = [...policy.problems, ...commands.problems, ...review.problems];
  const { usage, estimate = planOnly ? usage : undefined } = review;
  const contents = { results, problems, edits, notes: policy.notes, usage, estimate };
  return buildReport(contents, subject, { ...settings, policy: policy.judgedBy }, controls.secrets);
}
