import { readOutline } from "../harness/outline.ts";
import { shellQuote } from "../text/phrases.ts";
import type { Purpose, Sources, Toolchain } from "./toolchains.ts";

interface Draft {
  name: string;
  rule: string;
  /** None for an agent rule. */
  command?: string;
  paths?: string[];
  decisions?: string[];
  isAdvisory?: boolean;
}

const PURPOSES: Record<Purpose, { name: string; rule: string }> = {
  format: { name: "Code is formatted", rule: "The formatter finds nothing to change." },
  lint: { name: "Lint is clean", rule: "The linter reports no error." },
  types: { name: "Types check", rule: "The type checker reports no error." },
  build: { name: "Build succeeds", rule: "The project builds." },
  test: { name: "Tests pass", rule: "The test suite passes." },
};

const FOR_EVERY_PROJECT: Draft[] = [
  {
    name: "No conflict markers",
    rule: "No line is left over from a merge conflict.",
    command: "auto-enforcer assert no-match '^(<{7}|>{7}) '",
  },
  {
    name: "Tests are not weakened",
    rule: "No test is deleted, skipped or loosened unless the behaviour that it covers is removed or changed on purpose.",
  },
];

function toolchainDrafts(toolchains: Toolchain[]): Draft[] {
  return (Object.keys(PURPOSES) as Purpose[]).flatMap((purpose) => {
    const able = toolchains.filter(({ commands }) => commands[purpose]);
    const { name, rule } = PURPOSES[purpose];
    return able.map((toolchain) => ({
      name: able.length > 1 ? `${name} (${toolchain.name})` : name,
      rule,
      command: String(toolchain.commands[purpose]),
    }));
  });
}

export function instructionFiles({ files }: Sources): string[] {
  return ["CLAUDE.md", "AGENTS.md"].filter((file) => files.includes(file));
}

function instructionDrafts(sources: Sources, hasStaleReferences: boolean): Draft[] {
  const { text } = sources;
  const paths = instructionFiles(sources);
  if (paths.length === 0) return [];
  // Half as much again as the larger has today, so that the budget starts out met.
  const budget = Math.max(2000, ...paths.map((file) => Math.ceil(((text(file).length / 4) * 1.5) / 500) * 500));
  const sections = paths.flatMap((file): Draft[] => {
    const vital = readOutline(text(file)).sections.filter(({ title }) => /\b(secur|secret|test|scope)/i.test(title));
    const headings = vital.slice(0, 5).map(({ title, depth }) => shellQuote(`${"#".repeat(depth)} ${title}`));
    if (headings.length === 0) return [];
    return [
      {
        name: `${file} keeps its sections`,
        rule: `${file} keeps its sections on security, testing and scope.`,
        command: `auto-enforcer assert contains ${file} ${headings.join(" ")}`,
        paths: [file],
      },
    ];
  });
  return [
    ...sections,
    {
      name: "Agent instructions stay short",
      rule: `An instruction file stays within ${budget} tokens.`,
      command: `auto-enforcer assert size ${paths.join(" ")} --max-tokens ${budget}`,
      paths,
    },
    {
      name: "Agent instructions stay true",
      rule: "The paths, links and scripts that an instruction file names exist.",
      command: `auto-enforcer assert references ${paths.join(" ")}`,
      isAdvisory: hasStaleReferences,
    },
    {
      name: "Agent instructions keep their force",
      rule: "An edit to an instruction file neither removes nor softens what it says on scope, on testing, or on reporting failures.",
      paths,
    },
  ];
}

/** The places where this project seems to keep decision records. */
export function decisionGlobs({ files }: Sources): string[] {
  const globs = files.flatMap((file) => {
    if (/(^|\/)project_memory\.json$/.test(file)) return file;
    const folder = /^((?:[\w.-]+\/){0,3}(?:adrs?|decisions|decision-records))\/[^/]*\d[^/]*\.md$/i.exec(file)?.[1];
    return folder ? `${folder}/*.md` : [];
  });
  return [...new Set(globs)].filter((glob) => !/(^|\/)(tests?|fixtures|examples?)\//.test(glob));
}

function render({ name, rule, command, paths, decisions, isAdvisory }: Draft): string {
  const spans = (globs: string[] | undefined): string | undefined => globs?.map((glob) => `\`${glob}\``).join(", ");
  const fields = {
    Rule: rule,
    Enforcement: command ? "deterministic" : "agent",
    Tool: command ? `\`${command}\`` : "harness-enforcer",
    Scope: "pr",
    Paths: spans(paths),
    Severity: isAdvisory && "advisory",
    Decisions: spans(decisions),
  };
  return [
    `### ${name}`,
    "",
    ...Object.entries(fields).flatMap(([label, value]) => (value ? `- **${label}**: ${value}` : [])),
  ].join("\n");
}

export function draftHarness(
  sources: Sources,
  toolchains: Toolchain[],
  decisions: string[],
  hasStaleReferences: boolean,
): string {
  const recorded =
    decisions.length > 0
      ? [
          {
            name: "Decisions are respected",
            rule: "The change contradicts no recorded decision that is in force.",
            decisions,
          },
        ]
      : [];
  const drafts = [
    ...toolchainDrafts(toolchains),
    ...FOR_EVERY_PROJECT,
    ...instructionDrafts(sources, hasStaleReferences),
    ...recorded,
  ];
  const introduction =
    "The rules that every pull request is held to. A `deterministic` one runs its Tool, and blocks.\nAn `agent` one is reviewed by Claude, and advises.";
  return `${["# Harness", introduction, "## Constraints", ...drafts.map(render)].join("\n\n")}\n`;
}
