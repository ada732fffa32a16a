import type { Environment, Settings } from "./settings.ts";

export interface PullRequestText {
  title: string;
  description: string;
  labels: string[];
  branch: string;
  baseBranch: string;
  /** What started this run, in GitHub's words: opened, synchronize, labeled. */
  activity: string;
}

export interface Task {
  /** Resolves once the lines are written, so that a slow log slows the command and fills no memory. */
  log(lines: string[]): Promise<void>;
  finish(): void;
}

export interface Progress {
  start(label: string): Task;
}

/** All that an entry point hands to the pipeline. Nothing below it reads the process's own environment. */
export interface Run {
  settings: Settings;
  env: Environment;
  claude: { apiKey: string | undefined; baseUrl: string | undefined };
  /** Withheld from commands, and masked in every log and report. */
  secrets: string[];
  /** On a developer's machine only the branch is known. */
  pullRequest: Partial<PullRequestText>;
  /** A merge queue or a push: the pull request's own gate came before. */
  isPastGate: boolean;
  /** The change comes from a fork and the job holds secrets, so none of its commands may run. */
  refusesCommands: boolean;
  planOnly: boolean;
  /** YYYY-MM-DD, in UTC. */
  today: string;
  /** The CLI's script, and how a user would start it. */
  cliPath: string;
  launcher: string;
  progress: Progress;
  signal: AbortSignal;
}

export function todayInUtc(): string {
  return new Date().toISOString().slice(0, 10);
}
