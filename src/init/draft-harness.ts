import { posix } from "node:path";
import { INSTRUCTIONS_RULE } from "../model/constraint.ts";
import { instructionKindOf } from "../policy/sources/instructions/instruction-kinds.ts";
import { shellQuote } from "../text/phrases.ts";
import type { LocalCommand } from "./survey/choose-commands.ts";
import type { Ci } from "./survey/find-ci.ts";
import type { Folder } from "./survey/folder.ts";
import type { CheckPurpose } from "./survey/task-names.ts";

/** What was found in the project. */
interface Survey {
  ci: Ci;
  commands: LocalCommand[];
  /** The globs of its decision records. */
  decisions: string[];
  suppressions: string[];
}

const WORDING: Record<CheckPurpose, { name: string; rule: string }> = {
  format: { name: "Code is formatted", rule: "The formatter finds nothing to change." },
  lint: { name: "Lint is clean", rule: "The linter reports no error." },
  types: { name: "Types check", rule: "The type checker reports no error." },
  test: { name: "Tests pass", rule: "The test suite passes." },
};

const INTRODUCTION = `The rules that every change is held to. A \`deterministic\` one runs its Tool and blocks, or is left to a workflow.
An \`agent\` one is reviewed by Claude, and advises. Scope \`commit\` runs locally, as when a coding agent ends its turn.`;

const NO_MARKERS = "auto-enforcer assert no-match '^(<{7}|>{7}) '";
const NO_CONTRADICTION = "The change contradicts no recorded decision that is in force.";
const NOT_WEAKENED = `No test or check is deleted, skipped or loosened, unless the behaviour that it covers is removed or changed on
  purpose. That holds for workflows, check scripts, linter settings and hooks too: none gains an exemption, an ignored
  path or failure, a lower threshold, or a label or condition that lets a change pass unchecked.`;

/** Folders that the team does not write by hand. */
const COPIED = ["vendor", "third_party", "dist"];

const inBackticks = (...texts: string[]): string => texts.map((text) => `\`${text}\``).join(", ");

/** With no `tool`, it is an agent rule. */
function constraint(name: string, rule: string, tool?: string, more: Record<string, string> = {}): string {
  const fields = {
    Rule: rule,
    Enforcement: tool ? "deterministic" : "agent",
    Tool: tool ? inBackticks(tool) : "harness-enforcer",
    Scope: "pr",
    ...more,
  };
  return [`### ${name}`, "", ...Object.entries(fields).map(([label, value]) => `- **${label}**: ${value}`)].join("\n");
}

function forWorkflow(path: string): string {
  const name = posix.basename(path);
  return constraint(`Workflow ${name} passes`, `The checks of ${name} pass.`, path);
}

function forCommand({ purpose, command, folder }: LocalCommand, home: Folder, ci: Ci): string {
  const { name, rule } = WORDING[purpose];
  const scope = { Scope: ci.runsChecks ? "commit" : "commit + pr" };
  const below = posix.relative(`/${home.path}`, `/${folder}`);
  if (!below) return constraint(name, rule, command, scope);
  const tool = `cd ${shellQuote(below)} && ${command}`;
  return constraint(`${name} in ${below}`, rule, tool, { ...scope, Paths: inBackticks(`${below}/**`) });
}

function forSuppressions(patterns: string[], { files }: Folder): string {
  const copied = COPIED.filter((name) => files.some((file) => file.startsWith(`${name}/`)));
  return constraint(
    "No new suppressions",
    "No added line switches off a linter or a type checker.",
    `auto-enforcer assert no-match --only-new ${patterns.map(shellQuote).join(" ")}`,
    // Prose may name them.
    { Paths: inBackticks("**", "!**/*.md", ...copied.map((name) => `!${name}/**`)), Severity: "advisory" },
  );
}

/** The text of a first harness for the folder `home`. */
export async function draftHarness(home: Folder, { ci, commands, decisions, suppressions }: Survey): Promise<string> {
  const hasInstructions = (await home.tree.list()).some((path) => instructionKindOf(path) !== undefined);
  const constraints = [
    ...ci.delegated.map(forWorkflow),
    ...commands.map((command) => forCommand(command, home, ci)),
    constraint("No conflict markers", "No line is left over from a merge conflict.", NO_MARKERS, {
      Scope: "commit + pr",
    }),
    suppressions.length > 0 && forSuppressions(suppressions, home),
    constraint("Tests are not weakened", NOT_WEAKENED),
    hasInstructions && constraint("Instructions are followed", INSTRUCTIONS_RULE, undefined, { Instructions: "auto" }),
    decisions.length > 0 &&
      constraint("Decisions are respected", NO_CONTRADICTION, undefined, { Decisions: inBackticks(...decisions) }),
  ];
  return `${["# Harness", INTRODUCTION, "## Constraints", ...constraints.filter(Boolean)].join("\n\n")}\n`;
}
