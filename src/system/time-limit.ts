import { createContext, isContext, Script } from "node:vm";
import { hasCode } from "../text/run-error.ts";

const CALL = new Script("work()");
const sandbox: { work?: () => unknown } = {};

/** Runs synchronous work, and throws `tooSlow()` if it overruns. Only a script's timeout can stop a running regex. */
export function withinTime<Value>(ms: number, work: () => Value, tooSlow: () => Error): Value {
  try {
    sandbox.work = work;
    return CALL.runInContext(isContext(sandbox) ? sandbox : createContext(sandbox), { timeout: ms }) as Value;
  } catch (error) {
    throw hasCode(error, "ERR_SCRIPT_EXECUTION_TIMEOUT") ? tooSlow() : error;
  }
}
