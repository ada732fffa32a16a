import type { Purpose } from "../found-check.ts";
import type { ProjectFiles } from "../project-files.ts";

/** A script, a target or a task that a call starts. */
export interface Task {
  name: string;
  /** As shell. "" if it cannot be read, and then only its name tells what it does. */
  body: string;
  project: ProjectFiles;
  /** For a task that is built into its runner. */
  purposes?: Purpose[];
}

export type Runner = (words: string[], project: ProjectFiles) => Task[];
