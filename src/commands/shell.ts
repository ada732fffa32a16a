import { existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { listTree } from "../change/diff/changed-files.ts";
import { type Subject, usersCheckoutOf } from "../change/subject.ts";
import { createRelocator } from "../change/workspace/relocation.ts";
import type { Workspace } from "../change/workspace/workspace.ts";
import type { TreeFile } from "../model/change.ts";
import type { Check } from "../model/check.ts";
import type { Command } from "../model/constraint.ts";
import type { Environment, Settings } from "../model/settings.ts";
import { readIfPresent } from "../system/disk.ts";
import type { Activity, Controls } from "../system/log.ts";
import { clip, shellQuote } from "../text/phrases.ts";
import { type Mask, maskFor } from "../text/sanitize.ts";
import { type Ending, forBash, runBash } from "./bash.ts";
import { inheritedVariables, RUN_VARIABLES, RUNNER_FILES } from "./environment/command-environment.ts";
import { createFileLists, type FileLists } from "./environment/file-lists.ts";
import { withOwnPrograms } from "./environment/own-programs.ts";
import { importedFiles } from "./environment/python-imports.ts";
import { relocatedEnvironment } from "./environment/relocated-environment.ts";
import { missingProgramIn, namesOfMissing, startUpScript, withEnding } from "./missing-tools.ts";
import { createExcerpt, createOutputReader, forLog, readableLines } from "./output/command-output.ts";
import type { ToolOutput } from "./output/output-parser.ts";

/** What all the commands in one workspace share. */
export interface Shell {
  workspace: Workspace;
  cwd: string;
  env: Environment;
  /** A temporary folder, which the caller removes. */
  scratch: string;
  mask: Mask;
  signal: AbortSignal;
  /** Turns the paths of the user's work tree into those of the workspace. */
  relocate(text: string): string;
  listFiles(): Promise<TreeFile[]>;
  listsOf(check: Check): FileLists;
}

export interface Execution extends Ending, ToolOutput {
  durationMs: number;
  output: string;
  missingPrograms: string[];
  /** Why the command could not check anything, if it said so. */
  unchecked: string | undefined;
  /** What the command said that it had to skip. */
  notes: string[];
  /** In a temporary checkout, the files that Python had imported by the time that it ended. */
  importedFiles: string[];
}

export async function openShell(
  subject: Subject,
  workspace: Workspace,
  scratch: string,
  { settings, cliPath, secrets, signal }: Controls & { settings: Pick<Settings, "pass-env">; cliPath: string },
): Promise<Shell> {
  const { checkout, change, commit } = subject;
  const [root, usersRoot] = [workspace.repository.root, usersCheckoutOf(subject).root];
  const isWorkTree = root === usersRoot;
  const cwd = join(root, checkout.folder);
  const inherited = inheritedVariables(checkout.env, secrets, settings["pass-env"] ?? []);
  const env = isWorkTree ? inherited : relocatedEnvironment(inherited, usersRoot, root, scratch);
  const uvEnvironment = resolve(cwd, env.UV_PROJECT_ENVIRONMENT ?? ".venv");
  const added = {
    PATH: withOwnPrograms(env.PATH ?? "", scratch, cliPath, isWorkTree ? checkout : undefined),
    // uv would otherwise install this checkout into the copy of the user's environment.
    ...(workspace.hasCopiedPackages && existsSync(uvEnvironment) && { UV_NO_SYNC: "1" }),
    [RUN_VARIABLES.base]: change?.base,
    [RUN_VARIABLES.head]: commit,
    [RUN_VARIABLES.directory]: cwd,
    // These would switch on options such as pipefail, or POSIX mode, in which the start-up file is not read.
    SHELLOPTS: undefined,
    POSIXLY_CORRECT: undefined,
  };
  let tree: Promise<TreeFile[]> | undefined;
  const listFiles = (): Promise<TreeFile[]> => (tree ??= listTree(checkout, commit));
  return {
    workspace,
    cwd,
    env: { ...env, ...added },
    scratch,
    mask: maskFor(secrets),
    signal,
    relocate: isWorkTree ? (text) => text : createRelocator(usersRoot, root),
    listFiles,
    listsOf: createFileLists(root, checkout.folder, change ? [] : await listFiles()),
  };
}

type Lists = Pick<FileLists, "changedFiles" | "deletedFiles" | "waivedPaths">;

/** Writes a command's input files into `folder`, and names those in which it may answer. */
function prepare(shell: Shell, folder: string, command: Command, lists: Lists): { args: string[]; env: Environment } {
  const pathOf = (name: string): string => forBash(join(folder, name));
  const create = (name: string, content: string | Buffer = ""): string => {
    writeFileSync(join(folder, name), content);
    return pathOf(name);
  };
  const env = {
    ...shell.env,
    ...Object.fromEntries(RUNNER_FILES.filter((name) => shell.env[name]).map((name) => [name, create(name)])),
    [RUN_VARIABLES.changedFiles]: create("changed-files", lists.changedFiles),
    [RUN_VARIABLES.deletedFiles]: create("deleted-files", lists.deletedFiles),
    [RUN_VARIABLES.waivedPaths]: lists.waivedPaths,
    [RUN_VARIABLES.uncheckedFile]: pathOf("unchecked"),
    [RUN_VARIABLES.notesFile]: pathOf("notes"),
    BASH_ENV: create("start-up", startUpScript(pathOf("missing"), shell.env.BASH_ENV)),
  };
  // The text goes in a file, because Git's bash for Windows cuts a long argument and halves its backslashes.
  const script = `eval -- "$(< ${shellQuote(create("command", withEnding(command.text)))})"`;
  return { args: ["--noprofile", "--norc", ...(command.isScript ? ["-e"] : []), "-c", script], env };
}

function distinctLinesIn(folder: string, name: string): string[] {
  const lines = String(readIfPresent(join(folder, name)) ?? "").split("\n");
  return [...new Set(lines)].filter(Boolean);
}

export async function execute(
  shell: Shell,
  command: Command,
  { lists, timeoutMs, log }: { lists: Lists; timeoutMs: number; log: Activity["log"] },
): Promise<Execution> {
  // Each command has its own files, so that none can edit what the next is told.
  const folder = mkdtempSync(join(shell.scratch, "command-"));
  const { args, env } = prepare(shell, folder, command, lists);
  const excerpt = createExcerpt();
  const reader = createOutputReader({ ...shell, root: shell.workspace.repository.root, command: command.text });
  const missing = new Set<string>();

  async function read(output: AsyncIterable<Buffer>): Promise<void> {
    for await (const wholeLines of readableLines(output, shell.mask)) {
      await reader.add(wholeLines);
      const lines = wholeLines.map(forLog);
      excerpt.add(lines);
      for (const program of lines.flatMap((line) => missingProgramIn(line, command.text) ?? [])) missing.add(program);
      await log(lines);
    }
  }

  const started = performance.now();
  const ending = await runBash({ args, cwd: shell.cwd, env, timeoutMs, signal: shell.signal, read });
  const durationMs = Math.round(performance.now() - started);
  const notes = distinctLinesIn(folder, "notes").slice(0, 5);
  return {
    ...ending,
    ...(ending.exitCode === 0 ? { findings: [], isPartial: false, unrecognised: [] } : await reader.finish()),
    durationMs,
    output: excerpt.text(),
    missingPrograms: namesOfMissing([...distinctLinesIn(folder, "missing"), ...missing]),
    unchecked: distinctLinesIn(folder, "unchecked")[0],
    notes: notes.map((note) => clip(note, 500)),
    importedFiles: importedFiles(shell.scratch),
  };
}
