import { setFlagsFromString } from "node:v8";
import { openCheckout } from "../change/checkout.ts";
import { EXIT_CODES } from "../model/verdict.ts";
import { renderReplayMarkdown, renderReplayText } from "../replay/render-replay.ts";
import { replayHistory } from "../replay/replay-history.ts";
import type { ReplayReport } from "../replay/replay-report.ts";
import { toJson } from "../report/data-formats.ts";
import { Cancelled, cancelOnSignals } from "../system/signals.ts";
import { RunError } from "../text/run-error.ts";
import { oneLine, withoutWorkflowCommands } from "../text/sanitize.ts";
import { type Flags, secretsFrom, settingsFrom, textFlag } from "./flags.ts";
import { atNearestHarness, localRun } from "./local-run.ts";
import { terminalProgress, usesColour } from "./terminal.ts";

const RENDERERS: Record<string, (report: ReplayReport) => string> = {
  text: (report) => renderReplayText(report, usesColour(process.stdout)),
  markdown: renderReplayMarkdown,
  json: toJson,
};

function lastFrom(flags: Flags): number {
  const typed = textFlag(flags, "last") ?? "";
  if (/^[1-9]\d{0,8}$/.test(typed)) return Number(typed);
  throw new RunError(`last cannot be "${typed}"`, "Use a whole number above 0.");
}

async function makeReport(flags: Flags, signal: AbortSignal): Promise<ReplayReport> {
  const { env, stderr } = process;
  const settings = settingsFrom(flags);
  const last = lastFrom(flags);
  const secrets = secretsFrom(flags);
  const checkout = atNearestHarness(await openCheckout(settings["working-directory"], { env, signal }), flags);
  const run = localRun(checkout, settings, { secrets, signal, progress: terminalProgress(settings.jobs) });
  return replayHistory(checkout, run, {
    base: textFlag(flags, "base"),
    last,
    review: flags.review === true,
    say: (line) => stderr.write(`${withoutWorkflowCommands(oneLine(line))}\n`),
  });
}

/** Exits with 0 whatever fired: a replay judges the rules, and not the code. */
export async function replay(flags: Flags): Promise<number> {
  // A replay frees each commit's data as it goes. These flags make V8 collect it, where it would rather grow the heap.
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=20");
  const signal = cancelOnSignals();
  // After Ctrl-C, the error of a git that it ended is not the cause.
  const report = await makeReport(flags, signal).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
  process.stdout.write((RENDERERS[textFlag(flags, "format") ?? ""] ?? toJson)(report));
  return signal.reason instanceof Cancelled ? signal.reason.exitCode : EXIT_CODES.pass;
}
