import { readOutline } from "../harness/outline.ts";
import { INSTRUCTIONS_RULE } from "../model/constraint.ts";
import { kindOf } from "../policy/sources/instructions/instruction-kinds.ts";
import { shellQuote } from "../text/phrases.ts";
import type { Draft } from "./draft-harness.ts";
import type { ProjectFiles } from "./project-files.ts";

/** The comments that switch a checker off, by the files that they stand in. */
const SUPPRESSIONS: [RegExp, string][] = [
  [
    /\.([cm]?[jt]sx?|vue|svelte)$|package\.json$/,
    "(eslint|oxlint)-disable|biome-ignore|@ts-(ignore|nocheck|expect-error)",
  ],
  [/\.py$|pyproject\.toml$/, String.raw`#\s*(noqa|nosec|(type|pyright):\s*ignore|pylint:\s*disable)`],
  [/\.go$|go\.mod$/, String.raw`//\s*(nolint|lint:ignore)`],
  [/\.rs$|Cargo\.toml$/, String.raw`#!?\[allow\(`],
  [/\.(java|kts?)$|pom\.xml$/, String.raw`@Suppress(Warnings)?\(|NOPMD|CHECKSTYLE:OFF`],
  [/\.rb$|Gemfile$/, "(rubocop|standard):(disable|todo)"],
  [/\.php$|composer\.json$/, "@phpstan-ignore|@psalm-suppress|phpcs:(ignore|disable)"],
  [/\.(cs|csproj)$/, String.raw`#pragma warning disable|SuppressMessage\(`],
  [/\.sh$/, "shellcheck disable"],
];

/** Whether the repository has instructions for any coding agent. */
export function hasInstructions(root: ProjectFiles): boolean {
  return root.files.some((file) => kindOf(file) !== undefined);
}

function suppressionRule({ files }: ProjectFiles): Draft {
  const inUse = SUPPRESSIONS.filter(([kind]) => files.some((file) => kind.test(file)));
  const patterns = (inUse.length > 0 ? inUse : SUPPRESSIONS).map(([, pattern]) => shellQuote(pattern));
  return {
    name: "No new suppressions",
    rule: "No added line switches off a linter or a type checker.",
    command: `auto-enforcer assert no-match ${patterns.join(" ")}`,
    // Prose may name them.
    paths: files.some((file) => !file.endsWith(".md")) ? ["**", "!**/*.md"] : undefined,
    isAdvisory: true,
  };
}

/** The rules that need none of the project's own commands. `decisions` are the globs of its decision records. */
export function starterRules(home: ProjectFiles, decisions: string[]): Draft[] {
  const rules: (Draft | false)[] = [
    hasInstructions(home.at("")) && {
      name: "Instructions are followed",
      rule: INSTRUCTIONS_RULE,
      instructions: "auto",
    },
    decisions.length > 0 && {
      name: "Decisions are respected",
      rule: "The change contradicts no recorded decision that is in force.",
      decisions,
    },
    {
      name: "Tests are not weakened",
      rule: "No test is deleted, skipped or loosened unless the behaviour that it covers is removed or changed on purpose.",
    },
    suppressionRule(home),
    {
      name: "No conflict markers",
      rule: "No line is left over from a merge conflict.",
      command: "auto-enforcer assert no-match '^(<{7}|>{7}) '",
    },
  ];
  return rules.filter((rule) => rule !== false);
}

/** Checks on the shape of the main instruction files, which a team may switch on. */
export function offeredRules({ has, text }: ProjectFiles): Draft[] {
  const paths = ["CLAUDE.md", "AGENTS.md"].filter(has);
  if (paths.length === 0) return [];
  // Half as much again as the larger has today, so that the budget starts out met.
  const budget = Math.max(2000, ...paths.map((file) => Math.ceil(((text(file).length / 4) * 1.5) / 500) * 500));
  const sections = paths.flatMap((file): Draft[] => {
    const vital = readOutline(text(file)).sections.filter(
      ({ title }) => /\b(secur|secret|test|scope)/i.test(title) && !/-->/.test(title),
    );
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
      // It reads the whole file, so an old fault would block every change.
      isAdvisory: true,
    },
    {
      name: "Agent instructions keep their force",
      rule: "An edit to an instruction file neither removes nor softens what it says on scope, on testing, or on reporting failures.",
      paths,
    },
  ];
}

/** The places where this project seems to keep decision records. */
export function decisionGlobs({ files }: ProjectFiles): string[] {
  const globs = files.flatMap((file) => {
    if (/(^|\/)project_memory\.json$/.test(file)) return file;
    const folder = /^((?:[\w.-]+\/){0,3}(?:adrs?|decisions|decision-records))\/[^/]*\d[^/]*\.md$/i.exec(file)?.[1];
    return folder ? `${folder}/*.md` : [];
  });
  return [...new Set(globs)].filter((glob) => !/(^|\/)(tests?|fixtures|examples?)\//.test(glob));
}
