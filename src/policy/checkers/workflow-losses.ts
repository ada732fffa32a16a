import { type Invocation, readInvocation } from "../../project/invocation.ts";
import { type Call, readShell } from "../../project/shell/calls.ts";
import { isUnknown } from "../../project/shell/words.ts";
import { targetsAskedFor } from "../../project/tasks/recipes.ts";
import { cureForLeniency, programName } from "../../project/tools.ts";
import type { Filter, Step, Trigger, WayOut, Workflow } from "../../project/workflows/read-workflow.ts";
import { clip } from "../../text/phrases.ts";

/** One thing that a workflow does: a call in a script, or an action. */
interface Action {
  name: string;
  /** The words that it is known by, whatever its options and its version. */
  keys: string[];
  waysOut: string[];
}

/** An action that only sets the job up, or reports on it. */
const CHECKS_NOTHING =
  /\b(checkout|setup|cache|install(er)?|toolchain|login|artifact|upload|codecov|coveralls(app)?)\b|^[.$]\//;
const LEADS_TO_TASK = /^(r|run|run-script|run-many|task|workspaces?|foreach)$/;

const withoutVersion = (word: string): string => word.replace(/(?<=.)(@|==).*/, "");

/** The words that are neither an option nor, as far as can be told, the value of one. */
function plainWords([program = "", ...words]: string[]): string[] {
  const isPlain = (word: string): boolean => !/^[-+]|^v?\d|[=/.\s]/.test(withoutVersion(word)) && !isUnknown(word);
  const operands = words.filter((word, index) => isPlain(word) && !words[index - 1]?.startsWith("-"));
  return [programName(program), ...(operands.length > 0 ? operands : words.filter(isPlain)).map(withoutVersion)];
}

/** Each thing that a call checks. */
function checksIn(call: Call, { tool, runner, scripts }: Invocation): Pick<Action, "name" | "keys">[] {
  const words = call.words.filter((word) => !/^-|^v?\d/.test(word) && !isUnknown(word)).map(withoutVersion);
  const name = words.slice(0, /^(run|exec)$/.test(words[1] ?? "") ? 3 : 2).join(" ");
  if (runner) {
    const [program = "", task] = plainWords(runner).filter((word, index) => index === 0 || !LEADS_TO_TASK.test(word));
    // Only make takes several tasks. The later words of the others go to the first.
    const targets = program === "make" ? targetsAskedFor(runner).filter((word) => !isUnknown(word)) : [];
    if (targets.length === 0) return [{ name, keys: [task ?? program] }];
    return targets.map((target) => ({ name: `make ${target}`, keys: [target] }));
  }
  if (!tool && scripts.length > 0) return scripts.map(({ word }) => ({ name, keys: [programName(word)] }));
  if (!tool) return [{ name, keys: plainWords(call.words) }];
  const { does, forms } = tool.record;
  const onlyChooses = (does === "asserts" || does === "searches") && call.isOnlyCondition;
  const checksNothing = does === "prints" || does === "prepares" || /^(exit|return)( 0)?$/.test(call.words.join(" "));
  if (onlyChooses || (checksNothing && !call.isNegated)) return [];
  // The record tells `cargo clippy` from `cargo build`, and the shell's own test from a task of that name.
  return [{ name, keys: [`${programName(tool.words[0] ?? "")} in ${forms}`] }];
}

function describe({ key, value }: WayOut): string {
  if (key === "continue-on-error") return value === "true" ? key : `${key}: ${value}`;
  return `the ${key === "if" ? "condition" : key} ${value}`;
}

function actionsOf(step: Step, script = step.run, inherited = step.waysOut.map(describe)): Action[] {
  const action = withoutVersion(step.uses);
  if (action) return CHECKS_NOTHING.test(action) ? [] : [{ name: action, keys: [action], waysOut: inherited }];
  return readShell(script, { exitsOnError: true, variables: step.variables }).calls.flatMap((call) => {
    const invocation = readInvocation(call.words);
    const { tool, inline } = invocation;
    const waysOut = [
      ...inherited,
      ...call.waysOut,
      ...call.words.filter((word) => /^--(help|version|if-present)$/.test(word)),
    ];
    if (call.isOnlyCondition) waysOut.push('"if"');
    if (cureForLeniency(tool?.record, tool?.words ?? call.words)) waysOut.push("options with which it cannot fail");
    if (inline !== undefined && inline !== script) return actionsOf(step, inline, waysOut);
    return call.words[1] === "--version" ? [] : checksIn(call, invocation).map((check) => ({ ...check, waysOut }));
  });
}

/** Each action of the base needs one of its own at the head that has no further way out. */
function actionLosses(before: Action[], after: Action[]): string[] {
  // The closest match is taken, so that a stricter one is left for a step that needs it.
  const left = new Set(after.toSorted((a, b) => a.keys.length - b.keys.length || b.waysOut.length - a.waysOut.length));
  const successorsOf = (was: Action): Action[] =>
    [...left].filter((is) => was.keys.every((key) => is.keys.includes(key)));
  const gainedBy = (was: Action, is?: Action): string | undefined =>
    is?.waysOut.find((each) => !was.waysOut.includes(each));
  const unmatched: Action[] = [];
  for (const was of before) {
    const match = successorsOf(was).find((is) => !gainedBy(was, is));
    if (match) left.delete(match);
    else unmatched.push(was);
  }
  return unmatched.map((was) => {
    const gained = gainedBy(was, successorsOf(was)[0]);
    return gained ? `gains ${clip(gained, 100)}` : `loses the step "${clip(was.name, 80)}"`;
  });
}

function isNarrowed(before: Filter, after: Filter): boolean {
  const included = ({ only = ["**"] }: Filter): string[] => only.filter((each) => !each.startsWith("!"));
  const excluded = ({ only = [], ignored = [] }: Filter): string[] => [
    ...ignored,
    ...only.filter((each) => each.startsWith("!")),
  ];
  const keepsAll = included(after).includes("**") || included(before).every((each) => included(after).includes(each));
  return !keepsAll || excluded(after).some((each) => !excluded(before).includes(each));
}

/** Only what comes before a merge is a gate. */
function triggerLoss(before: Trigger, triggers: Trigger[]): string[] {
  if (!/^(pull_request(_target)?|merge_group)$/.test(before.event)) return [];
  const after = triggers.find(({ event }) => event === before.event);
  if (!after) return [`loses the trigger ${before.event}`];
  const typesOf = ({ types }: Trigger): string[] => types ?? ["opened", "synchronize", "reopened"];
  const losesType = before.event !== "merge_group" && typesOf(before).some((type) => !typesOf(after).includes(type));
  const isNarrower = losesType || isNarrowed(before.paths, after.paths) || isNarrowed(before.branches, after.branches);
  return isNarrower ? [`has a narrower ${before.event} trigger`] : [];
}

/** How an edit loosens a workflow. Each loss completes "the workflow, which ...". */
export function lossesOf(was: Workflow, is: Workflow): string[] {
  if (is.fault) return [`now ${is.fault}`];
  const [before = [], after = []] = [was, is].map(({ steps }) => steps.flatMap((step) => actionsOf(step)));
  const ofTriggers = was.triggers.flatMap((trigger) => triggerLoss(trigger, is.triggers));
  return [...new Set([...ofTriggers, ...actionLosses(before, after)])];
}
