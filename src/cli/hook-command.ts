import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Checkout, openCheckout, superprojectOf } from "../change/checkout.ts";
import { formatReply, type Reply, readTurn, type Turn } from "../hook/agent-protocol.ts";
import type { HookRequest } from "../hook/check-turn.ts";
import { endIfIdle, noteStart, openSession } from "../hook/session.ts";
import { AGENTS, type AgentName } from "../model/coding-agents.ts";
import { errorReport } from "../report/build-report.ts";
import { isInside } from "../system/disk.ts";
import { cancelOnSignals } from "../system/signals.ts";
import { parseDuration } from "../text/duration.ts";
import { RunError } from "../text/run-error.ts";
import { type Flags, secretsFrom, textFlag } from "./flags.ts";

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

function timeLimitOf(flags: Flags, agent: AgentName): number {
  const typed = textFlag(flags, "time-limit");
  const limit = typed === undefined ? AGENTS[agent].defaultTimeoutMs : parseDuration(typed);
  if (limit) return limit;
  throw new RunError(`--time-limit cannot be "${typed}"`, "Use a time with its unit, such as 90s or 10m.");
}

async function checkoutOf({ folders }: Turn, signal: AbortSignal): Promise<Checkout> {
  const access = { env: process.env, signal };
  const holdsHook = (folder: string): boolean => isInside(folder, process.cwd());
  const checkout = await openCheckout(folders.find(holdsHook) ?? folders[0] ?? ".", access);
  const hasUsualHarness = existsSync(join(checkout.root, "HARNESS.md"));
  if (hasUsualHarness || !(await superprojectOf(checkout))) return checkout;
  return (await import("./hook-request.ts")).outOfSubmodules(checkout, access);
}

function deadlinesFor(limit: number): Pick<HookRequest, "startedAt" | "cutOffAt" | "endsAt"> {
  const startedAt = Date.now() - process.uptime() * 1000;
  // Ending a stubborn command takes up to three seconds, and the agent's clock began before ours.
  const margin = Math.min(limit / 2, Math.max(6000, limit / 5), 20_000);
  return { startedAt, cutOffAt: startedAt + limit - margin, endsAt: startedAt + limit - margin / 4 };
}

async function replyTo(turn: Turn, flags: Flags, secrets: string[]): Promise<Reply> {
  const deadlines = deadlinesFor(timeLimitOf(flags, turn.agent));
  const overdue = new AbortController();
  const tooSlow = new RunError("The hook ran out of time", "Raise its timeout and its --time-limit.");
  setTimeout(() => overdue.abort(tooSlow), Math.max(1, deadlines.endsAt - Date.now())).unref();
  const signal = AbortSignal.any([cancelOnSignals(), overdue.signal]);

  const checkout = await checkoutOf(turn, signal);
  if (turn.isStart) return noteStart(checkout, turn).then(() => ({}));
  const session = openSession(checkout, turn, { ...flags, agent: undefined, timeLimit: undefined });
  if (!session || turn.isWaiting) return {};
  if ((await endIfIdle(checkout, turn, session)) || turn.isPlan) return {};
  const { answerTurn, requestFor } = await import("./hook-request.ts");
  return answerTurn(turn, session, { ...(await requestFor(checkout, flags, { secrets, signal })), ...deadlines });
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
  const output = formatReply(reply, turn);
  if (output) process.stdout.write(output);
  if (reply.notice) process.stderr.write(`${reply.notice}\n`);
}

export async function hook(flags: Flags): Promise<number> {
  const secrets = secretsFrom(flags);
  await respond(secrets, (turn) => replyTo(turn, flags, secrets));
  return 0;
}

export function refuseFlags(complaint: string): Promise<void> {
  const error = new RunError(
    complaint.replace(/^error: /, "The hook's command is wrong: "),
    "Correct it in the agent's settings.",
  );
  return respond(secretsFrom({}), () => Promise.reject(error));
}
