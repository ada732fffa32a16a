import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { forBash } from "../commands/bash.ts";
import { labelOf } from "../model/outcomes.ts";
import type { Result } from "../model/report.ts";
import { fullAccount, namesOf, reasonFor } from "../report/agent-text.ts";
import { writeWithFolders } from "../system/disk.ts";
import { prune } from "../system/store.ts";
import { digestOf } from "../text/digest.ts";
import { clip, listOf, shellQuote } from "../text/phrases.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { oneLine } from "../text/sanitize.ts";
import type { Reply, Turn } from "./agent-protocol.ts";
import { type CheckedTurn, checkTurn, type HookRequest } from "./check-turn.ts";
import { countRetry } from "./count-retries.ts";
import { hookFolderOf, hookStore, type Session, type SessionState } from "./session.ts";
import type { Verdict } from "./turn-verdict.ts";
import { withLock } from "./work-tree-lock.ts";

const MOST_REMARKS = 5;

function noticeOf(lines: (string | false)[]): string | undefined {
  const said = lines.filter((line) => line !== false);
  return said.length > 0 ? `Auto-Enforcer: ${said.map(oneLine).join("\n")}` : undefined;
}

function linesForPerson({ failures, outOfTime }: Verdict, remarks: string[]): (string | false)[] {
  return [
    failures.length > 0 &&
      `The agent is not sent back again, but its work still fails ${listOf(failures.map(labelOf), 10)}. Run "auto-enforcer check --scope commit,pr" to see why.`,
    outOfTime.length > 0 &&
      `Not checked, for lack of time: ${listOf(outOfTime, 10)}. Raise the hook's timeout and its --time-limit, or add --exclude-constraints.`,
    ...remarks.slice(0, MOST_REMARKS).map((remark) => clip(remark, 300)),
    remarks.length > MOST_REMARKS && `"auto-enforcer check" shows ${remarks.length - MOST_REMARKS} more.`,
  ];
}

/** Said once in each clone, where the settings have no hook for the start of a turn. */
function adviceToUpgrade({ checkout, loadedFrom }: HookRequest, { agent }: Turn): string | false {
  const store = hookStore<true>(checkout, "advice", 10);
  if (store.read(agent)) return false;
  store.write(agent, true);
  return `The agent answers for the whole branch, because no hook noted the start of its turn. Run "auto-enforcer init --agent ${loadedFrom || agent}" to have it answer only for what it does.`;
}

/** Saves the whole account, which a reply has no room for, and returns a command that prints it. */
function saveFindings(checkout: Checkout, results: Result[]): string {
  const folder = hookFolderOf(checkout);
  const account = fullAccount(results);
  const path = join(folder, `findings-${digestOf(account)}`);
  writeWithFolders(path, account);
  prune(folder, "findings", 20);
  return `cat ${shellQuote(forBash(path))}`;
}

function notesForAgent({ uncertain, outOfTime, hasStopped }: Verdict, showAll: string): string[] {
  return [
    uncertain.length > 0 &&
      `The hook cannot tell whether this was already failing when the turn began: ${namesOf(uncertain)}. What this turn did not cause may be the person's work in progress, which is for them to change.`,
    outOfTime.length > 0 && `Not checked, for lack of time: ${namesOf(outOfTime)}.`,
    hasStopped && "Slower commands have not run yet.",
    `This command shows the rest: ${showAll}`,
  ].filter((line) => line !== false);
}

function decide(
  { verdict, digest }: CheckedTurn,
  state: SessionState,
  turnsBegun: number,
  { checkout }: HookRequest,
  upgrade: string | false,
): { reply: Reply; next: SessionState } {
  const { due, retries } = countRetry(verdict, state.retries);
  if (due.length > 0) {
    const reason = reasonFor(due, notesForAgent(verdict, saveFindings(checkout, due)));
    return { reply: { reason, notice: noticeOf([upgrade]) }, next: { ...state, retries } };
  }
  // The same remarks after every turn would not be read.
  const { told = [] } = state;
  const remarks = verdict.remarks.filter((remark) => !told.includes(digestOf(remark)));
  const next = {
    ended: turnsBegun,
    checked: verdict.outOfTime.length === 0 ? turnsBegun : state.checked,
    endedWith: digest,
    retries,
    told: [...told, ...remarks.map((remark) => digestOf(remark))],
  };
  return { reply: { notice: noticeOf([...linesForPerson(verdict, remarks), upgrade]) }, next };
}

async function answer(turn: Turn, { starts, read, write }: Session, request: HookRequest): Promise<Reply> {
  const state = read();
  const { last } = state;
  // An agent waits for its hooks, so a call that began before the last answer is about the same turn.
  if (last && request.startedAt < last.at && last.at <= Date.now()) return last.reply;

  // The first start that was not checked. After an interrupt, a later one would make the agent's own breach an old one.
  const start = starts[state.checked] ?? starts.at(-1);
  let checked = await checkTurn(request, start, true);
  // An agent that loads two settings files may run their hooks one after the other, about the same turn.
  if (last?.work === checked.work && !last.loadedFrom.includes(request.loadedFrom)) {
    write({ ...state, last: { ...last, loadedFrom: [...last.loadedFrom, request.loadedFrom] } });
    return last.reply;
  }
  // A failure that is no longer sent back must not hide the commands after it.
  if (checked.verdict.hasStopped && countRetry(checked.verdict, state.retries).due.length === 0)
    checked = await checkTurn(request, start, false);
  const { reply, next } = decide(checked, state, starts.length, request, !start && adviceToUpgrade(request, turn));
  write({ ...next, last: { reply, at: Date.now(), work: checked.work, loadedFrom: [request.loadedFrom] } });
  return reply;
}

/** Says whether a turn may end. Throws if it cannot check, or cannot count, and so might trap the agent. */
export function answerTurn(turn: Turn, session: Session, request: HookRequest): Promise<Reply> {
  const folder = join(request.checkout.ownGitFolder, "auto-enforcer", "hook");
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new RunError(`Cannot keep the hook's state in ${folder}: ${messageOf(error)}`, "Make that folder writable.");
  }
  return withLock(folder, request.endsAt, request.run.controls.signal, () => answer(turn, session, request));
}
