import { parse, YAMLError } from "yaml";
import { isRecord } from "../text/records.ts";
import { messageOf } from "../text/run-error.ts";
import type { Trigger, Workflow } from "./delegation.ts";

/** The parser's own limit, of 100, is within reach of a real workflow. */
export const MOST_ALIASES = 10_000;

function readTrigger(event: string, filters: unknown): Trigger {
  const list = (key: string): string[] | undefined => {
    const entries = isRecord(filters) && filters[key] ? [filters[key]].flat() : [];
    return entries.length > 0 ? entries.map(String) : undefined;
  };
  return {
    event,
    types: list("types"),
    paths: { only: list("paths"), ignored: list("paths-ignore") },
    branches: { only: list("branches"), ignored: list("branches-ignore") },
    filtersTags: (list("tags") ?? list("tags-ignore")) !== undefined,
  };
}

/** Reads what starts a workflow. `text` is undefined for a file that does not exist. */
export function readWorkflow(text: string | undefined): Workflow {
  if (text === undefined) return { triggers: [], fault: "does not exist" };
  let workflow: unknown;
  try {
    // The failsafe schema keeps a branch called 1.10 as it is written.
    workflow = parse(text, { schema: "failsafe", logLevel: "error", maxAliasCount: MOST_ALIASES });
  } catch (error) {
    // A fault in an alias, such as a glob with no quotes, has no line.
    const place = error instanceof YAMLError ? `line ${error.linePos?.[0].line}` : messageOf(error);
    return { triggers: [], fault: `is not valid YAML (${place})` };
  }
  const on = isRecord(workflow) ? workflow.on : undefined;
  const events = isRecord(on) ? Object.entries(on) : [on].flat().map((name): [string, unknown] => [String(name), null]);
  return { triggers: events.map(([event, filters]) => readTrigger(event, filters)) };
}
