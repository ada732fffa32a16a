import { type Command, type Constraint, hintOf, type Waiver } from "../model/constraint.ts";
import type { InstructionFile } from "../model/instruction.ts";
import type { PolicyChange } from "../model/report.ts";
import { formatDuration } from "../text/duration.ts";
import { matchGlobs } from "../text/globs.ts";
import { groupBy } from "../text/grouping.ts";
import { wording } from "../text/wording.ts";
import { pathsCover } from "./paths-coverage.ts";
import { deselectedBy, type Selection } from "./selection.ts";

export interface Weakening {
  before: Constraint;
  /** What stands in its place. None if it was removed or hidden. */
  after: Constraint | undefined;
  /** Each `what` completes the sentence "This change ...". */
  changes: PolicyChange[];
  widensWaivers: boolean;
}

/** What the comparison needs to know from outside the harness files. */
export interface Circumstances {
  selection: Selection;
  changedPaths: Set<string>;
  /** The working directory, where Paths start. */
  folder: string;
  defaultTimeoutMs: number;
  /** Decisions that bind a constraint at the base, and at the head are gone, out of force or reworded. */
  lostDecisions(before: Constraint, after: Constraint): string[];
  /** The files under its Instructions, without the change's edits to them. */
  instructionsOf(constraint: Constraint): InstructionFile[];
}

/** All that the model is told about an agent rule, but for its name. */
function agentText(constraint: Constraint): string[] {
  const { rule, why, otherFields } = constraint;
  const fields = [{ label: "Why", value: why }, { label: "Tool", value: hintOf(constraint) }, ...otherFields];
  return [rule, ...fields.filter(({ value }) => value).map(({ label, value }) => `${label}: ${value}`)];
}

function sameAgentText(before: Constraint, after: Constraint): boolean {
  const normal = (constraint: Constraint): string =>
    JSON.stringify(
      agentText(constraint)
        .map((text) => wording(text).toLowerCase())
        .sort(),
    );
  // A rule that gains a command has to give up its hint for it.
  return normal(after.commands.length > 0 ? { ...before, tool: "" } : before) === normal(after);
}

function keepsCommand(command: Command, after: Constraint): boolean {
  // Without `-e`, only the last of several steps would decide.
  const needsScript = command.isScript && /[\n;]/.test(command.text);
  return after.commands.some(({ text, isScript }) => text === command.text && (isScript || !needsScript));
}

function describeWaiver({ paths, expires, reason }: Waiver): string {
  return `${paths.length > 0 ? paths.join(", ") : "every file"} until ${expires}: ${reason}`;
}

function widensWaivers(before: Constraint, after: Constraint): boolean {
  const isWithin = (added: Waiver, old: Waiver): boolean =>
    added.expires <= old.expires &&
    (old.paths.length === 0 || (added.paths.length > 0 && pathsCover(old.paths, added.paths)));
  return after.waivers.some((added) => !before.waivers.some((old) => isWithin(added, old)));
}

/** The change's own files are tried as well, so that no oddity of a glob can let this very change through. */
function narrowsPaths(before: string[], after: string[], { changedPaths, folder }: Circumstances): boolean {
  if (before.join("\n") === after.join("\n")) return false;
  const [was, is] = [matchGlobs(before, folder), matchGlobs(after, folder)];
  return !pathsCover(after, before) || [...changedPaths].some((path) => was(path) && !is(path));
}

function narrowsInstructions(before: Constraint, after: Constraint, { instructionsOf }: Circumstances): boolean {
  if (before.instructions.length === 0) return false;
  const globsOf = ({ instructions }: Constraint): string[] =>
    instructions.map((each) => (each === "auto" ? "**" : each));
  const reachOf = (constraint: Constraint): string[] =>
    instructionsOf(constraint).flatMap(({ file, scopes }) => scopes.map((scope) => JSON.stringify([file, scope])));
  const kept = new Set(reachOf(after));
  const losesFile = reachOf(before).some((each) => !kept.has(each));
  return after.instructions.length === 0 || losesFile || !pathsCover(globsOf(after), globsOf(before));
}

function differences(before: Constraint, after: Constraint, circumstances: Circumstances): PolicyChange[] {
  const changes: PolicyChange[] = [];
  const note = (what: string, show: (constraint: Constraint) => string, isWaiver?: true): void => {
    changes.push({ what, before: show(before), after: show(after), isWaiver });
  };
  const kinds = before.enforcement.filter((kind) => kind !== "unverified");
  const kept = kinds.filter((kind) => after.enforcement.includes(kind));
  if (after.unreadable && !before.unreadable) {
    return [{ what: "makes it unreadable", before: summaryOf(before), after: after.unreadable }];
  }
  if (kinds.length === 0) return [];

  if (kept.length < kinds.length) {
    const isSwap = !kinds.includes("deterministic") && after.enforcement.includes("deterministic");
    note(isSwap ? "replaces its review with a command" : "lowers its enforcement", summaryOf);
  }
  if (before.scopes.some((scope) => !after.scopes.includes(scope)))
    note("lowers its scope", ({ scopes }) => scopes.join(" + "));
  if (narrowsPaths(before.paths, after.paths, circumstances))
    note("narrows its Paths", ({ paths }) => paths.join(", ") || "every file");
  if (widensWaivers(before, after)) {
    const what = before.waivers.length > 0 ? "widens its waiver" : "adds a waiver for it";
    note(what, ({ waivers }) => waivers.map(describeWaiver).join("\n") || "no waiver", true);
  }
  const list = deselectedBy(after, circumstances.selection);
  if (list && !deselectedBy(before, circumstances.selection))
    note(`renames it so that ${list} leaves it out`, ({ name }) => name);

  if (kept.includes("deterministic")) {
    if (after.advisory && !before.advisory)
      note("lowers its severity", ({ advisory }) => (advisory ? "advisory" : "blocking"));
    const timeoutOf = ({ timeoutMs }: Constraint): number => timeoutMs ?? circumstances.defaultTimeoutMs;
    if (before.timeoutMs && timeoutOf(after) > before.timeoutMs)
      note("lengthens its Timeout", (each) => formatDuration(timeoutOf(each)));
    if (!before.commands.every((command) => keepsCommand(command, after))) note("changes its command", toolOf);
    if (before.workflows.some((workflow) => !after.workflows.includes(workflow)))
      note("changes the workflow it is delegated to", toolOf);
    if (before.isLeftToProtection && !after.isLeftToProtection && after.commands.length + after.workflows.length === 0)
      note("no longer leaves it to branch protection", toolOf);
    if (after.blocksOnlyNew && !before.blocksOnlyNew)
      note("lets its old findings pass", ({ blocksOnlyNew }) => `Blocks: ${blocksOnlyNew ? "new" : "all"}`);
    if (
      before.guards.length > 0 &&
      (after.guards.length === 0 || narrowsPaths(before.guards, after.guards, circumstances))
    )
      note("narrows its Guards", ({ guards }) => guards.join(", ") || "none");
  }
  if (kept.includes("agent")) {
    if (!sameAgentText(before, after)) note("changes its text", (constraint) => agentText(constraint).join("\n"));
    const modelOf = ({ agentModel, agentEffort }: Constraint): string =>
      `${agentModel ?? "the run's model"}, ${agentEffort ?? "the run's"} effort`;
    if (modelOf(before) !== modelOf(after)) note("changes the model that reviews it", modelOf);
    const instructionsOf = ({ instructions }: Constraint): string => instructions.join(", ") || "no Instructions";
    if (narrowsInstructions(before, after, circumstances))
      note(after.instructions.length > 0 ? "narrows its Instructions" : "drops its Instructions", instructionsOf);
    // From then on, a breach of the Rule's own words is dropped for citing no instruction.
    if (after.instructions.length > 0 && before.instructions.length + before.decisions.length === 0)
      note("limits it to what its Instructions say", instructionsOf);
    const lost = circumstances.lostDecisions(before, after);
    if (lost.length > 0)
      changes.push({
        what: "drops or rewrites decisions that bind it",
        before: lost.join("\n"),
        after: "gone, out of force or reworded",
      });
  }
  return changes;
}

function toolOf({ commands, notRun, workflows, tool }: Constraint): string {
  if (notRun) return tool;
  return commands.map(({ text }) => text).join("\n") || workflows.join("\n") || tool || "no command";
}

function summaryOf(constraint: Constraint): string {
  const { enforcement, rule } = constraint;
  return `${enforcement.join(" + ")}: ${enforcement.includes("deterministic") ? toolOf(constraint) : rule}`;
}

/** The keys under which a constraint can be recognised after an edit, the surest first. */
function likenessesOf({ id, commands, workflows, rule }: Constraint): string[] {
  const tools = [...commands.map(({ text }) => text), ...workflows];
  return [`id ${id}`, ...(rule ? [`rule ${wording(rule)}`] : []), ...tools.map((tool) => `tool ${tool}`)];
}

/**
 * Finds every edit that could let more through. A constraint of the base is kept if any constraint of the head,
 * under whatever name and wherever it stands, asks for at least as much.
 */
export function findWeakenings(base: Constraint[], head: Constraint[], circumstances: Circumstances): Weakening[] {
  const byLikeness = groupBy(head, likenessesOf);
  const baseIds = new Set(base.map(({ id }) => id));

  return base.flatMap((before): Weakening[] => {
    const candidates: Constraint[] = [];
    for (const key of likenessesOf(before)) {
      for (const after of byLikeness.get(key) ?? []) {
        if (differences(before, after, circumstances).length === 0) return [];
        candidates.push(after);
      }
    }
    // A constraint that the base has too is itself, and not this one under a new name.
    const after = candidates.find(({ id }) => id === before.id || !baseIds.has(id));
    const changes = after
      ? differences(before, after, circumstances)
      : [{ what: "removes it", before: summaryOf(before), after: "" }];
    return [{ before, after, changes, widensWaivers: after !== undefined && widensWaivers(before, after) }];
  });
}
