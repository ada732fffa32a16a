import type { PathTest } from "../text/globs.ts";
import type { ChangedFile, FileVersion } from "./change.ts";
import type { Constraint } from "./constraint.ts";
import type { Outcome, Problem } from "./report.ts";
import type { Sources } from "./sources.ts";

/** What is needed to tell a command's new findings from those that the base has too. */
export interface Baseline {
  /** The head's checker files, to lay over the base's code. */
  overlay: FileVersion[];
  /** The commands that run one tool after another, so that a failure of the first hides the second. */
  chained: string[];
  readsChangedFiles: boolean;
}

/** One constraint to be checked, by its commands or by review. It has only the instructions that bear on its files. */
export interface Check extends Sources {
  type: "deterministic" | "agent";
  /** What the log calls it. */
  label: string;
  constraint: Constraint;
  /** Whether a path is under its Paths, and no waiver takes it out. Checks with the same files share one function. */
  covers: PathTest;
  /** The changed files that it covers. None on an event with no change. */
  files: ChangedFile[] | undefined;
  /** The change adds this agent rule, or edits its words. They are then the author's, and not yet the team's. */
  isReworded?: boolean;
  /** A failure of its commands does not block. */
  isAdvisory: boolean;
  /** It is the base's version of a constraint that the change weakens. */
  isOfBase: boolean;
  /** The base's checker files, where its commands are to run with those. */
  overlay: FileVersion[];
  /** Set if the constraint has `Blocks: new`. */
  baseline: Baseline | undefined;
}

/** What comes of running some checks. */
export interface Checked {
  outcomes: Map<Check, Outcome>;
  problems: Problem[];
}
