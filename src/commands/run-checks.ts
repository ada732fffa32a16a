import pLimit from "p-limit";
import type { Subject } from "../change/subject.ts";
import { listModified } from "../change/work-tree.ts";
import { type CheckoutPool, type Workspace, whyTemporary } from "../change/workspace/workspace.ts";
import type { Check } from "../model/check.ts";
import type { Command } from "../model/constraint.ts";
import type { Settings } from "../model/settings.ts";
import type { Activity, Controls, Warn } from "../system/log.ts";
import { withScratchFolder } from "../system/scratch-folder.ts";
import { formatDuration } from "../text/duration.ts";
import { getOrInsert, groupBy } from "../text/grouping.ts";
import { listOf } from "../text/phrases.ts";
import { type Execution, execute, openShell, type Shell } from "./shell.ts";

export interface CommandOptions {
  /** Once it fires, commands are ended and no more are started. The outcomes so far stand. */
  cutOff?: AbortSignal;
  settings: Pick<Settings, "timeout" | "jobs" | "pass-env" | "cache-dir">;
  /** The script that `auto-enforcer` stands for in a Tool. */
  cliPath: string;
  checkouts: CheckoutPool;
}

/** What all the commands of one call share. */
export interface CommandContext extends CommandOptions, Controls {
  warn: Warn;
  /** The commands run on the base's code, only so that failures can be compared with it. */
  isComparison?: boolean;
}

export interface CommandRun extends Execution {
  command: Command;
  /** Why it failed, if it did. `isVerdict` is set if the command ran to its end and chose its exit code. */
  failure: { reason: string; isVerdict?: true } | undefined;
}

export interface CheckRuns {
  check: Check;
  /** Fewer than it has commands, if the cut-off came first or its Setup failed. */
  runs: CommandRun[];
  workspace: Workspace;
  failedSetup: (Execution & { reason: string }) | undefined;
  lfsPointers: string[];
}

/** Resolves to nothing if the cut-off ends the work. */
export function unlessCutOff<Value>(work: Promise<Value>, { cutOff }: CommandOptions): Promise<Value | undefined> {
  return work.catch((error: unknown) => {
    if (cutOff?.aborted && error === cutOff.reason) return undefined;
    throw error;
  });
}

function timeoutOf({ constraint }: Check, { settings }: CommandOptions): number {
  return constraint.timeoutMs ?? settings.timeout;
}

function failureOf(execution: Execution, timeoutMs: number, timedOut: boolean): CommandRun["failure"] {
  const { missingPrograms, exitCode, signal, unchecked } = execution;
  if (missingPrograms.length > 0) return { reason: `tool not found: ${listOf(missingPrograms, 3)}` };
  if (timedOut) return { reason: `timed out after ${formatDuration(timeoutMs)}` };
  if (exitCode === undefined) return { reason: `ended by ${signal}` };
  // Exit 2 with a stated reason is how an assert says that it had nothing to check.
  const hasPassed = exitCode === 0 || (exitCode === 2 && unchecked);
  return hasPassed ? undefined : { reason: `exit code ${exitCode}`, isVerdict: true };
}

/** Runs the Setup, with the longest of the checks' timeouts. Resolves to its run if it fails. */
async function runSetup(shell: Shell, checks: Check[], context: CommandContext): Promise<CheckRuns["failedSetup"]> {
  const { pendingSetup } = shell.workspace;
  if (!pendingSetup) return undefined;
  const command = { text: pendingSetup.command, isScript: true };
  const lists = { changedFiles: Buffer.alloc(0), deletedFiles: Buffer.alloc(0), waivedPaths: "[]" };
  const timeoutMs = Math.max(...checks.map((check) => timeoutOf(check, context)));
  const { log, finish } = context.progress.start(`${checks[0]?.label} (Setup)`);
  const execution = await execute(shell, command, { lists, timeoutMs, log }).finally(finish);
  if (execution.timedOut) return { ...execution, reason: "Setup timed out" };
  const failure = failureOf({ ...execution, unchecked: undefined }, timeoutMs, false);
  if (failure) return { ...execution, reason: `Setup failed (${failure.reason})` };
  await pendingSetup.save();
  return undefined;
}

/**
 * Makes the function that runs the commands of one of the checks. An identical command on the same files runs once, for
 * the longest time that any of its constraints allows.
 */
function createRunner(shell: Shell, checks: Check[], context: CommandContext): (check: Check) => Promise<CommandRun[]> {
  const keyOf = (check: Check, command: Command): string => JSON.stringify([command, shell.listsOf(check).digest]);
  const sharers = groupBy(checks, (check) => check.constraint.commands.map((command) => keyOf(check, command)));
  const executions = new Map<string, Promise<Execution>>();

  async function run(check: Check, command: Command, log: Activity["log"]): Promise<CommandRun> {
    const key = keyOf(check, command);
    const timeoutMs = Math.max(...(sharers.get(key) ?? []).map((each) => timeoutOf(each, context)));
    const relocated = { ...command, text: shell.relocate(command.text) };
    const start = (): Promise<Execution> => execute(shell, relocated, { lists: shell.listsOf(check), timeoutMs, log });
    const execution = await getOrInsert(executions, key, start);
    const allowedMs = timeoutOf(check, context);
    const timedOut = execution.timedOut || (timeoutMs > allowedMs && execution.durationMs > allowedMs);
    return { ...execution, command, failure: failureOf(execution, allowedMs, timedOut) };
  }

  return async (check) => {
    if (context.cutOff?.aborted) return [];
    context.signal.throwIfAborted();
    const { log, finish } = context.progress.start(check.label + (context.isComparison ? " (the base's code)" : ""));
    const runs: (CommandRun | undefined)[] = [];
    try {
      for (const command of check.constraint.commands) runs.push(await unlessCutOff(run(check, command, log), context));
    } finally {
      finish();
    }
    return runs.filter((each) => each !== undefined);
  };
}

async function runIn(shell: Shell, checks: Check[], context: CommandContext): Promise<CheckRuns[]> {
  const { workspace } = shell;
  const failedSetup = await runSetup(shell, checks, context);
  const run = createRunner(shell, checks, context);
  // A command that rewrites files can mislead only a later constraint, so a lone one is not watched.
  const isWatched = checks.length > 1 && !context.isComparison;
  const before = new Set(isWatched ? await listModified(workspace.repository) : []);
  const limit = pLimit(context.settings.jobs);
  const running = checks.map(async (check) => {
    const runs = failedSetup ? [] : await limit(run, check);
    return { check, runs, workspace, failedSetup, lfsPointers: shell.listsOf(check).lfsPointers };
  });
  // Every command must have ended, so that none is left running in a folder that is about to be removed.
  await Promise.allSettled(running);
  const ran = await Promise.all(running);
  const rewritten = isWatched ? (await listModified(workspace.repository)).filter((path) => !before.has(path)) : [];
  if (rewritten.length > 0)
    context.warn(
      `A command changed ${listOf(rewritten, 5)}, so later commands may have checked other code than the change's. Make each Tool check, and not fix.`,
    );
  return ran;
}

/** Runs the checks' commands: in the work tree, or else in a temporary checkout for each overlay and each Setup. */
export async function runChecks(checks: Check[], subject: Subject, context: CommandContext): Promise<CheckRuns[]> {
  async function runTogether(alike: Check[], cause: string | undefined): Promise<CheckRuns[]> {
    let workspace: Workspace = { repository: subject.checkout };
    if (cause) {
      const { openTemporary } = await import("../change/workspace/temporary-checkout.ts");
      workspace = await openTemporary(subject, alike, cause, context);
    }
    const run = async (scratch: string): Promise<CheckRuns[]> =>
      runIn(await openShell(subject, workspace, scratch, context), alike, context);
    return withScratchFolder(run, context.warn);
  }

  const ran: CheckRuns[] = [];
  for (const onSameCode of groupBy(checks, ({ overlay }) => [JSON.stringify(overlay)]).values()) {
    if (context.cutOff?.aborted) break;
    const cause = await whyTemporary(subject, onSameCode);
    const groups = cause ? groupBy(onSameCode, ({ constraint }) => [constraint.setup]).values() : [onSameCode];
    for (const alike of groups) ran.push(...((await unlessCutOff(runTogether(alike, cause), context)) ?? []));
  }
  return ran;
}
