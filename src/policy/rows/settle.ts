import type { Subject } from "../../change/subject.ts";
import { pathsOf } from "../../model/change.ts";
import type { Constraint, Enforcement } from "../../model/constraint.ts";
import { notChecked } from "../../model/outcomes.ts";
import type { Outcome } from "../../model/report.ts";
import type { RunContext } from "../../model/run-context.ts";
import type { Settings } from "../../model/settings.ts";
import type { Sources } from "../../model/sources.ts";
import { describeObstacles, missesLaterCommits, whyNotTriggered } from "../../project/workflows/triggers.ts";
import { listOf } from "../../text/phrases.ts";
import type { Policy } from "../read-policy.ts";
import { deselectedBy, leftToOtherJob, type Selection } from "../selection.ts";
import type { Reach } from "./reach.ts";

// The outcomes that are known without running anything.

export interface PlanInputs {
  policy: Policy;
  subject: Subject;
  settings: Selection & Pick<Settings, "scope" | "only" | "shard" | "harness">;
  context: RunContext;
  /** How a user starts the CLI. */
  launcher: string;
}

/** One way of enforcing one side's version of a constraint. */
export interface Candidate extends Reach {
  constraint: Constraint;
  /** The constraint as its file has it. In `constraint`, the base's waivers and Setup may stand in place of its own. */
  written: Constraint;
  type: Enforcement;
  side: "base" | "head";
  /** An agent rule's decisions, and those of its instructions that bear on its files. */
  sources: Sources;
}

const A_COMMAND = "a command in backticks, such as `npm test`";

function nothingToCheck(reason: string): Outcome {
  return { status: "N/A", reason, nothingToCheck: true };
}

function nothingToReview({ files, isTouched, sources }: Candidate, context: RunContext): Outcome | undefined {
  if (context.reviewUnreadBecause) return { status: "N/A", reason: context.reviewUnreadBecause };
  if (!files) return { status: "SKIP", reason: "this event has no change to review" };
  if (!isTouched) return nothingToCheck("no file changed");
  const sets = [sources.decisions, sources.instructions].filter((set) => set !== undefined);
  if (sets.length === 0 || sets.some(({ inForce }) => inForce.length > 0)) return undefined;
  const [fault] = sets.flatMap(({ faults }) => faults);
  if (fault || sources.decisions)
    return { status: "SKIP", reason: fault ?? "none of the records under its Decisions is in force" };
  return nothingToCheck("no instruction file covers the changed files");
}

function leftToWorkflows(constraint: Constraint, { policy, subject, settings, context }: PlanInputs): Outcome {
  const scopes = constraint.scopes.filter((scope) => settings.scope.includes(scope));
  const situation = { ...context.pullRequest, changedPaths: subject.change?.files.flatMap(pathsOf) };
  const workflows = constraint.workflows.flatMap((path) => policy.workflows.get(path) ?? []);
  const obstacles = workflows.flatMap((workflow) => whyNotTriggered(workflow, scopes, situation) ?? []);
  const running = workflows.filter(({ path }) => !obstacles.some((obstacle) => obstacle.path === path));
  if (running.length > 0) {
    const reason = `enforced by ${listOf(running.map(({ path }) => path))}`;
    const notes = ["it does not run for later pushes: its types do not include synchronize"];
    return { status: "DELEGATED", reason, notes: running.every(missesLaterCommits) ? notes : undefined };
  }

  const cause = describeObstacles(obstacles);
  const kinds = new Set(obstacles.map(({ kind }) => kind));
  // Where the constraint has no Paths of its own, the workflow's say which files the rule is about.
  const isOutOfReach = kinds.has("paths") && !kinds.has("filters") && constraint.paths.length === 0;
  return isOutOfReach ? { status: "N/A", reason: cause } : notChecked(cause, `Fix that, or give the Tool ${A_COMMAND}`);
}

/** The outcome that every job would give a candidate, if there is one. */
export function settledEverywhere(candidate: Candidate, inputs: PlanInputs): Outcome | undefined {
  const { constraint, type, isTouched, waiversInUse, files } = candidate;
  const { unreadable, file, line, paths, notRun } = constraint;
  const list = deselectedBy(constraint, inputs.settings);
  if (list) return { status: "N/A", reason: `left out by ${list}` };
  if (unreadable) return { status: "SKIP", reason: `${unreadable} (${file}:${line})` };
  if (type === "unverified") return { status: "UNVERIFIED", reason: "declared only" };
  if (!isTouched && paths.length > 0) return nothingToCheck(`nothing under ${listOf(paths, 4)} changed`);
  if (waiversInUse.some((waiver) => waiver.paths.length === 0 || files?.length === 0)) {
    const reasons = waiversInUse.map(({ reason, expires }) => `until ${expires}: ${reason}`);
    return { status: "WAIVED", reason: reasons.join("; ") };
  }
  if (type === "agent") return nothingToReview(candidate, inputs.context);

  if (constraint.commands.length > 0) return undefined;
  if (constraint.isLeftToProtection)
    return {
      status: "DELEGATED",
      reason: "left to branch protection or a ruleset, which Auto-Enforcer did not verify",
    };
  if (constraint.workflows.length > 0) return leftToWorkflows(constraint, inputs);
  if (notRun) return { status: "SKIP", reason: notRun };
  return notChecked("its Tool is not a command", `Give the Tool ${A_COMMAND}`);
}

/** The outcome of a candidate that this job does not run. */
export function settledHere(candidate: Candidate, inputs: PlanInputs): Outcome | undefined {
  const { constraint, type, side } = candidate;
  const outcome = leftToOtherJob(constraint.id, type, inputs.settings) ?? settledEverywhere(candidate, inputs);
  if (outcome || type !== "deterministic") return outcome;
  if (inputs.policy.isFolderRemoved) {
    const cause = "this change removes the folder that it runs in";
    if (side === "head") return nothingToCheck(cause);
    // A package may have been moved to escape its rules, so its removal needs approval like any other weakening.
    return { ...notChecked(cause, "A maintainer has to approve that"), couldNotRun: true };
  }
  if (!inputs.context.refusesCommands) return undefined;
  const cause = "a fork's commands are never run in a job that holds secrets";
  return { ...notChecked(cause, "Run them on pull_request, and set only: agent here"), refused: true };
}
