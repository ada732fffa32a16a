import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { listTree } from "../change/changed-files.ts";
import { completeHistory, type Subject } from "../change/subject.ts";
import type { Needs } from "../change/workspace.ts";
import { openWorkspace } from "../change/workspace.ts";
import type { Check, Checked } from "../model/check.ts";
import type { Command } from "../model/constraint.ts";
import type { Outcome } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import type { Controls } from "../system/controls.ts";
import type { Progress } from "../system/log.ts";
import { listOf } from "../text/phrases.ts";
import { maskFor } from "../text/sanitize.ts";
import { inheritedVariables, RUN_VARIABLES } from "./command-environment.ts";
import { type CommandRun, outcomeOf, qualified, type Shortfalls } from "./command-outcome.ts";
import { type Execution, execute, type Invocation, type Shell } from "./execute-command.ts";
import { type FileLists, listFiles } from "./file-lists.ts";
import { withOwnPrograms } from "./own-programs.ts";

export interface CommandOptions {
  settings: Pick<Settings, "timeout" | "jobs" | "pass-env">;
  /** The script that `auto-enforcer` stands for in a Tool. */
  cliPath: string;
}

async function runAll(
  checks: Check[],
  subject: Subject,
  shell: Shell,
  { settings }: CommandOptions,
  progress: Progress,
  shortfalls: Omit<Shortfalls, "lfsPointers">,
): Promise<Map<Check, Outcome>> {
  const wholeTree = subject.change ? [] : await listTree(subject.checkout, subject.commit);
  const timeoutOf = (check: Check): number => check.constraint.timeoutMs ?? settings.timeout;

  // An identical command on the same files runs once, for the longest time that any of its constraints allows.
  type Shared = Invocation & { execution?: Promise<Execution> };
  const shared = new Map<string, Shared>();
  const byCover = new Map<Check["covers"], FileLists>();
  const work = checks.map((check) => {
    const listed = byCover.get(check.covers) ?? listFiles(check, shell.root, subject.checkout.folder, wholeTree);
    byCover.set(check.covers, listed);
    const { lists, digest, lfsPointers } = listed;
    const invocations = check.constraint.commands.map((command) => {
      const key = JSON.stringify([command, digest, lists.waivedPaths]);
      const invocation = shared.get(key) ?? { command, lists, timeoutMs: 0 };
      invocation.timeoutMs = Math.max(invocation.timeoutMs, timeoutOf(check));
      shared.set(key, invocation);
      return invocation;
    });
    return { check, invocations, lfsPointers };
  });

  const outcomes = new Map<Check, Outcome>();
  const limit = pLimit(settings.jobs);
  const endings = await Promise.allSettled(
    work.map(({ check, invocations, lfsPointers }) =>
      limit(async () => {
        shell.signal.throwIfAborted();
        const task = progress.start(check.label);
        const runs: CommandRun[] = [];
        for (const invocation of invocations) {
          invocation.execution ??= execute(shell, invocation, task.log);
          const hadLonger = invocation.timeoutMs > timeoutOf(check);
          runs.push({ command: invocation.command, execution: await invocation.execution, hadLonger });
        }
        const outcome = outcomeOf(runs, timeoutOf(check), check.isAdvisory);
        outcomes.set(check, qualified(outcome, runs, { ...shortfalls, lfsPointers }));
        task.finish();
      }),
    ),
  );
  // Every command has ended by now, so none is left running in a folder that is about to be removed.
  for (const ending of endings) if (ending.status === "rejected") throw ending.reason;
  return outcomes;
}

function needsOf(checks: Check[]): Needs {
  const readsObjectsAlone = ({ text }: Command): boolean =>
    /^auto-enforcer assert no-match /.test(text) && !/[;&|`$\n]/.test(text.replace(/'[^']*'/g, ""));
  return {
    covers: (path) => checks.some(({ covers }) => covers(path)),
    readsWorkTree: !checks.every(({ constraint }) => constraint.commands.every(readsObjectsAlone)),
  };
}

/** Runs the deterministic checks. All of them run, whichever fail. */
export async function runCommands(
  checks: Check[],
  subject: Subject,
  options: CommandOptions,
  { secrets, progress, signal }: Controls,
): Promise<Checked> {
  if (checks.length === 0) return { outcomes: new Map(), problems: [] };
  const historyGap = await completeHistory(subject);
  const workspace = await openWorkspace(subject, needsOf(checks));
  const scratch = mkdtempSync(join(tmpdir(), "auto-enforcer-"));
  try {
    const cwd = join(workspace.root, subject.checkout.folder);
    const inherited = inheritedVariables(subject.checkout.env, secrets, options.settings["pass-env"] ?? []);
    const env = {
      ...withOwnPrograms(inherited, scratch, {
        cliPath: options.cliPath,
        gitFolder: subject.checkout.ownGitFolder,
        hiddenIndex: workspace.hiddenIndex,
      }),
      [RUN_VARIABLES.base]: subject.change?.base,
      [RUN_VARIABLES.head]: subject.commit,
      [RUN_VARIABLES.directory]: cwd,
    };
    const shell = { root: workspace.root, cwd, env, scratch, mask: maskFor(secrets), signal };
    // With one constraint, there is no later one to be misled.
    const before = checks.length > 1 ? new Set(await workspace.listModified()) : undefined;
    const outcomes = await runAll(checks, subject, shell, options, progress, { historyGap, caveat: workspace.caveat });
    const rewritten = before ? (await workspace.listModified()).filter((path) => !before.has(path)) : [];
    const message = `A command changed ${listOf(rewritten, 5)}, so later commands may have checked other code than the change's. Make each Tool check, and not fix.`;
    return { outcomes, problems: rewritten.length > 0 ? [{ severity: "warning", message }] : [] };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
    await workspace.dispose();
  }
}
