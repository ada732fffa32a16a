import { resolve } from "node:path";
import { type Checkout, openCheckout, superprojectOf } from "../change/checkout.ts";
import type { Repository } from "../change/git.ts";
import { credentialsIn } from "../commands/command-environment.ts";
import {
  type Agent,
  DEFAULT_TIMEOUT_MS,
  formatReply,
  type Reply,
  readTurn,
  type Turn,
} from "../hook/agent-protocol.ts";
import { answerTurn } from "../hook/answer-turn.ts";
import { errorReport } from "../report/build-report.ts";
import { isOutside, relativePath } from "../system/disk.ts";
import { cancelOnSignals } from "../system/signals.ts";
import { parseDuration } from "../text/duration.ts";
import { RunError } from "../text/run-error.ts";
import { type Flags, settingsFrom, textFlag } from "./flags.ts";
import { localRun } from "./local-run.ts";
import { atNearestHarness, defaultHarnessIn } from "./open-project.ts";
import { NO_PROGRESS } from "./terminal.ts";

const INPUT_WAIT_MS = 3000;

/** An agent that leaves stdin open has still sent all that it will. */
function readInput(): Promise<string> {
  const { stdin } = process;
  if (stdin.isTTY) return Promise.resolve("");
  return new Promise((done, fail) => {
    let input = "";
    const finish = (): void => {
      clearTimeout(timer);
      stdin.destroy();
      done(input);
    };
    const timer = setTimeout(finish, INPUT_WAIT_MS);
    stdin.setEncoding("utf8").on("end", finish).on("error", fail);
    stdin.on("data", (text) => {
      input += text;
      timer.refresh();
    });
  });
}

function timeLimitOf(flags: Flags, agent: Agent): number {
  const typed = textFlag(flags, "time-limit");
  const limit = typed === undefined ? DEFAULT_TIMEOUT_MS[agent] : parseDuration(typed);
  if (limit) return limit;
  throw new RunError(`--time-limit cannot be "${typed}"`, "Use a time with its unit, such as 90s or 10m.");
}

/** An agent that has stepped into a submodule with no harness of its own still works on the project around it. */
async function outOfSubmodules(checkout: Checkout, access: Omit<Repository, "root">): Promise<Checkout> {
  if (defaultHarnessIn(checkout.root, atNearestHarness(checkout, {}).folder)) return checkout;
  const around = await superprojectOf(checkout);
  return around ? outOfSubmodules(await openCheckout(around, access), access) : checkout;
}

/** An agent moves about, so the folder and files that flags name start at the root of its work tree. */
async function checkoutOf({ folders }: Turn, flags: Flags, signal: AbortSignal): Promise<Checkout> {
  const access = { env: process.env, signal };
  const holdsHook = (folder: string): boolean => !isOutside(relativePath(folder, process.cwd()));
  const found = await outOfSubmodules(await openCheckout(folders.find(holdsHook) ?? folders[0] ?? ".", access), access);
  const named = textFlag(flags, "working-directory");
  if (named && named !== ".") return openCheckout(resolve(found.root, named), access);
  return named || textFlag(flags, "harness")
    ? { ...found, folder: "", typedFolder: "" }
    : atNearestHarness(found, flags);
}

async function replyTo(turn: Turn, flags: Flags, secrets: string[]): Promise<Reply> {
  const startedAt = Date.now() - process.uptime() * 1000;
  const limit = timeLimitOf(flags, turn.agent);
  // Ending a stubborn command takes up to three seconds, and the agent's clock began before ours.
  const margin = Math.min(limit / 2, Math.max(6000, limit / 5), 20_000);
  const endsAt = startedAt + limit - margin / 4;
  const overdue = new AbortController();
  const tooSlow = new RunError("The hook ran out of time", "Raise its timeout and its --time-limit.");
  setTimeout(() => overdue.abort(tooSlow), Math.max(1, endsAt - Date.now())).unref();
  const signal = AbortSignal.any([cancelOnSignals(), overdue.signal]);

  const settings = settingsFrom({ ...flags, scope: "commit,pr", only: flags.review ? undefined : "deterministic" });
  const checkout = await checkoutOf(turn, flags, signal);
  return answerTurn(turn.session, {
    checkout,
    run: localRun(checkout, settings, { secrets, signal, progress: NO_PROGRESS }),
    base: textFlag(flags, "base"),
    loadedFrom: textFlag(flags, "agent") ?? "",
    startedAt,
    cutOffAt: startedAt + limit - margin,
    endsAt,
  });
}

/** Whatever goes wrong is told to the person, and blocks nothing. */
async function respond(secrets: string[], decide: (turn: Turn) => Promise<Reply>): Promise<void> {
  let turn: Turn | undefined;
  let reply: Reply;
  try {
    turn = readTurn(await readInput());
    reply = turn.isAborted
      ? { notice: "Auto-Enforcer did not check this turn, which was aborted." }
      : await decide(turn);
  } catch (error) {
    reply = { notice: `Auto-Enforcer did not check this turn. ${errorReport(error, secrets).error}` };
  }
  const output = formatReply(reply, turn?.agent);
  if (output) process.stdout.write(output);
  if (reply.notice) process.stderr.write(`${reply.notice}\n`);
}

export async function hook(flags: Flags): Promise<number> {
  const secrets = credentialsIn(process.env, (name) => textFlag(flags, name));
  await respond(secrets, (turn) => replyTo(turn, flags, secrets));
  return 0;
}

export function refuseFlags(complaint: string): Promise<void> {
  const error = new RunError(
    complaint.replace(/^error: /, "The hook's command is wrong: "),
    "Correct it in the agent's settings.",
  );
  return respond(credentialsIn(process.env), () => Promise.reject(error));
}
