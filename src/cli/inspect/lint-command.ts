import { delimiter, join, resolve } from "node:path";
import { createColors } from "picocolors";
import { readPackageJson } from "../../asserts/manifests/package-json.ts";
import { type Linted, lintConstraint, type ProjectFacts } from "../../harness/lint/lint-constraint.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Problem } from "../../model/report.ts";
import { sourceAdvice, sourceWarnings } from "../../policy/sources/collect-sources.ts";
import { readWorkflow } from "../../project/workflows/read-workflow.ts";
import { toJson } from "../../report/data-formats.ts";
import { asPage, renderProblems } from "../../report/text-report.ts";
import { todayInUtc } from "../../system/clock.ts";
import { isFile, readTextIfPresent } from "../../system/disk.ts";
import { isExecutable } from "../../system/programs.ts";
import { distinct, groupBy } from "../../text/grouping.ts";
import { count, listOf } from "../../text/phrases.ts";
import { oneLine } from "../../text/sanitize.ts";
import type { Flags } from "../flags.ts";
import { usesColour } from "../terminal.ts";
import { type ConfiguredRun, checksPullRequests, findRuns, whyNotRun } from "./find-runs.ts";
import { type InspectedProject, openProject } from "./open-project.ts";

const MEANS = {
  command: "by a command",
  advice: "by a command that only advises",
  workflow: "by another workflow",
  protection: "by branch protection (not verified)",
  review: "by review, which only advises",
} as const;

const NO_RUN =
  'Found nothing here that runs Auto-Enforcer on pull requests. The count assumes that something does: "auto-enforcer init" writes a workflow.';

type Counted = Linted & Pick<Constraint, "name" | "advisory"> & { notRunBecause?: string };

function stateOf(path: string): ReturnType<ProjectFacts["fileState"]> {
  if (!isFile(path)) return "missing";
  return isExecutable(path) ? "executable" : "not-executable";
}

function isInstalled(program: string): boolean {
  const endings = ["", ...(process.env.PATHEXT?.split(";") ?? [])];
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.some((folder) => endings.some((ending) => isExecutable(join(folder, program + ending))));
}

/** Looks at the project and the machine. */
async function survey({ root, folder, tree, sourcesOf, checkers }: InspectedProject): Promise<ProjectFacts> {
  const textOf = (path: string): string | undefined => readTextIfPresent(resolve(root, path), path);
  const manifest = join(folder, "package.json");
  const manifestText = textOf(manifest);
  return {
    files: await tree.list(),
    folder,
    today: todayInUtc(),
    fileState: (path) => stateOf(resolve(root, folder, path)),
    isInstalled,
    packageScripts:
      manifestText === undefined ? undefined : Object.keys(readPackageJson(manifestText, manifest).scripts),
    workflowAt: (path) => readWorkflow(textOf(path), path),
    sourcesOf,
    unresolvedOf: (constraint) => checkers.get(constraint)?.unresolved ?? [],
  };
}

/** A sound command or agent rule enforces nothing until something runs it. */
function withRuns(constraint: Constraint, linted: Linted, runs: ConfiguredRun[]): Counted {
  const { name, advisory } = constraint;
  const { enforcedBy } = linted;
  const isOursToRun = enforcedBy === "command" || enforcedBy === "review";
  const type = enforcedBy === "review" ? "agent" : "deterministic";
  const notRunBecause = isOursToRun ? whyNotRun(constraint, type, runs) : undefined;
  return { ...linted, name, advisory, notRunBecause, enforcedBy: notRunBecause ? undefined : enforcedBy };
}

function describeNotRun(counted: Counted[]): string[] {
  const byCause = groupBy(counted, ({ notRunBecause }) => (notRunBecause ? [notRunBecause] : []));
  return [...byCause].map(([cause, members]) => {
    const names = members.map(({ name }) => name);
    return `Not counted as enforced, because ${cause}: ${listOf(names, 10)}.`;
  });
}

function summarise(linted: Counted[], problems: Problem[]): string {
  const errors = problems.filter(({ severity }) => severity === "error").length;
  const kinds = linted.map(({ enforcedBy, advisory }) =>
    enforcedBy === "command" && advisory ? "advice" : enforcedBy,
  );
  const means = Object.entries(MEANS).flatMap(([kind, words]) => {
    const total = kinds.filter((each) => each === kind).length;
    return total > 0 ? `${total} ${words}` : [];
  });
  const enforced = kinds.filter(Boolean).length;
  const advising = kinds.filter((kind) => kind === "advice" || kind === "review").length;
  const ofReview = kinds.includes("review") ? " Review needs access to Claude, which lint does not try." : "";
  const lines = [
    `${count(errors, "error")}, ${count(problems.length - errors, "warning")}.`,
    advising > 0 &&
      `${count(enforced - advising, "constraint")} can block, and ${advising} can only advise.${ofReview}`,
    `${enforced} of ${count(linted.length, "declared constraint")} really enforced${enforced > 0 ? `: ${listOf(means)}` : ""}.`,
  ];
  return lines.filter(Boolean).join("\n");
}

export async function lint(flags: Flags): Promise<number> {
  const project = await openProject(flags);
  const { constraints, sourcesOf } = project;
  const facts = await survey(project);
  const runs = await findRuns(project);
  const linted = constraints.map((constraint) => withRuns(constraint, lintConstraint(constraint, facts), runs));
  const ofSources = constraints.flatMap((each) => [
    ...sourceWarnings(sourcesOf(each)),
    ...sourceAdvice(each, sourcesOf(each)),
  ]);
  const problems = [...project.harnesses, ...linted]
    .flatMap((each) => each.problems)
    .concat(distinct(ofSources))
    .sort((a, b) => (a.file ?? "").localeCompare(b.file ?? "") || (a.line ?? 0) - (b.line ?? 0));
  const notes = [...project.harnesses.flatMap(({ garbageNote }) => garbageNote ?? []), ...describeNotRun(linted)];
  const assumesRun = !checksPullRequests(runs) && constraints.some(({ scopes }) => scopes.includes("pr"));
  process.stdout.write(
    flags.format === "json"
      ? toJson({
          version: 1,
          problems,
          notes,
          declared: linted.length,
          enforced: linted.filter(({ enforcedBy }) => enforcedBy).length,
        })
      : asPage([
          renderProblems(problems, createColors(usesColour(process.stdout))),
          ...notes.map(oneLine),
          assumesRun && NO_RUN,
          summarise(linted, problems),
        ]),
  );
  return problems.some(({ severity }) => severity === "error") ? 1 : 0;
}
