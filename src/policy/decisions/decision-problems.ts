import type { Constraint } from "../../model/constraint.ts";
import type { DecisionSet } from "../../model/decision.ts";
import type { Problem } from "../../model/report.ts";

/** What is wrong with a constraint's records. It is apart from `collect.ts`, so that a run without any loads no parser. */
export function problemsOfRecords({ file, fieldLines }: Constraint, records: DecisionSet | undefined): Problem[] {
  const { faults = [], warnings = [] } = records ?? {};
  const errors = faults.map((message): Problem => ({ file, line: fieldLines.decisions, severity: "error", message }));
  return [...errors, ...warnings];
}
