import type { Problem } from "./report.ts";

export interface Decision {
  id: string;
  title: string;
  file: string;
  text: string;
  status: string;
  supersedes: string[];
  /** For a copy that Mneme imported, the path of the ADR, as it is written there. */
  source?: string;
}

export interface DecisionSet {
  inForce: Decision[];
  /** With any of these, the set may not be all that binds. */
  faults: string[];
  warnings: Problem[];
}
