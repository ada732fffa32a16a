import { createColors } from "picocolors";
import type { Constraint } from "../harness/model.ts";
import { toJson } from "../report/data-formats.ts";
import { asPage, type Colours, renderProblems } from "../report/text.ts";
import { formatDuration } from "../text/duration.ts";
import { clip, count } from "../text/phrases.ts";
import { oneLine, printable } from "../text/sanitize.ts";
import type { Flags } from "./flags.ts";
import { openProject } from "./project.ts";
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
  "workflows",
  "paths",
  "timeoutMs",
  "why",
  "decisions",
  "waivers",
  "unreadable",
] as const;

function asJson(constraint: Constraint): object {
  return {
    ...Object.fromEntries(PLAIN_KEYS.map((key) => [key, constraint[key]])),
    commands: constraint.commands.map(({ text }) => text),
    severity: constraint.advisory ? "advisory" : "blocking",
    fields: constraint.otherFields,
  };
}

function asText(constraint: Constraint, { bold, dim }: Colours): string {
  const {
    name,
    id,
    file,
    line,
    rule,
    enforcement,
    scopes,
    commands,
    workflows,
    paths,
    advisory,
    timeoutMs,
    decisions,
    waivers,
    unreadable,
  } = constraint;
  const lacksCommand = enforcement.includes("deterministic") && commands.length + workflows.length === 0;
  const facts = [
    ["rule", clip(oneLine(rule), 160)],
    ["is", `${enforcement.join(" + ") || "?"}${advisory ? " (advisory)" : ""}, at ${scopes.join(" + ") || "?"}`],
    ...commands.map(({ text }) => ["runs", text]),
    ["runs", lacksCommand ? "nothing: its Tool is not a command" : ""],
    ["left to", workflows.join(", ")],
    ["paths", paths.join(", ")],
    ["timeout", timeoutMs ? formatDuration(timeoutMs) : ""],
    ["records", decisions.join(", ")],
    ...waivers.map((waiver) => ["waived", `${waiver.paths.join(", ") || "wholly"}, until ${waiver.expires}`]),
    ["skipped", unreadable],
  ];
  const lines = facts.flatMap(([label = "", value]) =>
    value ? `  ${dim(label.padEnd(8))} ${printable(value).replaceAll("\n", `\n${" ".repeat(11)}`)}` : [],
  );
  return [`${bold(oneLine(name))} ${dim(oneLine(`(${id}, ${file}:${line})`))}`, ...lines].join("\n");
}

export async function list(flags: Flags): Promise<number> {
  const { harnesses } = await openProject(flags);
  const constraints = harnesses.flatMap((harness) => harness.constraints);
  const problems = harnesses.flatMap((harness) => harness.problems);
  const colours = createColors(usesColour(process.stdout));
  process.stdout.write(
    flags.format === "json"
      ? toJson({ version: 1, problems, constraints: constraints.map(asJson) })
      : asPage([
          ...constraints.map((each) => asText(each, colours)),
          renderProblems(problems, colours),
          `${count(constraints.length, "constraint")}, ${count(problems.length, "problem")}.`,
        ]),
  );
  return 0;
}
