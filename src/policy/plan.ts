import { createHash } from "node:crypto";
import type { Subject } from "../change/subject.ts";
import { type Constraint, type Enforcement, isInScope } from "../model/constraint.ts";
import type { Outcome, Problem, Result } from "../model/report.ts";
import type { Run } from "../model/run.ts";
import { clip, listOf, shellQuote } from "../text/phrases.ts";
import type { DecisionSet } from "./decisions/collect-decisions.ts";
import type { Policy } from "./load-policy.ts";
import { type Reach, reachOf } from "./reach.ts";
import { deselectedBy } from "./selection.ts";
import { unreadSubmodules } from "./submodules.ts";
import type { Weakening } from "./weakenings.ts";
import { outcomeWithoutCommand } from "./without-command.ts";

export interface Gap {
  text: string;
  /** The constraint asks for just this, so it cannot pass without. */
  isDecisive: boolean;
}

/** One row of the report, and what it takes to fill it. */
export interface Check extends Reach {
  constraint: Constraint;
  decisions: DecisionSet | undefined;
  result: Omit<Result, "status" | "reason">;
  /** Set where there is nothing to run. */
  settled: Outcome | undefined;
  /** What running it will leave unchecked. */
  gaps?: Gap[];
}

/** What comes of running some of the checks. */
export interface Checked {
  outcomes: Map<Check, Outcome>;
  problems: Problem[];
}

interface Inputs {
  policy: Policy;
  subject: Subject;
  run: Run;
}

/** By a hash of the id, so that adding a constraint moves no other to another shard. */
function otherShard(id: string, { shard }: Run["settings"]): Outcome | undefined {
  const owner = shard && (createHash("sha256").update(id).digest().readUInt32BE() % shard.total) + 1;
  if (owner === shard?.index) return undefined;
  return { status: "N/A", reason: `belongs to shard ${owner}/${shard?.total}`, leftOutBy: "shard" };
}

function leftOut({ constraint, result: { type } }: Check, { settings }: Run): Outcome | undefined {
  if (settings.only && settings.only !== type && type !== "unverified") {
    return { status: "N/A", reason: `left out by only: ${settings.only}`, leftOutBy: "only" };
  }
  const list = deselectedBy(constraint, settings);
  return otherShard(constraint.id, settings) ?? (list && { status: "N/A", reason: `left out by ${list}` });
}

/** The outcome of a check that has nothing to run, with the reason. */
function settle(check: Check, { policy, subject, run }: Inputs): Outcome | undefined {
  const { constraint, files, isTouched, waiversInUse, result, decisions } = check;
  const omitted = leftOut(check, run);
  if (omitted) return omitted;
  if (constraint.unreadable)
    return { status: "SKIP", reason: `${constraint.unreadable} (${constraint.file}:${constraint.line})` };
  if (result.type === "unverified") return { status: "UNVERIFIED", reason: "declared only" };
  if (!isTouched && constraint.paths.length > 0)
    return { status: "N/A", reason: `nothing under ${listOf(constraint.paths, 4)} changed` };
  if (waiversInUse.some(({ paths }) => paths.length === 0) || (waiversInUse.length > 0 && files?.length === 0)) {
    return {
      status: "WAIVED",
      reason: waiversInUse.map(({ reason, expires }) => `until ${expires}: ${reason}`).join("; "),
    };
  }
  if (result.type === "agent") {
    if (!files) return { status: "SKIP", reason: "this event has no change to review" };
    if (!isTouched) return { status: "N/A", reason: "no file changed" };
    if (decisions?.inForce.length !== 0) return undefined;
    return { status: "SKIP", reason: decisions.faults[0] ?? "none of the records under its Decisions is in force" };
  }
  if (constraint.commands.length === 0) return outcomeWithoutCommand(constraint, policy.workflows, subject, run);
  if (!run.refusesCommands) return undefined;
  return {
    status: "SKIP",
    refused: true,
    reason:
      "a fork's commands are never run in a job that holds secrets. Run them on pull_request, and set only: agent here",
  };
}

function gapsOf(check: Check, { policy, subject }: Inputs): Gap[] {
  const { notRun } = check.constraint;
  const ofTool = notRun && check.result.type === "deterministic" ? [{ text: notRun, isDecisive: true }] : [];
  return [...ofTool, ...unreadSubmodules(check, subject.checkout.folder, policy.absentSubmodules)];
}

/** A check's row. It says what was left unchecked, and is no PASS if that was the point of the constraint. */
export function resultOf({ result, gaps = [] }: Check, outcome: Outcome): Result {
  const decisive = outcome.status === "PASS" ? gaps.find(({ isDecisive }) => isDecisive) : undefined;
  const notes = [...(outcome.notes ?? []), ...gaps.filter((gap) => gap !== decisive).map(({ text }) => text)];
  return {
    ...result,
    ...outcome,
    ...(decisive && { status: "SKIP", reason: decisive.text }),
    ...(notes.length > 0 && { notes }),
  };
}

/** A command that needs what a run provides is reproduced through a run. */
function reproduction(constraint: Constraint, type: Enforcement, { subject, run }: Inputs): string | undefined {
  const { folder } = subject.checkout;
  const { scope, harness } = run.settings;
  const script = constraint.commands.map(({ text }) => text).join("\n");
  if (type === "unverified" || (type === "deterministic" && !script)) return undefined;
  if (type === "deterministic" && !/\bHARNESS_[A-Z]|\bauto-enforcer\b/.test(script))
    return folder ? `cd ${shellQuote(folder)}\n${script}` : script;
  const flags = {
    "include-constraints": constraint.id,
    "working-directory": folder,
    harness: harness?.join(","),
    scope: scope.join() === "pr" ? "" : scope.join(),
  };
  return [
    run.launcher,
    ...Object.entries(flags).flatMap(([name, value]) => (value ? [`--${name} ${shellQuote(value)}`] : [])),
  ].join(" ");
}

function identityOf({ name, id, file, line, rule, why }: Constraint): Omit<Check["result"], "type"> {
  return { name, id, file, line, rule: clip(rule, 4000) || undefined, why: clip(why, 2000) || undefined, findings: [] };
}

function noticeOf({ before, changes }: Weakening, { settings }: Run): Check {
  return {
    constraint: before,
    covers: () => false,
    files: [],
    isTouched: false,
    waiversInUse: [],
    decisions: undefined,
    result: { ...identityOf(before), type: "policy" },
    settled: otherShard(before.id, settings) ?? {
      status: "ADVISORY",
      reason: `this change ${listOf([...new Set(changes.map(({ what }) => what))])}`,
      changes: changes.map(({ what, before: was, after }) => ({
        what,
        before: clip(was, 4000),
        after: clip(after, 4000),
      })),
    },
  };
}

/** Gives every constraint in scope a check, and says of each that does not run why not. */
export function plan(inputs: Inputs): Check[] {
  const { policy, subject, run } = inputs;
  const reaches = new Map<string, Reach>();

  function checksOf(constraint: Constraint, side: "base" | "head"): Check[] {
    if (!isInScope(constraint, run.settings.scope)) return [];
    const key = JSON.stringify([constraint.paths, constraint.waivers]);
    const reach = reaches.get(key) ?? reachOf(constraint, subject);
    reaches.set(key, reach);
    const types: Enforcement[] = constraint.enforcement.length > 0 ? constraint.enforcement : ["deterministic"];
    return types.map((type) => {
      const isAdvisory = constraint.advisory || (side === "base" && policy.judgedBy === "head");
      const result = {
        ...identityOf(constraint),
        type,
        from: side === "base" ? side : undefined,
        advisory: (type === "deterministic" && isAdvisory) || undefined,
        reproduce: reproduction(constraint, type, inputs),
      };
      const check: Check = {
        ...reach,
        constraint,
        decisions: policy.decisionsOf(constraint, side),
        result,
        settled: undefined,
      };
      check.settled = settle(check, inputs);
      if (!check.settled) check.gaps = gapsOf(check, inputs);
      if (reach.waiversInUse.length > 0 && check.settled?.status !== "N/A") {
        check.result.waivers = reach.waiversInUse.map(({ reason, expires, paths }) => ({ reason, expires, paths }));
      }
      return check;
    });
  }

  // Under the base policy, a waiver that the change itself adds or widens does not count yet.
  const baseWaivers = new Map(
    policy.weakenings
      .filter(({ widensWaivers }) => widensWaivers && policy.judgedBy === "base")
      .map(({ before, after }) => [after, before.waivers]),
  );
  const current = policy.constraints.flatMap((each) =>
    checksOf({ ...each, waivers: baseWaivers.get(each) ?? each.waivers }, "head"),
  );

  const former = policy.weakenings.flatMap((weakening) => {
    const { before, after, changes } = weakening;
    const isAlreadyTried = changes.length === 1 && baseWaivers.get(after) === before.waivers;
    const wouldRun = {
      ...inputs,
      run: { ...run, refusesCommands: false, settings: { ...run.settings, only: undefined, shard: undefined } },
    };
    const tried = before.enforcement.length > 0 && !isAlreadyTried ? checksOf(before, "base") : [];
    return [noticeOf(weakening, run), ...tried.filter((check) => settle(check, wouldRun) === undefined)];
  });
  return [...current, ...former];
}
