import { type Constraint, idOf, isInScope, type Scope } from "../model/constraint.ts";
import type { Problem } from "../model/report.ts";
import { groupBy } from "../text/grouping.ts";
import { clip, listOf } from "../text/phrases.ts";

export interface Selection {
  "include-constraints": string[] | undefined;
  "exclude-constraints": string[] | undefined;
}

const LISTS = ["include-constraints", "exclude-constraints"] as const;

const MOST_NAMES = 25;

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
export function describeOtherScopes(constraints: Constraint[], settings: Selection & { scope: Scope[] }): string[] {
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
