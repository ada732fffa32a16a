import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../model/settings.ts";
import { unlessCode } from "../text/run-error.ts";

const GRACE_MS = 2000;

function send(pid: number, signal: NodeJS.Signals): void {
  // It may have ended already. macOS says EPERM of a group that holds only zombies.
  unlessCode(["ESRCH", "EPERM"], () => process.kill(pid, signal));
}

function parentInProc(pid: string): number {
  const stat = unlessCode(["ENOENT", "ESRCH", "EACCES", "EPERM"], () => readFileSync(`/proc/${pid}/stat`, "latin1"));
  return stat ? Number(stat.slice(stat.lastIndexOf(")")).split(" ")[2]) : 0;
}

/** Each process with its parent. Slim Linux images have no `ps`, and macOS has no /proc. */
function listProcesses(): number[][] {
  if (existsSync("/proc/self/stat")) {
    return readdirSync("/proc").flatMap((name) => (/^\d+$/.test(name) ? [[Number(name), parentInProc(name)]] : []));
  }
  const listing = execFileSync("/bin/ps", ["-A", "-o", "pid=,ppid="], { encoding: "utf8" });
  return listing
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/).map(Number));
}

function descendantsOf(root: number): number[] {
  const processes = listProcesses();
  const tree = [root];
  for (const parent of tree) {
    for (const [pid, parentPid] of processes) if (pid && parentPid === parent) tree.push(pid);
  }
  return tree.slice(1);
}

/**
 * Ends the process group that `leader` heads. If the leader still runs, `exited` tells when it stops: it gets a
 * moment to tidy up, and the descendants that left its group are ended too.
 */
export async function endProcessTree(leader: number, env: Environment, exited?: Promise<unknown>): Promise<void> {
  if (process.platform === "win32") {
    // taskkill fails only if the tree has ended by itself.
    const taskkill = join(env.SystemRoot ?? env.SYSTEMROOT ?? "C:\\Windows", "System32", "taskkill.exe");
    if (exited) spawnSync(taskkill, ["/pid", String(leader), "/t", "/f"]);
    return;
  }
  const targets = [-leader, ...(exited ? descendantsOf(leader) : [])];
  if (exited) {
    for (const target of targets) send(target, "SIGTERM");
    await Promise.race([exited, sleep(GRACE_MS, undefined, { ref: false })]);
  }
  for (const target of targets) send(target, "SIGKILL");
}
