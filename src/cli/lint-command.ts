import { createColors } from "picocolors";
import { type Linted, lintConstraint } from "../harness/lint/lint-constraint.ts";
import type { Problem } from "../model/report.ts";
import { toJson } from "../report/data-formats.ts";
import { asPage, renderProblems } from "../report/text-report.ts";
import { count, listOf } from "../text/phrases.ts";
import { oneLine } from "../text/sanitize.ts";
import type { Flags } from "./flags.ts";
import { openProject } from "./open-project.ts";
import { survey } from "./survey-project.ts";
import { usesColour } from "./terminal.ts";

const MEANS = {
  command: "by a command",
  workflow: "by another workflow",
  protection: "by branch protection (not verified)",
  review: "by review, which only advises",
} as const;

function summarise(linted: Linted[], problems: Problem[]): string {
  const errors = problems.filter(({ severity }) => severity === "error").length;
  const means = Object.entries(MEANS).flatMap(([kind, words]) => {
    const total = linted.filter(({ enforcedBy }) => enforcedBy === kind).length;
    return total > 0 ? `${total} ${words}` : [];
  });
  const enforced = `${linted.filter(({ enforcedBy }) => enforcedBy).length} of ${count(linted.length, "declared constraint")} really enforced`;
  return `${count(errors, "error")}, ${count(problems.length - errors, "warning")}.\n${enforced}${means.length > 0 ? `: ${listOf(means)}` : ""}.`;
}

export async function lint(flags: Flags): Promise<number> {
  const project = await openProject(flags);
  const constraints = project.harnesses.flatMap((harness) => harness.constraints);
  const surroundings = await survey(project);
  const linted = constraints.map((constraint) => lintConstraint(constraint, surroundings));
  const problems = [...project.harnesses, ...linted]
    .flatMap((each) => each.problems)
    .concat(surroundings.sourceWarnings)
    .sort((a, b) => (a.file ?? "").localeCompare(b.file ?? "") || (a.line ?? 0) - (b.line ?? 0));
  const notes = project.harnesses.flatMap(({ garbageNote }) => garbageNote ?? []);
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
          summarise(linted, problems),
        ]),
  );
  return problems.some(({ severity }) => severity === "error") ? 1 : 0;
}
