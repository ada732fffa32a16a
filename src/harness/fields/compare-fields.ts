import { type Command, type Constraint, type Enforcement, hintOf } from "../../model/constraint.ts";
import type { PolicyChange } from "../../model/report.ts";
import type { Sources, SourcesOf } from "../../model/sources.ts";
import { pathsCover } from "../../text/glob-coverage.ts";
import { matchGlobs } from "../../text/globs.ts";
import { wording } from "../../text/wording.ts";

// Whether an edit to a field can let more through, for the fields that need more than a line in the table.

/** What a comparison needs to know from outside the harness files. */
export interface ComparisonContext {
  changedPaths: Set<string>;
  /** The working directory, where Paths start. */
  folder: string;
  defaultTimeoutMs: number;
  /** What a constraint of the base and one of the head name. Instructions are without the change's edits to them. */
  sourcesBefore: SourcesOf;
  sourcesAfter: SourcesOf;
}

export const NEW_TEXT = "changes its text";

export const when = (condition: unknown, what: string): string | undefined => (condition ? what : undefined);

export function isReworded(before: string, after: string): boolean {
  return wording(before).toLowerCase() !== wording(after).toLowerCase();
}

/** The change's own files are tried as well, so that no oddity of a glob can let this very change through. */
export function narrows(before: string[], after: string[], { changedPaths, folder }: ComparisonContext): boolean {
  if (before.join("\n") === after.join("\n")) return false;
  const [was, is] = [matchGlobs(before, folder), matchGlobs(after, folder)];
  return !pathsCover(after, before) || [...changedPaths].some((path) => was(path) && !is(path));
}

export function describeConstraint({ enforcement, rule, commands, tool }: Constraint): string {
  const means = commands.map(({ text }) => text).join("\n") || tool || "no command";
  return `${enforcement.join(" + ")}: ${enforcement.includes("deterministic") ? means : rule}`;
}

export function compareEnforcement(before: Constraint, after: Constraint): PolicyChange | undefined {
  const lost = before.enforcement.filter((kind) => kind !== "unverified" && !after.enforcement.includes(kind));
  const isSwap = !before.enforcement.includes("deterministic") && after.enforcement.includes("deterministic");
  const what = isSwap ? "replaces its review with a command" : "lowers its enforcement";
  return lost.length > 0 ? { what, before: describeConstraint(before), after: describeConstraint(after) } : undefined;
}

export function compareTool(before: Constraint, after: Constraint): string | undefined {
  const keeps = (kind: Enforcement): boolean => before.enforcement.includes(kind) && after.enforcement.includes(kind);
  // Without `-e`, only the last of several steps would decide.
  const isStillRun = ({ text, isScript }: Command): boolean =>
    after.commands.some((each) => each.text === text && (each.isScript || !isScript || !/[\n;]/.test(text)));
  // The Tool holds either a hint or a command, so to replace the hint with a command is no rewording.
  const hintIsReworded = after.commands.length === 0 && isReworded(hintOf(before), hintOf(after));
  const ofReview = when(keeps("agent") && hintIsReworded, NEW_TEXT);
  if (!keeps("deterministic")) return ofReview;
  if (!before.commands.every(isStillRun)) return "changes its command";
  if (before.workflows.some((path) => !after.workflows.includes(path)))
    return "changes the workflow it is delegated to";
  const isEnforced = after.isLeftToProtection || after.commands.length + after.workflows.length > 0;
  return when(before.isLeftToProtection && !isEnforced, "no longer leaves it to branch protection") ?? ofReview;
}

/** The field may be unchanged while the records that it names are not. */
export function compareDecisions(
  before: Constraint,
  after: Constraint,
  { sourcesBefore, sourcesAfter }: ComparisonContext,
): PolicyChange | undefined {
  const remaining = new Set(sourcesAfter(after).decisions?.inForce.map(({ text }) => wording(text)));
  const lost = sourcesBefore(before).decisions?.inForce.filter(({ text }) => !remaining.has(wording(text)));
  if (!lost?.length) return undefined;
  const titles = lost.map(({ id, title }) => `${id}: ${title}`).join("\n");
  return { what: "drops or rewrites decisions that bind it", before: titles, after: "gone, out of force or reworded" };
}

export function compareInstructions(
  before: Constraint,
  after: Constraint,
  { sourcesBefore, sourcesAfter }: ComparisonContext,
): string | undefined {
  // Once a rule has Instructions, a finding must cite one, so a breach of the Rule's own words would be dropped.
  if (before.instructions.length === 0)
    return when(
      after.instructions.length > 0 && before.decisions.length === 0,
      "limits it to what its Instructions say",
    );
  if (after.instructions.length === 0) return "drops its Instructions";
  const globsOf = ({ instructions }: Constraint): string[] =>
    instructions.map((each) => (each === "auto" ? "**" : each));
  const reachOf = ({ instructions }: Sources): string[] =>
    instructions?.inForce.flatMap(({ file, scopes }) => scopes.map((scope) => JSON.stringify([file, scope]))) ?? [];
  const remaining = new Set(reachOf(sourcesAfter(after)));
  const losesFile = reachOf(sourcesBefore(before)).some((each) => !remaining.has(each));
  return when(losesFile || !pathsCover(globsOf(after), globsOf(before)), "narrows its Instructions");
}
