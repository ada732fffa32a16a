import { pathsOf } from "../model/change.ts";
import type { Check } from "../model/check.ts";
import { type Constraint, type Enforcement, isInScope } from "../model/constraint.ts";
import { labelOf } from "../model/outcomes.ts";
import type { Sources } from "../model/sources.ts";
import { clip, listOf, shellQuote } from "../text/phrases.ts";
import { type EditedCheck, planExperiments, runsCommandsOf } from "./checkers/experiments.ts";
import { type Weakening, widensWaivers } from "./edits/weakenings.ts";
import { isHeldToBase, type Policy } from "./read-policy.ts";
import { type Reach, sharedReaches } from "./rows/reach.ts";
import { gapsOf, type Heading, headingOf, type Row } from "./rows/report-row.ts";
import { type Candidate, type PlanInputs, settledEverywhere, settledHere } from "./rows/settle.ts";
import { leftToOtherJob } from "./selection.ts";
import { holdsAny, narrowedTo } from "./sources/instructions/instruction-scope.ts";

function bearingOn({ files = [] }: Reach, { decisions, instructions }: Sources): Sources {
  return { decisions, instructions: instructions && narrowedTo(holdsAny(files.flatMap(pathsOf)), instructions) };
}

/** What to type to get a result again. A command that needs what a run provides is reproduced through a run. */
function reproduction(
  { constraint, type }: Candidate,
  { policy, subject, settings, launcher }: PlanInputs,
): string | undefined {
  const { folder } = subject.checkout;
  const scriptsReached = policy.checkers.texts.get(constraint.id) ?? [];
  const script = constraint.commands.map(({ text }) => text).join("\n");
  if (type === "unverified" || (type === "deterministic" && !script)) return undefined;
  const needsRun = [script, ...scriptsReached].some((text) => /\bHARNESS_[A-Z]|\bauto-enforcer\b/.test(text));
  if (type === "deterministic" && !needsRun) return folder ? `cd ${shellQuote(folder)}\n${script}` : script;
  const flags = {
    "include-constraints": constraint.id,
    "working-directory": folder,
    harness: settings.harness?.join(","),
    scope: settings.scope.join() === "pr" ? "" : settings.scope.join(),
  };
  const words = Object.entries(flags).flatMap(([name, value]) => (value ? [`--${name} ${shellQuote(value)}`] : []));
  return [launcher, ...words].join(" ");
}

/**
 * A base's command runs with the base's own scripts, or the change could edit both and be held to neither. If the head
 * no longer has that command, the head's configuration was not written for it, so it gets the base's too.
 */
function checkerFor({ written, side }: Candidate, policy: Policy): Pick<Check, "overlay" | "baseline"> {
  const edit = side === "base" ? policy.checkers.edits.get(written) : undefined;
  const isStillRun = policy.constraints.some((each) => runsCommandsOf(written, each));
  const setUp = isStillRun ? edit?.scripts : edit?.configured;
  return setUp?.overlay.length ? setUp : { overlay: [], baseline: policy.checkers.baselines.get(written) };
}

function hasNewWords({ written }: Candidate, { policy, subject }: PlanInputs): boolean {
  const wordsOf = ({ name, rule, why, tool, otherFields }: Constraint): string =>
    JSON.stringify([name, rule, why, tool, otherFields.map(({ label, value }) => [label, value])]);
  return subject.change !== undefined && !policy.base.some((each) => wordsOf(each) === wordsOf(written));
}

function rowOf(candidate: Candidate, inputs: PlanInputs): Row {
  const { constraint, written, type, side, covers, files, waiversInUse, sources } = candidate;
  const { policy, subject } = inputs;
  const settled = settledHere(candidate, inputs);
  const isCommand = type === "deterministic";
  const isAdvisory = isCommand && (constraint.advisory || (side === "base" && !isHeldToBase(written, policy)));
  const heading: Heading = {
    ...headingOf(constraint, type),
    from: side === "base" ? side : undefined,
    advisory: isAdvisory || undefined,
    blocks: isCommand && constraint.blocksOnlyNew ? "new" : undefined,
    reproduce: reproduction(candidate, inputs),
  };
  if (waiversInUse.length > 0 && settled?.status !== "N/A")
    heading.waivers = waiversInUse.map(({ reason, expires, paths }) => ({ reason, expires, paths }));
  if (settled) return { heading, settled };

  const check: Check = {
    type: isCommand ? type : "agent",
    label: labelOf(heading),
    constraint,
    covers,
    files,
    isAdvisory,
    isOfBase: side === "base",
    isReworded: !isCommand && hasNewWords(candidate, inputs),
    ...checkerFor(candidate, policy),
    ...sources,
  };
  return { heading, check, gaps: gapsOf(check, subject.checkout.folder, policy.absentSubmodules) };
}

function noticeOf({ before, changes }: Weakening, { policy, settings }: PlanInputs): Row {
  return {
    heading: headingOf(before, "policy"),
    settled: leftToOtherJob(before.id, "policy", settings) ?? {
      status: "ADVISORY",
      reason: `this change ${listOf([...new Set(changes.map(({ what }) => what))])}`,
      approved: policy.sinceApproval && !isHeldToBase(before, policy),
      changes: changes.map((change) => ({
        ...change,
        before: clip(change.before, 4000),
        after: clip(change.after, 4000),
      })),
    },
  };
}

/** The base's Setup counts until the head's is approved: a new one could plant a finding in the base, to make it look old. */
function countedSetup(written: Constraint, { base, judgedBy, sinceApproval }: Policy): string | undefined {
  const isApproved = sinceApproval?.approved.some(({ id, setup }) => id === written.id && setup === written.setup);
  if (isApproved ?? judgedBy === "head") return written.setup;
  const sharesCommand = ({ commands }: Constraint): boolean =>
    commands.some(({ text }) => written.commands.some((each) => each.text === text));
  return (base.find(({ id }) => id === written.id) ?? base.find(sharesCommand) ?? written).setup;
}

/** Gives every constraint in scope a row, and says of each that does not run why not. */
export function plan(inputs: PlanInputs): { rows: Row[]; editedChecks: EditedCheck[] } {
  const { policy, subject, settings } = inputs;
  const reachOf = sharedReaches(subject);
  // A waiver that the change itself adds or widens does not count yet, so the head's constraint gets the base's. If
  // several of the base's constraints have become one, it gets those of the last.
  const widenings = new Map(
    policy.weakenings
      .filter(({ before, after }) => after && widensWaivers(before, after) && isHeldToBase(before, policy))
      .map((weakening) => [weakening.after, weakening]),
  );
  function candidatesOf(written: Constraint, side: Candidate["side"], types: Enforcement[]): Candidate[] {
    if (!isInScope(written, settings.scope)) return [];
    const { waivers } = widenings.get(written)?.before ?? written;
    const constraint = side === "head" ? { ...written, waivers, setup: countedSetup(written, policy) } : written;
    const reach = reachOf(constraint);
    return types.map((type) => {
      const sources = type === "agent" ? bearingOn(reach, policy.sourcesOf(written, side)) : {};
      return { ...reach, constraint, written, type, side, sources };
    });
  }
  const baseRowsOf = (before: Constraint): Row[] =>
    candidatesOf(before, "base", before.enforcement)
      .filter((candidate) => !settledEverywhere(candidate, inputs))
      .map((candidate) => rowOf(candidate, inputs));
  // If a waiver that does not count yet is all that changed, the base's version would be the head's check again.
  const needsBaseRun = (weakening: Weakening): boolean =>
    widenings.get(weakening.after) !== weakening || weakening.changes.some(({ isWaiver }) => !isWaiver);

  // A constraint whose Enforcement cannot be read still needs a row, to say that it was skipped.
  const current = policy.constraints
    .flatMap((each) => candidatesOf(each, "head", each.enforcement.length > 0 ? each.enforcement : ["deterministic"]))
    .map((candidate) => rowOf(candidate, inputs));
  const baseRows = new Map(policy.weakenings.filter(needsBaseRun).map(({ before }) => [before, baseRowsOf(before)]));
  const weakened = policy.weakenings.flatMap((each) => [noticeOf(each, inputs), ...(baseRows.get(each.before) ?? [])]);
  return { rows: [...current, ...weakened], editedChecks: planExperiments(policy, current, baseRows, settings) };
}
