import { type Constraint, type Enforcement, idOf, isInScope } from "../model/constraint.ts";
import type { Outcome, Problem } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { digestOf } from "../text/digest.ts";
import { groupBy } from "../text/grouping.ts";
import { clip, listOf } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";

const LISTS = ["include-constraints", "exclude-constraints"] as const;
const MOST_NAMES = 25;

export type Selection = Pick<Settings, (typeof LISTS)[number]>;

function selects(entry: string, { id, name }: Constraint): boolean {
  return entry === name || (idOf(entry) !== "" && id.includes(idOf(entry)));
}

/** The setting that leaves a constraint out, if one does. */
export function deselectedBy(constraint: Constraint, selection: Selection): keyof Selection | undefined {
  const [included = [], excluded = []] = LISTS.map((list) => selection[list]);
  if (included.length > 0 && !included.some((entry) => selects(entry, constraint))) return "include-constraints";
  return excluded.some((entry) => selects(entry, constraint)) ? "exclude-constraints" : undefined;
}

/** One line that names the constraints which this run leaves to another scope, or none. */
export function describeOtherScopes(
  constraints: Constraint[],
  settings: Selection & Pick<Settings, "scope">,
): string[] {
  const others = constraints.filter((each) => !isInScope(each, settings.scope) && !deselectedBy(each, settings));
  const groups = [...groupBy(others, ({ scopes }) => [scopes.join(" + ")])].map(([scopes, members]) => {
    const names = members.map(({ name }) => clip(name, 80));
    return `${listOf(names, MOST_NAMES)} (${scopes})`;
  });
  return groups.length > 0 ? [`Not run at scope ${settings.scope.join(", ")}: ${groups.join("; ")}.`] : [];
}

export function unmatchedEntries(constraints: Constraint[], selection: Selection): Problem[] {
  return LISTS.flatMap((list) =>
    (selection[list] ?? [])
      .filter((entry) => !constraints.some((constraint) => selects(entry, constraint)))
      .map((entry) => ({
        severity: list === "include-constraints" ? "error" : "warning",
        message: `${list} names "${entry}", which matches no constraint. Correct it or remove it; "auto-enforcer list" shows the ids.`,
      })),
  );
}

/** A list that selects nothing would let every change pass. */
export function refuseEmptySelection(known: Constraint[], selection: Selection): void {
  if (known.length === 0 || known.some((each) => deselectedBy(each, selection) !== "include-constraints")) return;
  throw new RunError(
    `include-constraints (${selection["include-constraints"]?.join(", ")}) matches no constraint`,
    'Use names or parts of ids, as "auto-enforcer list" shows them.',
  );
}

export function leftToOtherJob(
  id: string,
  type: Enforcement | "policy",
  { only, shard }: Pick<Settings, "only" | "shard">,
): Outcome | undefined {
  if (only && only !== type && type !== "unverified" && type !== "policy")
    return { status: "N/A", reason: `left out by only: ${only}`, leftOutBy: "only" };
  if (!shard) return undefined;
  // Shards go by a hash of the id, so that adding a constraint moves no other.
  const owner = (Number.parseInt(digestOf(id).slice(0, 8), 16) % shard.total) + 1;
  if (owner === shard.index) return undefined;
  return { status: "N/A", reason: `belongs to shard ${owner}/${shard.total}`, leftOutBy: "shard" };
}
