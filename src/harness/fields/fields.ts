import { type Constraint, EFFORTS, type Enforcement, type Field } from "../../model/constraint.ts";
import type { PolicyChange } from "../../model/report.ts";
import { formatDuration } from "../../text/duration.ts";
import { unwrap } from "../../text/wording.ts";
import {
  type ComparisonContext,
  compareDecisions,
  compareEnforcement,
  compareInstructions,
  compareTool,
  isReworded,
  NEW_TEXT,
  narrows,
  when,
} from "./compare-fields.ts";
import * as values from "./field-values.ts";

export interface HarnessField {
  label: string;
  /**
   * What becomes of a value that cannot be read. `skip`: it is open what to check, so the constraint is not. `default`:
   * there is a safe value. `free text`: harness files used the label before it was a field, so it is no fault.
   */
  onFault: "skip" | "default" | "free text";
  /** The kind of enforcement that it bears on. By default, both. */
  appliesTo?: Enforcement;
  read(text: string): values.Reading<Partial<Constraint>>;
  /** "" if it is not set. */
  show(constraint: Constraint): string;
  /** Its label in `list`, or null where `list` has a line of its own for it. */
  listedAs: string | null;
  /** What a comparison shows when it is not set. */
  unset?: string;
  /**
   * How an edit to it lets more through, if it does. A string completes "This change ...", and is shown with both
   * values. A field that cannot be weakened has no `compare`.
   */
  compare?(before: Constraint, after: Constraint, context: ComparisonContext): string | PolicyChange | undefined;
}

const NEW_MODEL = "changes the model that reviews it";

/** Makes a field's `read`, which puts the value under this key of the constraint. */
function into<Key extends keyof Constraint>(
  key: Key,
  read: (text: string) => values.Reading<Constraint[Key]>,
): HarnessField["read"] {
  return (text) => {
    const { value, fault } = read(text);
    return fault === undefined ? { value: { [key]: value } } : { fault };
  };
}

function showTool({ commands, notRun, workflows, tool }: Constraint): string {
  return (!notRun && (commands.map(({ text }) => text).join("\n") || workflows.join("\n"))) || tool;
}

/** Every field of a constraint: how it is read, shown and compared with the base's. */
export const FIELDS: HarnessField[] = [
  {
    label: "Rule",
    listedAs: null,
    onFault: "skip",
    appliesTo: "agent",
    read: (text) => ({ value: { rule: unwrap(text) } }),
    show: ({ rule }) => rule,
    compare: (before, after) => when(isReworded(before.rule, after.rule), NEW_TEXT),
  },
  {
    label: "Why",
    listedAs: null,
    onFault: "default",
    appliesTo: "agent",
    read: (text) => ({ value: { why: unwrap(text) } }),
    show: ({ why }) => why,
    compare: (before, after) => when(isReworded(before.why, after.why), NEW_TEXT),
  },
  {
    label: "Enforcement",
    listedAs: null,
    onFault: "skip",
    read: into("enforcement", values.readEnforcement),
    show: ({ enforcement }) => enforcement.join(" + "),
    compare: compareEnforcement,
  },
  {
    label: "Scope",
    listedAs: null,
    onFault: "skip",
    read: into("scopes", values.readScopes),
    show: ({ scopes }) => scopes.join(" + "),
    compare: (before, after) =>
      when(
        before.scopes.some((scope) => !after.scopes.includes(scope)),
        "lowers its scope",
      ),
  },
  {
    label: "Tool",
    listedAs: null,
    onFault: "skip",
    read: (tool) => ({ value: { tool } }),
    show: showTool,
    unset: "no command",
    compare: compareTool,
  },
  {
    label: "Paths",
    listedAs: "paths",
    onFault: "skip",
    read: into("paths", (text) => values.readGlobs("Paths", text)),
    show: ({ paths }) => paths.join(", "),
    unset: "every file",
    compare: (before, after, context) => when(narrows(before.paths, after.paths, context), "narrows its Paths"),
  },
  {
    label: "Severity",
    listedAs: null,
    onFault: "default",
    appliesTo: "deterministic",
    read: into("advisory", values.readIsAdvisory),
    show: ({ advisory }) => (advisory ? "advisory" : ""),
    unset: "blocking",
    compare: (before, after) => when(after.advisory && !before.advisory, "lowers its severity"),
  },
  {
    label: "Timeout",
    listedAs: "timeout",
    onFault: "default",
    appliesTo: "deterministic",
    read: into("timeoutMs", values.readTimeout),
    show: ({ timeoutMs }) => (timeoutMs ? formatDuration(timeoutMs) : ""),
    unset: "the run's timeout",
    compare: (before, after, { defaultTimeoutMs }) =>
      when(before.timeoutMs && (after.timeoutMs ?? defaultTimeoutMs) > before.timeoutMs, "lengthens its Timeout"),
  },
  {
    label: "Blocks",
    listedAs: "blocks",
    onFault: "free text",
    appliesTo: "deterministic",
    read: into("blocksOnlyNew", values.readBlocks),
    show: ({ blocksOnlyNew }) => (blocksOnlyNew ? "only on new findings" : ""),
    unset: "on all findings",
    compare: (before, after) => when(after.blocksOnlyNew && !before.blocksOnlyNew, "lets its old findings pass"),
  },
  {
    label: "Setup",
    listedAs: "setup",
    onFault: "free text",
    appliesTo: "deterministic",
    read: into("setup", values.readSetup),
    show: ({ setup }) => setup ?? "",
    compare: (before, after) => when(before.setup && before.setup !== after.setup, "changes its Setup"),
  },
  {
    label: "Guards",
    listedAs: "guards",
    onFault: "free text",
    appliesTo: "deterministic",
    read: into("guards", values.readPlainGlobs),
    show: ({ guards }) => guards.join(", "),
    compare: ({ guards: was }, { guards: is }, context) =>
      when(was.length > 0 && (is.length === 0 || narrows(was, is, context)), "narrows its Guards"),
  },
  {
    label: "Decisions",
    listedAs: "records",
    onFault: "skip",
    appliesTo: "agent",
    read: into("decisions", (text) => values.readGlobs("Decisions", text)),
    show: ({ decisions }) => decisions.join(", "),
    compare: compareDecisions,
  },
  {
    label: "Instructions",
    listedAs: null,
    onFault: "free text",
    appliesTo: "agent",
    read: into("instructions", values.readInstructionGlobs),
    show: ({ instructions }) => instructions.join(", "),
    unset: "no Instructions",
    compare: compareInstructions,
  },
  {
    label: "Agent model",
    listedAs: "model",
    onFault: "free text",
    appliesTo: "agent",
    read: into("agentModel", values.readModel),
    show: ({ agentModel }) => agentModel ?? "",
    unset: "the run's model",
    compare: (before, after) => when(before.agentModel !== after.agentModel, NEW_MODEL),
  },
  {
    label: "Agent effort",
    listedAs: "effort",
    onFault: "free text",
    appliesTo: "agent",
    read: into("agentEffort", (text) => values.readOneOf(EFFORTS, text)),
    show: ({ agentEffort }) => agentEffort ?? "",
    unset: "the run's effort",
    compare: (before, after) => when(before.agentEffort !== after.agentEffort, NEW_MODEL),
  },
];

/** The field with this label, among those that may also be free text. */
export function optionalField(label: string): HarnessField | undefined {
  const wanted = label.toLowerCase().replace(/[\s_-]+/g, " ");
  return FIELDS.find((field) => field.onFault === "free text" && field.label.toLowerCase() === wanted);
}

export function appliesUnder({ appliesTo }: HarnessField, enforcement: Enforcement[]): boolean {
  return appliesTo === undefined || enforcement.includes(appliesTo);
}

/** Why a field with one of our labels was left as free text, if this is one. */
export function whyFreeText({ label, value }: Field, enforcement: Enforcement[]): string | undefined {
  const known = optionalField(label);
  if (!known) return undefined;
  const { fault } = known.read(value);
  if (!appliesUnder(known, enforcement))
    return when(!fault, `${label} applies only to Enforcement: ${known.appliesTo}, and has no effect here.`);
  return fault
    ? `${label} is read as free text. To use it as a setting, write ${fault}.`
    : `${label} is given twice, and only the first counts. Keep one.`;
}
