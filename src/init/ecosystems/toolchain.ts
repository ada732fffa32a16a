import type { Language, Purpose, Step } from "../found-check.ts";
import type { ProjectFiles } from "../project-files.ts";
import { effectsOf } from "../scripts/command-effects.ts";

/** What a folder's manifests say about checking it. */
export interface Toolchain {
  /** None for a task runner, which wraps the others. */
  language?: Language;
  /** The best first. One is taken for each purpose. */
  commands: (string | false | undefined)[];
  /** What a workflow must do before these tools can run. */
  setup(tools: string[]): Step[];
}

/** The step in which the project's own workflows use an action, or run a command in a folder, as they write it. */
export type OwnStep = (name: string, folder?: string) => Step | undefined;

export type Ecosystem = (project: ProjectFiles, own: OwnStep) => Toolchain | undefined;

const USUAL_NAMES: Partial<Record<Purpose, string[]>> = {
  format: [
    "format:check",
    "fmt:check",
    "check:format",
    "check:fmt",
    "prettier:check",
    "lint:format",
    "cs:check",
    "format",
    "fmt",
    "cs",
  ],
  lint: [
    "lint:ci",
    "lint:check",
    "lint:all",
    "lint",
    "check:lint",
    "eslint",
    "clippy",
    "vet",
    "phpstan",
    "analyse",
    "analyze",
    "phpcs",
  ],
  types: ["typecheck", "type:check", "check:types", "types:check", "lint:types", "test:types", "types", "tsc", "mypy"],
  build: ["build"],
  test: ["test:ci", "ci:test", "test", "tests", "test:all", "test:run", "test:unit", "unit"],
};

/** Of a project's scripts or targets, those that are checks by their usual names. `check` fills what they leave. */
export function checkCommands(names: string[], commandFor: (name: string) => string, project: ProjectFiles): string[] {
  const inOrder = [...Object.values(USUAL_NAMES).flat(), "check"].flatMap((usual) =>
    names.filter((name) => name.replace(/[-_]/g, ":") === usual),
  );
  const parts = names.filter((name) => /^lint[:-]/.test(name) && !inOrder.includes(name)).map(commandFor);
  const safeParts = parts.filter((command) => !effectsOf(command, project).harm);
  // With no script for the whole of linting, its parts make one.
  return [...inOrder.map(commandFor), safeParts.join(" && ")];
}

/** The project's own step for an action if it has one, and otherwise this one. */
export function action(own: OwnStep, uses: string, inputs: Record<string, string>): Step {
  return own(uses.replace(/@.*/, "")) ?? { uses, with: inputs };
}

export function runs(...commands: (string | false | undefined)[]): Step[] {
  return commands.flatMap((run) => (run ? { run } : []));
}
