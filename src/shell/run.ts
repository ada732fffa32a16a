import { createHash } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import pLimit from "p-limit";
import { listTree, SUBMODULE_MODE, type TreeFile } from "../change/files.ts";
import { joinWithNul } from "../change/git.ts";
import { fetchCommitsOf, type Subject } from "../change/subject.ts";
import { openWorkspace } from "../change/workspace.ts";
import type { Check, Checked } from "../plan.ts";
import { labelOf } from "../report/describe.ts";
import type { Outcome } from "../report/schema.ts";
import type { Run } from "../run.ts";
import { listOf } from "../text/phrases.ts";
import { maskFor } from "../text/sanitize.ts";
import { type Execution, execute, type Invocation, type Shell, withSelfOnPath } from "./command.ts";
import { inheritedVariables, RUN_VARIABLES } from "./environment.ts";
import { type CommandRun, outcomeOf } from "./outcome.ts";

const WALKS_HISTORY = /\bgit\b.*\b(log|shortlog|rev-list|merge-base|cherry)\b|\bgit\b.*\w\}?"?\.\.\.|\bcommitlint\b/;

function listFrom(folder: string, files: Pick<TreeFile, "path" | "pathBytes">[]): Buffer {
  const prefix = folder ? `${folder}/` : "";
  const fromFolder = ({ path, pathBytes }: (typeof files)[number]): Buffer =>
    path.startsWith(prefix) ? pathBytes.subarray(Buffer.byteLength(prefix)) : Buffer.from(posix.relative(folder, path));
  return joinWithNul(files.map(fromFolder));
}

/** With no change, every tracked file is listed: an empty list would let a command pass without checking anything. */
function listsFor(check: Check, folder: string, wholeTree: TreeFile[]): Invocation["lists"] {
  const present = (check.files?.filter(({ status }) => status !== "deleted") ?? wholeTree).filter(
    ({ path, mode }) => mode !== SUBMODULE_MODE && check.covers(path),
  );
  const gone = (check.files ?? [])
    .filter(({ status, oldPath }) => (status === "deleted" || status === "renamed") && check.covers(oldPath))
    .map(({ oldPath }) => ({ path: oldPath, pathBytes: Buffer.from(oldPath) }));
  return {
    changedFiles: listFrom(folder, present),
    deletedFiles: listFrom(folder, gone),
    waivedPaths: JSON.stringify(check.constraint.waivers.map(({ paths }) => paths)),
  };
}

async function runAll(
  checks: Check[],
  subject: Subject,
  shell: Shell,
  { settings, progress }: Run,
): Promise<Map<Check, Outcome>> {
  const wholeTree = subject.change ? [] : await listTree(subject.checkout, subject.commit);
  const timeoutOf = (check: Check): number => check.constraint.timeoutMs ?? settings.timeout;

  // An identical command on the same files runs once, for the longest time that any of its constraints allows.
  type Shared = Invocation & { execution?: Promise<Execution> };
  const shared = new Map<string, Shared>();
  const byCover = new Map<Check["covers"], { lists: Invocation["lists"]; digest: string }>();
  const listed = (check: Check): { lists: Invocation["lists"]; digest: string } => {
    const lists = listsFor(check, subject.checkout.folder, wholeTree);
    const hash = createHash("sha256").update(lists.changedFiles).update("\0").update(lists.deletedFiles);
    return { lists, digest: hash.digest("hex") };
  };
  const work = checks.map((check) => {
    const { lists, digest } = byCover.get(check.covers) ?? listed(check);
    byCover.set(check.covers, { lists, digest });
    const invocations = check.constraint.commands.map((command) => {
      const key = JSON.stringify([command, digest, lists.waivedPaths]);
      const invocation = shared.get(key) ?? { command, lists, timeoutMs: 0 };
      invocation.timeoutMs = Math.max(invocation.timeoutMs, timeoutOf(check));
      shared.set(key, invocation);
      return invocation;
    });
    return { check, invocations };
  });

  const outcomes = new Map<Check, Outcome>();
  const limit = pLimit(settings.jobs);
  const endings = await Promise.allSettled(
    work.map(({ check, invocations }) =>
      limit(async () => {
        shell.signal.throwIfAborted();
        const task = progress.start(labelOf(check.result));
        const runs: CommandRun[] = [];
        for (const invocation of invocations) {
          invocation.execution ??= execute(shell, invocation, task.log);
          const hadLonger = invocation.timeoutMs > timeoutOf(check);
          runs.push({ command: invocation.command, execution: await invocation.execution, hadLonger });
        }
        outcomes.set(check, outcomeOf(runs, timeoutOf(check), check.result.advisory === true));
        task.finish();
      }),
    ),
  );
  // Every command has ended by now, so none is left running in a folder that is about to be removed.
  for (const ending of endings) if (ending.status === "rejected") throw ending.reason;
  return outcomes;
}

/** Runs the deterministic checks. All of them run, whichever fail. */
export async function runCommands(checks: Check[], subject: Subject, run: Run): Promise<Checked> {
  if (checks.length === 0) return { outcomes: new Map(), problems: [] };
  // In a shallow checkout, a command that walks the change's commits would see one of them, and pass.
  if (checks.some(({ constraint }) => constraint.commands.some(({ text }) => WALKS_HISTORY.test(text))))
    await fetchCommitsOf(subject);
  const workspace = await openWorkspace(subject);
  const scratch = mkdtempSync(join(tmpdir(), "auto-enforcer-"));
  try {
    const cwd = join(workspace.root, subject.checkout.folder);
    const inherited = inheritedVariables(
      run.env,
      run.secrets,
      run.settings["pass-env"] ?? [],
      workspace.misleadingVariables,
    );
    const env = {
      ...withSelfOnPath(inherited, scratch, run.cliPath),
      [RUN_VARIABLES.base]: subject.change?.base,
      [RUN_VARIABLES.head]: subject.commit,
      [RUN_VARIABLES.directory]: cwd,
    };
    const shell = { root: workspace.root, cwd, env, scratch, mask: maskFor(run.secrets), signal: run.signal };
    // With one constraint, there is no later one to be misled.
    const before = checks.length > 1 ? new Set(await workspace.listModified()) : undefined;
    const outcomes = await runAll(checks, subject, shell, run);
    const rewritten = before ? (await workspace.listModified()).filter((path) => !before.has(path)) : [];
    const message = `A command changed ${listOf(rewritten, 5)}, so later commands may have checked other code than the change's. Make each Tool check, and not fix.`;
    return { outcomes, problems: rewritten.length > 0 ? [{ severity: "warning", message }] : [] };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
    await workspace.dispose();
  }
}
