import type { Subject } from "./change/subject.ts";
import { runCommands } from "./commands/run-commands.ts";
import type { Outcome, Report } from "./model/report.ts";
import type { Run } from "./model/run.ts";
import { loadPolicy } from "./policy/load-policy.ts";
import { type Check, plan, resultOf } from "./policy/plan.ts";
import { buildReport } from "./report/build-report.ts";
import { reviewAll } from "./review/start-review.ts";

/** Checks a subject against its harness. Throws a RunError if the run cannot be made. */
export async function enforce(subject: Subject, run: Run): Promise<Report> {
  const policy = await loadPolicy(subject, run);
  const checks = plan({ policy, subject, run });
  const due = (type: string): Check[] => checks.filter(({ result, settled }) => result.type === type && !settled);

  // If the commands cannot be run, the review has no report to go into and must stop spending.
  const abandoned = new AbortController();
  const reviewing = reviewAll(due("agent"), subject, run, abandoned.signal);
  const commanding = runCommands(run.planOnly ? [] : due("deterministic"), subject, run);
  const [commands, review] = await Promise.all([commanding, reviewing]).finally(() => abandoned.abort());
  run.signal.throwIfAborted();

  const planned: Outcome = { status: "SKIP", reason: "would be run, but this is only a plan", planned: true };
  const results = checks.map((check) =>
    resultOf(check, check.settled ?? commands.outcomes.get(check) ?? review.outcomes.get(check) ?? planned),
  );
  const problems = [...policy.problems, ...commands.problems, ...review.problems];
  return buildReport({
    subject,
    run,
    policy: policy.judgedBy,
    results,
    problems,
    notes: policy.notes,
    usage: review.usage,
    estimate: review.estimate,
  });
}
