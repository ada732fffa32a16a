import { posix } from "node:path";
import { shellQuote } from "../text/phrases.ts";

export type Purpose = "format" | "lint" | "types" | "build" | "test" | "end-to-end" | "other";

export type Language = "node" | "python" | "go" | "rust" | "java" | "ruby" | "php" | "dotnet";

/** A step of a workflow. */
export interface Step {
  uses?: string;
  with?: Record<string, string>;
  run?: string;
  "working-directory"?: string;
  env?: Record<string, string>;
}

/** What a job must provide before a command can run. */
export interface Needs {
  steps: Step[];
  services?: Record<string, unknown>;
  env?: Record<string, string>;
  /** The steps come from a job that runs the command, so the toolchain needs no others. */
  isComplete?: boolean;
}

/** What a command does, once the scripts that it calls have been opened. */
export interface Effects {
  /** The first is what it is mainly for. None if it is no check. */
  purposes: Purpose[];
  /** The well-known checkers that it starts, such as `eslint` or `cargo clippy`. */
  tools: string[];
  languages: Language[];
  harm?: "publishes" | "rewrites files" | "erases data" | "never ends";
}

export interface FoundCheck extends Effects {
  /** As the project writes it. */
  command: string;
  /** From the repository's root. */
  folder: string;
  variables?: Record<string, string>;
  needs: Needs;
  /** The workflow that already runs it on pull requests. */
  runsIn?: { workflow: string; job: string; hasPathFilter: boolean };
  isAdvisory?: boolean;
  /** The time that its job is allowed. */
  minutes?: number;
}

/** The command as a harness in `home` must write it. */
export function toolOf({ command, folder, variables = {} }: FoundCheck, home: string): string {
  const below = posix.relative(`/${home}`, `/${folder}`);
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${shellQuote(value)}`);
  const enter = below ? [`cd ${shellQuote(below)}`] : [];
  const exported = assignments.length > 0 ? [`export ${assignments.join(" ")}`] : [];
  if (command.includes("\n")) return [...enter, ...exported, command].join("\n");
  const isSimple = !/[|;&(]|^!/.test(command);
  return [...enter, ...(isSimple ? [[...assignments, command].join(" ")] : [...exported, command])].join(" && ");
}

/** One form for `npm test` and `npm run test`, and their like. */
export function spellingOf(command: string): string {
  return command.replace(/\b(p?npm|yarn|composer) run(-script)? /g, "$1 ").replace(/(?<=^| )\.\//g, "");
}
