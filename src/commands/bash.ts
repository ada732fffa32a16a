import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../model/settings.ts";
import { findPrograms } from "../system/programs.ts";
import { hasCode, RunError } from "../text/run-error.ts";
import { endProcessTree } from "./process-tree.ts";

interface BashCall {
  args: string[];
  cwd: string;
  env: Environment;
  timeoutMs: number;
  signal: AbortSignal;
  /** Takes all that bash prints. It may be slow: the command then waits, and memory stays flat. */
  read(output: AsyncIterable<Buffer>): Promise<void>;
}

export interface Ending {
  exitCode: number | undefined;
  signal: string | undefined;
  timedOut: boolean;
}

const LINGER_MS = 1000;

/** Git's bash takes forward slashes, and reads a backslash as an escape. */
export function forBash(path: string): string {
  return process.platform === "win32" ? path.replaceAll("\\", "/") : path;
}

/** On Windows the first bash on PATH is often WSL's, which sees another file system. Git's own is beside git. */
function findBash(env: Environment): string {
  const isWindows = process.platform === "win32";
  const besideGit = (git: string): string[] => ["../..", "../../.."].map((up) => join(git, up, "bin/bash.exe"));
  const bash = isWindows ? findPrograms("git", env).flatMap(besideGit).find(existsSync) : findPrograms("bash", env)[0];
  if (bash) return bash;
  throw isWindows
    ? new RunError("Git's bash was not found", "Install Git for Windows, and put git on PATH.")
    : new RunError("bash was not found", "Install bash, and put it on PATH.");
}

/** Ends once the stream does or, after `over`, once it falls silent: a daemon may hold the pipe open for good. */
async function* untilSilent(stream: Readable, over: Promise<unknown>): AsyncGenerator<Buffer> {
  let deadline = Number.POSITIVE_INFINITY;
  let isWaiting = false;
  let timer: NodeJS.Timeout | undefined;
  const watch = (): void => {
    clearTimeout(timer);
    if (isWaiting && Number.isFinite(deadline)) timer = setTimeout(() => stream.destroy(), LINGER_MS).unref();
  };
  void over.then(() => {
    deadline = Date.now() + 10 * LINGER_MS;
    watch();
  });
  try {
    isWaiting = true;
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      isWaiting = false;
      watch();
      yield chunk;
      if (Date.now() > deadline) return;
      isWaiting = true;
      watch();
    }
  } catch (error) {
    if (!hasCode(error, "ERR_STREAM_PREMATURE_CLOSE")) throw error;
  } finally {
    isWaiting = false;
    watch();
  }
}

/** Runs bash with no stdin. When it exits, times out or is cancelled, every process that it started is ended. */
export async function runBash({ args, cwd, env, timeoutMs, signal, read }: BashCall): Promise<Ending> {
  const { execa } = await import("execa");
  signal.throwIfAborted();
  // Its own timeout would end only bash, and leave bash's children running.
  const subprocess = execa(findBash(env), args, {
    argv0: "bash",
    cwd,
    env,
    extendEnv: false,
    buffer: false,
    reject: false,
    cleanup: false,
    // The start-up file joins stderr to stdout, which keeps their order.
    stdio: ["ignore", "pipe", "ignore"],
    // A process group of its own, so that its children can be ended with it.
    detached: process.platform !== "win32",
  });
  const { pid } = subprocess;
  if (pid === undefined) {
    const { originalMessage } = await subprocess;
    throw new RunError(
      `bash could not be started in ${cwd}: ${originalMessage}`,
      "Check that bash and that folder exist.",
    );
  }

  const exited = new Promise<"exit">((resolve) => subprocess.once("exit", () => resolve("exit")));
  const timer = new AbortController();
  const interruption = sleep(timeoutMs, "timeout", { signal: timer.signal }).catch(() => "cancel");
  const cancel = (): void => timer.abort();
  signal.addEventListener("abort", cancel);
  const over = Promise.race([exited, interruption]).then(async (cause) => {
    cancel();
    signal.removeEventListener("abort", cancel);
    await endProcessTree(pid, env, cause === "exit" ? undefined : exited);
    return cause;
  });
  const [cause] = await Promise.all([over, read(untilSilent(subprocess.stdout, over))]);
  signal.throwIfAborted();
  return {
    exitCode: subprocess.exitCode ?? undefined,
    signal: subprocess.signalCode ?? undefined,
    timedOut: cause === "timeout",
  };
}
