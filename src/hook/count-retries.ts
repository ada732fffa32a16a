import type { Finding, Result } from "../model/report.ts";
import { lacksTool } from "../report/agent-text.ts";
import type { Retries } from "./session.ts";
import type { Verdict } from "./turn-verdict.ts";

const MOST_RETRIES = 3;
/** This ends a run of failures that differ each time. Claude Code and Copilot give up at 8, and in silence. */
const MOST_IN_A_ROW = 7;

const NO_RETRIES: Retries = { failures: {}, advice: [], inARow: 0 };

/** Line numbers, times, counts and temporary names differ between two runs that fail in the same way. */
function keysOfFailure(failure: Result): string[] {
  const { id, from, findings } = failure;
  if (lacksTool(failure)) return [`${id} ${from} lacks its tool`];
  const faults = findings.map(({ file, message }) => `${file} ${message.replace(/\S*\d\S*/g, "").slice(0, 200)}`);
  return (faults.length > 0 ? faults : [""]).map((fault) => `${id} ${from} ${fault}`);
}

/** A model words the same finding anew each time, so it is known by the line that it quotes. */
function keyOfAdvice({ id, type }: Result, { file, quote, message }: Partial<Finding> = {}): string {
  return JSON.stringify([id, file, quote?.trim(), type === "agent" ? "" : message?.replace(/\d+/g, "")]);
}

function keysOfAdvice(result: Result): string[] {
  return result.findings.length > 0 ? result.findings.map((each) => keyOfAdvice(result, each)) : [keyOfAdvice(result)];
}

function notYetGiven(advice: Result[], given: Set<string>): Result[] {
  return advice
    .filter((result) => keysOfAdvice(result).some((key) => !given.has(key)))
    .map((result) => ({
      ...result,
      findings: result.findings.filter((each) => !given.has(keyOfAdvice(result, each))),
    }));
}

/** The results to send the agent back with, if any, and the counts once that is done. */
export function countRetry(
  { failures, advice, outOfTime }: Verdict,
  before = NO_RETRIES,
): { due: Result[]; retries: Retries } {
  const timesOf = (key: string): number => before.failures[key] ?? 0;
  const hasRoom = before.inARow < MOST_IN_A_ROW;
  // An agent that could install the tool has done so after one retry.
  const limitFor = (failure: Result): number => (lacksTool(failure) ? 1 : MOST_RETRIES);
  const failing = failures.filter(
    (each) => hasRoom && keysOfFailure(each).some((key) => timesOf(key) < limitFor(each)),
  );
  const fresh = hasRoom ? notYetGiven(advice, new Set(before.advice)) : [];
  const counted = Object.fromEntries(failing.flatMap(keysOfFailure).map((key) => [key, timesOf(key) + 1]));
  const isClear = failures.length === 0 && outOfTime.length === 0;
  const due = [...failing, ...fresh];
  return {
    due,
    retries: {
      failures: isClear ? {} : { ...before.failures, ...counted },
      advice: [...before.advice, ...fresh.flatMap(keysOfAdvice)],
      inARow: due.length > 0 ? before.inARow + 1 : 0,
    },
  };
}
