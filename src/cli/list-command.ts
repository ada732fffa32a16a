import { createColors } from "picocolors";
import type { Constraint } from "../model/constraint.ts";
import type { DecisionSet } from "../model/decision.ts";
import type { CheckerFile } from "../policy/checkers/list-checker-files.ts";
import { listCheckerFiles } from "../policy/checkers/list-checker-files.ts";
import { problemsOfRecords } from "../policy/decisions/decision-problems.ts";
import { toJson } from "../report/data-formats.ts";
import { asPage, type Colours, renderProblems } from "../report/text-report.ts";
import { formatDuration } from "../text/duration.ts";
import { distinct } from "../text/grouping.ts";
import { clip, count, listOf } from "../text/phrases.ts";
import { oneLine, printable } from "../text/sanitize.ts";
import type { Flags } from "./flags.ts";
import { openProject, type Project } from "./open-project.ts";
import { usesColour } from "./terminal.ts";

/** The keys are public, so they are named one by one, and not taken from the model as it stands. */
const PLAIN_KEYS = [
  "name",
  "id",
  "file",
  "line",
  "rule",
  "enforcement",
  "scopes",
  "notRun",
  "workflows",
  "isLeftToProtection",
  "paths",
  "timeoutMs",
  "why",
  "guards",
  "agentModel",
  "agentEffort",
  "decisions",
  "waivers",
  "unreadable",
] as const;

function asJson(constraint: Constraint, records: DecisionSet | undefined, checkerFiles: CheckerFile[]): object {
  return {
    ...Object.fromEntries(PLAIN_KEYS.map((key) => [key, constraint[key]])),
    commands: constraint.commands.map(({ text }) => text),
    severity: constraint.advisory ? "advisory" : "blocking",
    blocks: constraint.blocksOnlyNew ? "new" : "all",
    checkerFiles,
    fields: constraint.otherFields,
    decisionsInForce: records?.inForce.map(({ id, title, file }) => ({ id, title, file })) ?? [],
  };
}

function describeCheckerFiles(files: CheckerFile[]): string {
  return listOf(
    files.map(({ file, entries }) => (entries ? `${file} (${entries.join(", ")})` : file)),
    12,
  );
}

function asText(
  constraint: Constraint,
  records: DecisionSet | undefined,
  checkerFiles: CheckerFile[],
  { bold, dim }: Colours,
): string {
  const {
    name,
    id,
    file,
    line,
    rule,
    enforcement,
    scopes,
    commands,
    notRun,
    workflows,
    isLeftToProtection,
    paths,
    advisory,
    timeoutMs,
    decisions,
    waivers,
    unreadable,
  } = constraint;
  const leftTo = isLeftToProtection ? "branch protection or a ruleset" : workflows.join(", ");
  const lacksCommand = enforcement.includes("deterministic") && commands.length === 0 && !leftTo && !notRun;
  const inForce = records?.inForce.map((each) => oneLine(`${each.id}: ${clip(each.title, 100)} (${each.file})`));
  const facts = [
    ["rule", clip(oneLine(rule), 160)],
    ["is", `${enforcement.join(" + ") || "?"}${advisory ? " (advisory)" : ""}, at ${scopes.join(" + ") || "?"}`],
    ...commands.map(({ text }) => ["runs", text]),
    ["runs", lacksCommand ? "nothing: its Tool is not a command" : ""],
    ["not run", notRun],
    ["left to", leftTo],
    ["paths", paths.join(", ")],
    ["blocks", constraint.blocksOnlyNew ? "only on new findings" : ""],
    ["checker", describeCheckerFiles(checkerFiles.filter(({ blocks }) => blocks))],
    ["config", describeCheckerFiles(checkerFiles.filter(({ blocks }) => !blocks))],
    [
      "model",
      [constraint.agentModel, constraint.agentEffort && `${constraint.agentEffort} effort`].filter(Boolean).join(", "),
    ],
    ["timeout", timeoutMs ? formatDuration(timeoutMs) : ""],
    ["records", decisions.join(", ")],
    ["in force", inForce && (inForce.join("\n") || "none")],
    ...waivers.map((waiver) => ["waived", `${waiver.paths.join(", ") || "wholly"}, until ${waiver.expires}`]),
    ["skipped", unreadable],
  ];
  const lines = facts.flatMap(([label = "", value]) =>
    value ? `  ${dim(label.padEnd(8))} ${printable(value).replaceAll("\n", `\n${" ".repeat(11)}`)}` : [],
  );
  return [`${bold(oneLine(name))} ${dim(oneLine(`(${id}, ${file}:${line})`))}`, ...lines].join("\n");
}

async function readRecords(project: Project): Promise<Map<Constraint, DecisionSet>> {
  const namesRecords = project.harnesses.some(({ constraints }) =>
    constraints.some(({ decisions }) => decisions.length > 0),
  );
  if (!namesRecords) return new Map();
  const { decisionsByConstraint, filesOf } = await import("./survey-project.ts");
  return decisionsByConstraint(project, await filesOf(project));
}

export async function list(flags: Flags): Promise<number> {
  const project = await openProject(flags);
  const { harnesses } = project;
  const records = await readRecords(project);
  const constraints = harnesses.flatMap((harness) => harness.constraints);
  const checkers = await listCheckerFiles(constraints, project);
  const ofRecords = [...records].flatMap(([constraint, set]) => problemsOfRecords(constraint, set));
  const problems = [...harnesses.flatMap((harness) => harness.problems), ...distinct(ofRecords)];
  const colours = createColors(usesColour(process.stdout));
  process.stdout.write(
    flags.format === "json"
      ? toJson({
          version: 1,
          problems,
          constraints: constraints.map((each) => asJson(each, records.get(each), checkers.get(each) ?? [])),
        })
      : asPage([
          ...constraints.map((each) => asText(each, records.get(each), checkers.get(each) ?? [], colours)),
          renderProblems(problems, colours),
          `${count(constraints.length, "constraint")}, ${count(problems.length, "problem")}.`,
        ]),
  );
  return 0;
}
