import type { Call } from "./shell/calls.ts";
import { isChecker, programName, type Tool, type ToolCall } from "./tools.ts";

// `Blocks: new` must see all findings. These are the ways in which a command lets an old fault hide a new one.

/** What a call, with all that it leads to, does on a fault: it fails and prints it, or it may fail in silence. */
export type Effect = "finds" | "decides" | "none";

const FAIL_FAST = /^--?(bail|fail-?fast|exitfirst|maxfail|max-failures|max-count|stop-on-[\w-]+)(=(?!0|false).*)?$/;

export function strongest(effects: Effect[]): Effect {
  if (effects.includes("finds")) return "finds";
  return effects.includes("decides") ? "decides" : "none";
}

export function effectOf({ record, words }: ToolCall): Effect {
  const isQuiet = words.some((word) => /^(-[a-z]*q[a-z]*|--quiet)$/.test(word));
  if (record.does === "searches") return isQuiet ? "decides" : "finds";
  if (isChecker(record) || record.does === "runs tasks") return "finds";
  return /^(test|\[)$/.test(words[0] ?? "") ? "decides" : "none";
}

/** Whether a call is told to end at its first fault. */
export function failsFast(words: string[], tool: Tool | undefined): boolean {
  return words.some((word) => FAIL_FAST.test(word) || tool?.failFast?.test(word));
}

function cutsOutput({ words: [program = "", ...rest], after }: Call): boolean {
  const name = programName(program);
  const isCut = name === "head" || (name === "tail" && !rest.some((word) => /^(-n)?\+/.test(word)));
  return after === "|" && (isCut || (name === "sed" && rest.some((word) => /^[\d,]+[pq]$/.test(word))));
}

/** Whether a fault that one of a script's calls finds can keep another fault from being shown. */
export function hidesLaterFaults(calls: Call[], effects: Effect[]): boolean {
  return calls.some((call, index) => {
    if (effects[index] !== "finds" || call.isSubstituted) return false;
    const end = calls.findIndex(({ after }, at) => at > index && after !== "|");
    const afterPipe = end === -1 ? calls.length : end;
    const isCut = calls.slice(index + 1, afterPipe).some(cutsOutput);
    const endsLoop = call.isInLoop && call.skipsUpTo > calls.length;
    return isCut || endsLoop || strongest(effects.slice(afterPipe, call.skipsUpTo)) !== "none";
  });
}

/** The same for the steps of a task, or the tasks of a call, of which the first to fail is the last to run. */
export function hidesLaterSteps(effects: Effect[]): boolean {
  return effects.includes("finds") && strongest(effects.slice(effects.indexOf("finds") + 1)) !== "none";
}
