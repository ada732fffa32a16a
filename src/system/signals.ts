import { setMaxListeners } from "node:events";
import { constants } from "node:os";
import { RunError } from "../text/run-error.ts";

export class Cancelled extends RunError {
  /** What a shell reports of a process that the signal ended. */
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`The run was cancelled (${signal}) before it reached a verdict`, "Run it again.");
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** A signal for the whole run. With it, Ctrl-C or a cancelled job unwinds the run, and so cleans up after it. */
export function cancelOnSignals(): AbortSignal {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
    process.on(name, () => controller.abort(new Cancelled(name)));
  return controller.signal;
}
