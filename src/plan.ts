import { createHash } from "node:crypto";
import { asAdded, type ChangedFile, pathsOf } from "./change/files.ts";
import type { Subject } from "./change/subject.ts";
import type { DecisionSet } from "./decisions/collect.ts";
import { matchGlobs, type PathTest } from "./globs.ts";
import type { Weakening } from "./harness/compare.ts";
import { describeWorkflowFaults } from "./harness/delegation.ts";
import type { Constraint, Enforcement, Waiver } from "./harness/model.ts";
import { deselectedBy } from "./harness/selection.ts";
import type { Policy } from "./policy/load.ts";
import type { Outcome, Problem, Result } from "./report/schema.ts";
import type { Run } from "./run.ts";
import { clip, listOf, shellQuote } from "./text/phrases.ts";

/** What a constraint is given: the files under its Paths, less those that a waiver takes out. */
interface Reach {
  covers: PathTest;
  /** None on an event with no change. */
  files: ChangedFile[] | undefined;
  /** Whether anything under its Paths changed, waived or not. */
  isTouched: boolean;
  waiversInUse: Waiver[];
}

/** One row of the report, and what it takes to fill it. */
export interface Check extends Reach {
  constraint: Constraint;
  decisions: DecisionSet | undefined;
  result: Omit<Result, "status" | "reason">;
  /** Set where there is nothing to run. */
  settled: Outcome | undefined;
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

function reachOf({ paths, waivers }: Constraint, { checkout, change }: Subject): Reach {
  const inPaths = matchGlobs(paths, checkout.folder);
  const lifts = waivers.map((waiver) => ({ waiver, lifts: matchGlobs(waiver.paths, checkout.folder) }));
  const covers: PathTest = (path) => inPaths(path) && !lifts.some((each) => each.lifts(path));
  const touched = change?.files.filter((file) => pathsOf(file).some(inPaths));
  const inUse = lifts.filter(
    (each) => each.waiver.paths.length === 0 || (touched?.flatMap(pathsOf).filter(inPaths).some(each.lifts) ?? true),
  );
  return {
    covers,
    files: touched
      ?.filter((file) => pathsOf(file).some(covers))
      .map((file) => (covers(file.oldPath) ? file : asAdded(file))),
    isTouched: touched === undefined || touched.length > 0,
    waiversInUse: inUse.map(({ waiver }) => waiver),
  };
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

function withoutCommand({ workflows }: Constraint, faults: Policy["workflowFaults"]): Outcome {
  const sound = workflows.filter((workflow) => !faults.has(workflow));
  if (sound.length > 0) return { status: "DELEGATED", reason: `enforced by ${listOf(sound)}` };
  const cause = describeWorkflowFaults(workflows.map((path) => ({ path, fault: faults.get(path) ?? "" })));
  const cure = `${cause ? "Mend that, or give" : "Give"} the Tool a command in backticks, such as \`npm test\``;
  return { status: "SKIP", reason: `${cause || "its Tool is not a command"}. ${cure}` };
}

/** The outcome of a check that has nothing to run, with the reason. */
function settle(check: Check, { policy, run }: Inputs): Outcome | undefined {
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
  if (constraint.commands.length === 0) return withoutCommand(constraint, policy.workflowFaults);
  if (!run.refusesCommands) return undefined;
  return {
    status: "SKIP",
    refused: true,
    reason:
      "a fork's commands are never run in a job that holds secrets. Run them on pull_request, and set only: agent here",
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
    // With no scope that can be read, it may be in this one.
    if (constraint.scopes.length > 0 && !constraint.scopes.some((scope) => run.settings.scope.includes(scope)))
      return [];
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
