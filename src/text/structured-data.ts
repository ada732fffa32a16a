import type * as z from "zod";
import { clip } from "./phrases.ts";
import { messageOf, RunError } from "./run-error.ts";

/** Parses and validates outside data. Whichever of the two fails, the error names the file and the place. */
export function readStructured<Value>(
  name: string,
  parse: () => unknown,
  schema: z.ZodType<Value>,
  cure = "Fix it.",
): Value {
  let value: unknown;
  try {
    value = parse();
  } catch (error) {
    throw new RunError(`${name} cannot be read: ${clip(messageOf(error).split("\n")[0] ?? "", 200)}`, cure);
  }
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [issue] = error.issues;
  const place = issue?.path.length ? ` at ${clip(issue.path.join("."), 100)}` : "";
  throw new RunError(`${name} is not valid${place}: ${clip(issue?.message ?? "", 200)}`, cure);
}

/** Whether parsed JSON or YAML is a table of names, and not a list, a scalar or null. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** None for text that is not a JSON object. */
export function objectIn(text: string | undefined): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text ?? "");
    return isRecord(value) ? value : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
