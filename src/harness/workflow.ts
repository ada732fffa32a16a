import { parse, YAMLError } from "yaml";
import { messageOf } from "../errors.ts";
import type { Scope } from "./model.ts";

/** The events by which a workflow can stand in for a run of each scope, besides pull requests. */
const OTHER_EVENTS: Record<Scope, string[]> = {
  pr: [],
  commit: ["push"],
  weekly: ["schedule"],
  manual: ["workflow_dispatch"],
};

/** The parser's own limit, of 100, is within reach of a real workflow. */
const MOST_ALIASES = 10_000;

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A workflow that only hears of closed or labelled pull requests checks none of their commits. */
function hearsOfCommits(filter: unknown): boolean {
  const types = isRecord(filter) && filter.types ? [filter.types].flat() : undefined;
  return !types || types.includes("synchronize") || types.includes("opened");
}

/** Why a workflow cannot enforce a constraint of this scope, or undefined if it can. */
export function workflowFault(text: string | undefined, scope: Scope): string | undefined {
  if (text === undefined) return "does not exist";
  let workflow: unknown;
  try {
    workflow = parse(text, { logLevel: "error", maxAliasCount: MOST_ALIASES });
  } catch (error) {
    // A fault in an alias, such as a glob with no quotes, has no line.
    return `is not valid YAML (${error instanceof YAMLError ? `line ${error.linePos?.[0].line}` : messageOf(error)})`;
  }
  const on = isRecord(workflow) ? workflow.on : undefined;
  const events = isRecord(on) ? Object.entries(on) : [on].flat().map((name): [string, unknown] => [String(name), null]);
  const runs = events.some(
    ([name, filter]) =>
      OTHER_EVENTS[scope].includes(name) || (/^pull_request(_target)?$/.test(name) && hearsOfCommits(filter)),
  );
  return runs ? undefined : `does not run on ${["pull requests", ...OTHER_EVENTS[scope]].join(" or ")}`;
}
