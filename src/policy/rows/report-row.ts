import type { Check } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Outcome, Result } from "../../model/report.ts";
import { clip } from "../../text/phrases.ts";
import type { Gap } from "./gaps.ts";

/** All of a result that is known before anything runs. */
export type Heading = Omit<Result, "status" | "reason">;

/** One row of the report. It has a check to run, or else its outcome is settled already. */
export type Row = { heading: Heading } & (
  | { check: Check; gaps: Gap[]; settled?: undefined }
  | { check?: undefined; gaps?: undefined; settled: Outcome }
);

export function headingOf({ name, id, file, line, rule, why }: Constraint, type: Result["type"]): Heading {
  const texts = { rule: clip(rule, 4000) || undefined, why: clip(why, 2000) || undefined };
  return { name, id, file, line, ...texts, findings: [], type };
}

/** A row's result. It says what was left unchecked, and is no PASS if that was the point of the constraint. */
export function resultOf({ heading, gaps = [] }: Row, outcome: Outcome): Result {
  const decisive = outcome.status === "PASS" ? gaps.find(({ isDecisive }) => isDecisive) : undefined;
  const notes = [...(outcome.notes ?? []), ...gaps.filter((gap) => gap !== decisive).map(({ text }) => text)];
  return {
    ...heading,
    ...outcome,
    ...(decisive && { status: "SKIP", reason: decisive.text }),
    ...(notes.length > 0 && { notes }),
  };
}
