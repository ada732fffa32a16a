import { type Complain, type Constraint, type Field, INSTRUCTIONS_RULE, idOf } from "../model/constraint.ts";
import { capitalised } from "../text/phrases.ts";
import { unwrap } from "../text/wording.ts";
import { appliesUnder, FIELDS, optionalField } from "./fields/fields.ts";
import { readFields, sortFields } from "./fields/read-fields.ts";
import type { Section } from "./markdown/outline.ts";
import { readTool } from "./tool/read-tool.ts";

const CORE_LABELS = ["rule", "enforcement", "tool", "scope"];
const STRICT_FIELDS = new Map(
  FIELDS.filter(({ onFault }) => onFault !== "free text").map((field) => [field.label.toLowerCase(), field]),
);
/** An Enforcement in a form that is not read, such as a table's row or a checkbox, still shows what was meant. */
const UNREAD_FIELD = /^(?:\P{L}|<[^<>]*>|(?<=\[)x){0,40}enforcement(?:\*\*|__|<\/|\s*[:|=–—-])/iu;

function emptyConstraint({ title: name, line }: Section, file: string): Constraint {
  return {
    name,
    id: idOf(name) || name,
    file,
    line,
    rule: "",
    enforcement: [],
    scopes: [],
    tool: "",
    commands: [],
    notRun: undefined,
    commandsInRemarks: [],
    workflows: [],
    isLeftToProtection: false,
    paths: [],
    advisory: false,
    timeoutMs: undefined,
    why: "",
    decisions: [],
    blocksOnlyNew: false,
    setup: undefined,
    guards: [],
    instructions: [],
    agentModel: undefined,
    agentEffort: undefined,
    otherFields: [],
    fieldLines: {},
    waivers: [],
    context: "",
    unreadable: undefined,
  };
}

/** Reads the fields whose labels may also stand for free text. What is not plainly a setting goes to `otherFields`. */
function readOptionalFields(constraint: Constraint, fields: Field[]): void {
  for (const field of fields) {
    const known = optionalField(field.label);
    const key = known?.label.toLowerCase() ?? "";
    const applies = known && appliesUnder(known, constraint.enforcement) && !(key in constraint.fieldLines);
    const values = applies ? known.read(field.value).value : undefined;
    if (values) constraint.fieldLines[key] = field.line;
    else constraint.otherFields.push({ ...field, value: unwrap(field.value) });
    Object.assign(constraint, values);
  }
}

/** Reads a heading and what is under it. A heading without fields is prose, and gives nothing. */
export function readConstraint(section: Section, file: string, complain: Complain): Constraint | undefined {
  const labels = [...STRICT_FIELDS.keys()];
  const { fields, prose } = readFields(section.body, labels);
  const hasFields =
    fields.some(({ label }) => CORE_LABELS.includes(label.toLowerCase())) ||
    section.body.some(({ text, fence }) => !fence && UNREAD_FIELD.test(text));
  if (!hasFields) return undefined;

  const constraint = emptyConstraint(section, file);
  const { byLabel, others, faults } = sortFields(fields, labels, complain);
  const obstacles = faults
    .filter(({ label }) => STRICT_FIELDS.get(label)?.onFault === "skip")
    // A command can run without its Rule. An agent rule cannot, which is said below.
    .filter(({ label, kind }) => label !== "rule" || kind !== "misspelt")
    .map(({ label, kind }) => `its ${capitalised(label)} field is ${kind}`);
  // Nothing is run for an unverified constraint, so it does not matter when.
  const isNeeded = (label: string): boolean => label !== "scope" || !constraint.enforcement.includes("unverified");

  for (const [label, { read, onFault }] of STRICT_FIELDS) {
    const field = byLabel.get(label);
    if (!field) continue;
    const { value, fault } = read(field.value);
    Object.assign(constraint, value);
    constraint.fieldLines[label] = field.line;
    if (!fault || !isNeeded(label)) continue;
    complain(field.line, fault);
    if (onFault === "skip") obstacles.push(`its ${capitalised(label)} cannot be understood`);
  }
  readOptionalFields(constraint, others);
  constraint.rule ||= unwrap(prose) || (constraint.instructions.length > 0 ? INSTRUCTIONS_RULE : "");

  function reportMissing(label: string, example: string): void {
    const name = capitalised(label);
    obstacles.push(`it has no ${name}`);
    if (!faults.some((fault) => fault.label === label))
      complain(section.line, `"${section.title}" has no ${name}. Add a line such as "- **${name}**: ${example}".`);
  }
  if (!byLabel.has("enforcement")) reportMissing("enforcement", "deterministic");
  if (!byLabel.has("scope") && isNeeded("scope")) reportMissing("scope", "pr");
  if (!constraint.rule && constraint.enforcement.includes("agent")) reportMissing("rule", "what must be true");

  const isDeterministic = constraint.enforcement.includes("deterministic");
  const means = isDeterministic && readTool(constraint.tool, byLabel.get("enforcement")?.value ?? "", others);
  return { ...constraint, ...means, unreadable: obstacles[0] };
}
