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

function asJson(constraint: Constraint): object {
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
    why,
    decisions,
    otherFields,
    waivers,
    unreadable,
  } = constraint;
  return {
    ...{
      name,
      id,
      file,
      line,
      rule,
      enforcement,
      scopes,
      commands: commands.map(({ text }) => text),
      workflows,
      paths,
    },
    ...{
      severity: advisory ? "advisory" : "blocking",
      timeoutMs,
      why: why || undefined,
      decisions,
      fields: otherFields,
      waivers,
      unreadable,
    },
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
