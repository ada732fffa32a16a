import type { Filter } from "./filters.ts";

export interface Trigger {
  event: string;
  types: string[] | undefined;
  paths: Filter;
  branches: Filter;
  filtersTags: boolean;
}

/** A setting as the workflow has it, less the braces of an expression. */
export type WayOut = { key: "if" | "continue-on-error" | "shell"; value: string };

/** A step, with what it inherits from its job and its workflow. A job that calls another workflow is one step. */
export interface Step {
  /** Its shell script, or "". */
  run: string;
  /** The action or the workflow that it uses, or "". */
  uses: string;
  folder: string;
  variables: Map<string, string[]>;
  inputs: Record<string, string>;
  /** Its inputs, and the values of its job's matrix. */
  values: string[];
  /** All that could keep it from running, or keep its failure from failing the job. */
  waysOut: WayOut[];
}

/** A GitHub workflow, or a composite action, which has no triggers. */
export interface Workflow {
  path: string;
  triggers: Trigger[];
  steps: Step[];
  /** Why the file cannot be read. */
  fault?: string;
}
