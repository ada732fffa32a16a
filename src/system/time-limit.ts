import { Script } from "node:vm";
import { hasCode } from "../text/run-error.ts";

/** Runs synchronous work, and throws `tooSlow()` if it overruns. Only a script's timeout can stop a running regex. */
export function withinTime<Value>(ms: number, work: () => Value, tooSlow: () => Error): Value {
  try {
    return new Script("work()").runInNewContext({ work }, { timeout: ms }) as Value;
  } catch (error) {
    throw hasCode(error, "ERR_SCRIPT_EXECUTION_TIMEOUT") ? tooSlow() : error;
  }
}
