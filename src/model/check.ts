import type { PathTest } from "../text/globs.ts";
import type { ChangedFile } from "./change.ts";
import type { Constraint } from "./constraint.ts";
import type { DecisionSet } from "./decision.ts";
import type { Outcome, Problem } from "./report.ts";

/** One constraint to be checked by its commands, or by review, and what it is given. */
export interface Check {
  type: "deterministic" | "agent";
  /** What the log calls it. */
  label: string;
  constraint: Constraint;
  /** Whether a path is under its Paths, and no waiver takes it out. Checks with the same files share one function. */
  covers: PathTest;
  /** The changed files that it covers. None on an event with no change. */
  files: ChangedFile[] | undefined;
  /** A failure of its commands does not block. */
  isAdvisory: boolean;
  decisions: DecisionSet | undefined;
}

/** What comes of running some checks. */
export interface Checked {
  outcomes: Map<Check, Outcome>;
  problems: Problem[];
}
