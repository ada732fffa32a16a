import { mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, RunError, unlessCode } from "../text/run-error.ts";

// The lock is a folder with one file, named for its holder. It appears whole, by a rename, and only an empty folder can
// be replaced or removed. So two hooks that both find a dead holder cannot take the lock from each other.

const POLL_MS = 25;
/** What each system says of a folder that another hook has just filled or removed. */
const LOST_RACE = ["ENOTEMPTY", "EEXIST", "ENOENT", "EPERM"];

/** A process id is used again in time, so a holder also says when it will have ended. */
function isAlive(holder: string): boolean {
  const [pid = 0, endsAt = 0] = holder.split("-").map(Number);
  try {
    return pid > 0 && endsAt > Date.now() && process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, "EPERM");
  }
}

function take(lock: string, holder: string): boolean {
  const temporary = `${lock}.${holder}`;
  mkdirSync(temporary, { recursive: true });
  writeFileSync(join(temporary, holder), "");
  const isTaken = unlessCode(LOST_RACE, () => {
    renameSync(temporary, lock);
    return true;
  });
  if (!isTaken) rmSync(temporary, { recursive: true });
  return isTaken === true;
}

function release(lock: string, holders: string[]): void {
  for (const holder of holders) rmSync(join(lock, holder), { force: true });
  unlessCode(LOST_RACE, () => rmdirSync(lock));
}

/** Hooks in one work tree take turns: their commands would share its files, and the second can use the first's verdict. */
export async function withLock<Value>(
  folder: string,
  endsAt: number,
  signal: AbortSignal,
  work: () => Promise<Value>,
): Promise<Value> {
  const lock = join(folder, "lock");
  const holder = `${process.pid}-${Math.ceil(endsAt)}`;
  while (!take(lock, holder)) {
    if (signal.aborted)
      throw new RunError(
        "Another hook was still checking this work tree",
        'Run "auto-enforcer check" when it has ended.',
      );
    const holders = unlessCode(LOST_RACE, () => readdirSync(lock)) ?? [];
    if (!holders.some(isAlive)) release(lock, holders);
    await sleep(POLL_MS);
  }
  try {
    return await work();
  } finally {
    release(lock, [holder]);
  }
}
