import { type Complain, type Constraint, type Field, INSTRUCTIONS_RULE, idOf } from "../model/constraint.ts";
import { parseDuration } from "../text/duration.ts";
import { capitalised } from "../text/phrases.ts";
import { namesProtection } from "./delegation.ts";
import {
  type Reading,
  readEnforcement,
  readGlobs,
  readIsAdvisory,
  readScopes,
  withoutRemarks,
} from "./field-values.ts";
import { readLaterFields } from "./later-fields.ts";
import type { Section } from "./outline.ts";
import { readFields, sortFields, unwrap } from "./read-fields.ts";
import { readTool, readWorkflows } from "./read-tool.ts";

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

type Means = Pick<Constraint, "commands" | "notRun" | "workflows" | "isLeftToProtection">;

/** How a deterministic constraint is enforced: by its commands, else by a workflow, else by branch protection. */
function readMeans(tool: string, enforcement: string, others: Field[]): Means & { passedOver?: string } {
  const fieldsLabelled = (pattern: RegExp): Field[] => others.filter(({ label }) => pattern.test(label));
  const expectations = fieldsLabelled(/^expect(s|ed( output| result)?)?$/i).map(
    ({ label, value }) => `${label}: ${value}`,
  );
  const { commands, passedOver, notRun } = readTool(tool, expectations.join(";"));
  const mayDelegate = commands.length === 0 && notRun?.kind !== "output";
  const ci = fieldsLabelled(/^ci$/i).map(({ value }) => value);
  const workflows = mayDelegate ? readWorkflows([tool, ...ci].join("\n")) : [];
  const isLeftToProtection = mayDelegate && workflows.length === 0 && namesProtection(tool || enforcement);
  const isDelegated = workflows.length > 0 || isLeftToProtection;
  return { commands, passedOver, notRun: isDelegated ? undefined : notRun?.advice, workflows, isLeftToProtection };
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

  const enforcement = read("enforcement", readEnforcement) ?? [];
  const later = readLaterFields(others, enforcement);
  const rule = unwrap(text("rule") || prose) || (later.values.instructions.length > 0 ? INSTRUCTIONS_RULE : "");
  if (!byLabel.has("enforcement")) demand("enforcement", "deterministic");
  // Nothing is run for an unverified constraint, so it does not matter when.
  const needsScope = !enforcement.includes("unverified");
  if (needsScope && !byLabel.has("scope")) demand("scope", "pr");
  if (!rule && enforcement.includes("agent")) {
    demand("rule", "what must be true");
    obstacles.push("it has no Rule");
  }

  const isDeterministic = enforcement.includes("deterministic");
  const { passedOver, ...means } = isDeterministic
    ? readMeans(text("tool"), text("enforcement"), others)
    : readMeans("", "", []);
  if (passedOver) {
    const message = `\`${passedOver}\` is read as a remark, and is not run. To run it, write the commands as spans joined by "and"; if it is a remark, put it in parentheses.`;
    complain(byLabel.get("tool")?.line ?? line, message, "warning");
  }

  return {
    name,
    id: idOf(name) || name,
    file,
    line,
    rule,
    enforcement,
    scopes: (needsScope ? read("scope", readScopes) : readScopes(text("scope")).value) ?? [],
    tool: text("tool"),
    ...means,
    paths: read("paths", (value) => readGlobs("Paths", value)) ?? [],
    advisory: read("severity", readIsAdvisory) ?? false,
    timeoutMs: read("timeout", readTimeout),
    why: unwrap(text("why")),
    decisions: read("decisions", (value) => readGlobs("Decisions", value)) ?? [],
    ...later.values,
    otherFields: later.others.map((field) => ({ ...field, value: unwrap(field.value) })),
    fieldLines: { ...Object.fromEntries([...byLabel].map(([label, field]) => [label, field.line])), ...later.lines },
    waivers: [],
    context: "",
    unreadable: obstacles[0],
  };
}
