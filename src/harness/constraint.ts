import { parseDuration } from "../text/duration.ts";
import { capitalised } from "../text/phrases.ts";
import { readFields, sortFields, unwrap } from "./fields.ts";
import { type Complain, type Constraint, idOf } from "./model.ts";
import type { Section } from "./outline.ts";
import { readTool, readWorkflows } from "./tool.ts";
import { type Reading, readEnforcement, readGlobs, readIsAdvisory, readScopes, withoutRemarks } from "./values.ts";

const CORE_FIELDS = ["rule", "enforcement", "tool", "scope"];
const KNOWN_FIELDS = [...CORE_FIELDS, "paths", "severity", "timeout", "why", "decisions"];
/** A fault in one of these leaves it open what to check, or when. The others have a safe default. */
const DECISIVE_FIELDS = [...CORE_FIELDS, "paths", "decisions"];
/** An Enforcement in a form that is not read, such as a table's row or a checkbox, still shows what was meant. */
const UNREAD_FIELD = /^(?:\P{L}|<[^<>]*>|(?<=\[)x){0,40}enforcement(?:\*\*|__|<\/|\s*[:|=–—-])/iu;

function readTimeout(value: string): Reading<number> {
  const ms = parseDuration(withoutRemarks(value));
  return ms ? { value: ms } : { fault: `Timeout "${value}" is not a time, so the default applies. Write 90s or 15m.` };
}

/** Reads a heading and what is under it. A heading without fields is prose, and gives nothing. */
export function readConstraint(section: Section, file: string, complain: Complain): Constraint | undefined {
  const { fields, prose } = readFields(section.body, KNOWN_FIELDS);
  const hasFields =
    fields.some(({ label }) => CORE_FIELDS.includes(label.toLowerCase())) ||
    section.body.some(({ text, fence }) => !fence && UNREAD_FIELD.test(text));
  if (!hasFields) return undefined;

  const { title: name, line } = section;
  const { byLabel, others, faults } = sortFields(fields, KNOWN_FIELDS, complain);
  const text = (label: string): string => byLabel.get(label)?.value ?? "";
  const obstacles = faults
    .filter(({ label, kind }) => DECISIVE_FIELDS.includes(label) && !(label === "rule" && kind === "misspelt"))
    .map(({ label, kind }) => `its ${capitalised(label)} field is ${kind}`);

  function read<Value>(label: string, reader: (value: string) => Reading<Value>): Value | undefined {
    const field = byLabel.get(label);
    if (!field) return undefined;
    const { value, fault } = reader(field.value);
    if (fault) complain(field.line, fault);
    if (fault && DECISIVE_FIELDS.includes(label)) obstacles.push(`its ${capitalised(label)} cannot be understood`);
    return value;
  }

  function demand(label: string, example: string): void {
    if (faults.some((fault) => fault.label === label)) return;
    complain(
      line,
      `"${name}" has no ${capitalised(label)}. Add a line such as "- **${capitalised(label)}**: ${example}".`,
    );
    obstacles.push(`it has no ${capitalised(label)}`);
  }

  const rule = unwrap(text("rule") || prose);
  const enforcement = read("enforcement", readEnforcement) ?? [];
  if (!byLabel.has("enforcement")) demand("enforcement", "deterministic");
  if (!byLabel.has("scope")) demand("scope", "pr");
  if (!rule && enforcement.includes("agent")) {
    demand("rule", "what must be true");
    obstacles.push("it has no Rule");
  }

  const isDeterministic = enforcement.includes("deterministic");
  const { commands, passedOver } = readTool(isDeterministic ? text("tool") : "");
  if (passedOver) {
    const message = `\`${passedOver}\` is read as a remark, and is not run. To run it, write the commands as spans joined by "and"; if it is a remark, put it in parentheses.`;
    complain(byLabel.get("tool")?.line ?? line, message, "warning");
  }
  const ci = others.filter(({ label }) => label.toLowerCase() === "ci").map(({ value }) => value);

  return {
    name,
    id: idOf(name) || name,
    file,
    line,
    rule,
    enforcement,
    scopes: read("scope", readScopes) ?? [],
    tool: text("tool"),
    commands,
    workflows: isDeterministic && commands.length === 0 ? readWorkflows([text("tool"), ...ci].join("\n")) : [],
    paths: read("paths", (value) => readGlobs("Paths", value)) ?? [],
    advisory: read("severity", readIsAdvisory) ?? false,
    timeoutMs: read("timeout", readTimeout),
    why: unwrap(text("why")),
    decisions: read("decisions", (value) => readGlobs("Decisions", value)) ?? [],
    otherFields: others.map((field) => ({ ...field, value: unwrap(field.value) })),
    fieldLines: Object.fromEntries([...byLabel].map(([label, field]) => [label, field.line])),
    waivers: [],
    context: "",
    unreadable: obstacles[0],
  };
}
