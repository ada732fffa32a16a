import { pathsOf } from "../change/changed-files.ts";
import type { Subject } from "../change/subject.ts";
import { describeWorkflowFaults, hindranceOf, missesLaterCommits, type Workflow } from "../harness/delegation.ts";
import type { Constraint } from "../model/constraint.ts";
import type { Outcome } from "../model/report.ts";
import type { Run } from "../model/run.ts";
import { listOf } from "../text/phrases.ts";

const GIVE_A_COMMAND = "the Tool a command in backticks, such as `npm test`";

function delegatedTo(running: { path: string; workflow: Workflow }[]): Outcome {
  const reason = `enforced by ${listOf(running.map(({ path }) => path))}`;
  if (!running.every(({ workflow }) => missesLaterCommits(workflow))) return { status: "DELEGATED", reason };
  return { status: "DELEGATED", reason, notes: ["it does not run for later pushes: its types lack synchronize"] };
}

/** The outcome of a deterministic constraint that has no command: who enforces it, or why nobody does. */
export function outcomeWithoutCommand(
  constraint: Constraint,
  workflows: Map<string, Workflow>,
  { change }: Subject,
  { settings, pullRequest }: Run,
): Outcome {
  if (constraint.isLeftToProtection)
    return {
      status: "DELEGATED",
      reason: "left to branch protection or a ruleset, which Auto-Enforcer did not verify",
    };
  if (constraint.workflows.length === 0)
    return { status: "SKIP", reason: constraint.notRun ?? `its Tool is not a command. Give ${GIVE_A_COMMAND}` };

  const scopes = constraint.scopes.filter((scope) => settings.scope.includes(scope));
  const occasion = { ...pullRequest, changedPaths: change?.files.flatMap(pathsOf) };
  const delegates = constraint.workflows.map((path) => {
    const workflow = workflows.get(path) ?? { triggers: [] };
    return { path, workflow, hindrance: hindranceOf(workflow, scopes, occasion) };
  });
  const running = delegates.filter(({ hindrance }) => !hindrance);
  if (running.length > 0) return delegatedTo(running);

  const cause = describeWorkflowFaults(
    delegates.map(({ path, hindrance }) => ({ path, fault: hindrance?.cause ?? "" })),
  );
  const kinds = new Set(delegates.map(({ hindrance }) => hindrance?.kind));
  // Where the constraint has no Paths of its own, the workflow's say which files the rule is about.
  const isOutOfReach = kinds.has("paths") && !kinds.has("occasion") && constraint.paths.length === 0;
  if (isOutOfReach) return { status: "N/A", reason: cause };
  return { status: "SKIP", reason: `${cause}. Fix that, or give ${GIVE_A_COMMAND}` };
}
