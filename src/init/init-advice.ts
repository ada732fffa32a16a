import { clip, count, listOf } from "../text/phrases.ts";
import { oneLine } from "../text/sanitize.ts";
import type { Choice } from "./choose-checks.ts";
import type { Division } from "./divide-work.ts";
import type { Purpose } from "./found-check.ts";

const VITAL: Purpose[] = ["test", "lint"];

/** What was not found, or was found and not taken. */
export function gapsIn({ checks, passedOver }: Choice): string[] {
  const missing = VITAL.filter((purpose) => !checks.some(({ purposes }) => purposes.includes(purpose)));
  const lacks = missing.map((purpose) => `no ${purpose} command`);
  return [
    ...(missing.length > 0 ? [`Found ${listOf(lacks)} in the workflows or the manifests.`] : []),
    ...passedOver.map(
      ({ command, source, obstacle }) =>
        `Did not take "${clip(oneLine(command), 70)}"${source ? ` from ${source}` : ""}: it ${obstacle}.`,
    ),
  ];
}

export function describeLeftOut({ leftOut }: Division): string[] {
  if (leftOut.length === 0) return [];
  const workflows = listOf([...new Set(leftOut.map(({ runsIn }) => runsIn.workflow))]);
  return [
    `It leaves ${count(leftOut.length, "constraint")} to ${workflows}, where the same commands already run. Keep those jobs required.`,
  ];
}

export function describeForeign({ foreignWorkflows, checks }: Choice): string[] {
  if (foreignWorkflows.length === 0 || checks.every(({ runsIn }) => runsIn)) return [];
  return [
    `Could not read ${listOf(foreignWorkflows, 3)}. If a check already runs there, add it to exclude-constraints.`,
  ];
}

/** The steps that every project ends with. `hasCommands`: the harness runs some of the project's own. */
export function closingSteps(hasCommands: boolean): string[] {
  return [
    "Add the repository secret ANTHROPIC_API_KEY. Without it, agent rules are reported as not checked.",
    hasCommands
      ? 'Commit the harness and the workflow, and make "Auto-Enforcer" a required check in the branch\'s ruleset.'
      : "Add your test and lint commands to the harness, and their set-up to the workflow. Until then, a green check says nothing about your code.",
  ];
}

export function offerHooks(agents: string[]): string[] {
  if (agents.length === 0) return [];
  return [
    `To hold a coding agent to these rules before it ends its turn, run "auto-enforcer init --agent ${agents.join(",")}".`,
  ];
}

/** Other commands that are worth trying now, one paragraph each. */
export const OFFERS = [
  'To see what these rules would have said about your last 20 commits, run "auto-enforcer replay".',
];
