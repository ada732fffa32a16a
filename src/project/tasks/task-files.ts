import { posix } from "node:path";
import type { FileTree } from "../../model/file-tree.ts";
import { shellQuote } from "../../text/phrases.ts";
import { isRecord } from "../../text/structured-data.ts";
import { partAt } from "../checker.ts";
import { cached, filesNamed, readText } from "../files.ts";
import { ARGUMENT, pathOf, UNKNOWN } from "../shell/words.ts";
import { programName } from "../tools.ts";
import { folderOf, namesMatching, operandsOf, type Task, type TaskRunner } from "./task.ts";

// Task and mise, whose tasks are the entries of a table in YAML or TOML.

type Table = Record<string, unknown>;

interface TaskFileFormat {
  command: string[];
  files: string[];
  parse(text: string): Promise<unknown>;
  /** The names that a call asks for, or undefined if it starts no task. */
  askedFor(words: string[]): string[] | undefined;
  /** The entries of the file that hold a task. */
  entriesOf(name: string, text: string): string[];
}

interface TaskFile {
  file: string;
  text: string;
  tasks: Table;
  variables: Table;
}

const asList = (value: unknown): unknown[] => [value ?? []].flat();

async function openTable({ files, parse }: TaskFileFormat, folder: string, tree: FileTree): Promise<TaskFile> {
  const [file = ""] = (await Promise.all(files.map((name) => filesNamed(tree, posix.join(folder, name))))).flat();
  const text = (await readText(tree, file)) ?? "";
  // A file that its own tool cannot read has no tasks, and so each call of one is reported as not followed.
  const table: Table = Object(text && (await cached(tree, `table ${file}`, () => parse(text).catch(() => undefined))));
  return { file, text, tasks: Object(table.tasks) as Table, variables: Object(table.vars) as Table };
}

function stepsOf(value: unknown, { command }: TaskFileFormat, variables: Table): string[] {
  const start = (name: unknown): string => [...command, String(name)].map(shellQuote).join(" ");
  const task = isRecord(value) ? value : { run: value };
  const needs = asList(task.deps ?? task.depends).map((need) => start(isRecord(need) ? need.task : need));
  const lines = asList(task.cmds ?? task.cmd ?? task.run ?? task.file).map((line) => {
    if (!isRecord(line)) return String(line);
    return line.task ? start(line.task) : String(line.cmd ?? line.defer ?? UNKNOWN);
  });
  const known = { ...variables, ...Object(task.vars), CLI_ARGS: ARGUMENT };
  const fill = (_: string, name: string): string => (typeof known[name] === "string" ? known[name] : UNKNOWN);
  return [...needs, ...lines.map((line) => line.replace(/\{\{\s*(?:vars)?\.?(.*?)\s*\}\}/g, fill))];
}

function runnerOf(format: TaskFileFormat): TaskRunner {
  return {
    command: format.command,
    isCalledBy: (words) => programName(words[0] ?? "") === format.command[0] && format.askedFor(words) !== undefined,
    namesIn: async (folder, tree) => Object.keys((await openTable(format, folder, tree)).tasks),
    async find(words, from, tree) {
      const folder = folderOf(words, /^(-[dC]|--(dir|cd))$/, from);
      const { file, text, tasks, variables } = await openTable(format, folder, tree);
      const names = (format.askedFor(words) ?? []).flatMap((word) => namesMatching(word, Object.keys(tasks)));
      const found = names.map((name): Task => {
        const { dir } = Object(tasks[name]);
        return {
          name,
          steps: stepsOf(tasks[name], format, variables),
          folder: typeof dir === "string" ? (pathOf(dir.replace(/\{\{.*\}\}/, UNKNOWN), folder) ?? "**") : folder,
          definitions: [partAt(file, { entries: format.entriesOf(name, text) })],
        };
      });
      return found.length > 0 ? found : undefined;
    },
  };
}

const taskfileTasks = runnerOf({
  command: ["task"],
  files: ["Taskfile.yml", "Taskfile.yaml", "taskfile.yml", "taskfile.yaml", "Taskfile.dist.yml"],
  // The package is CommonJS, so in the bundle a dynamic import of it has only a default export.
  parse: async (text) => (await import("yaml")).default.parse(text, { schema: "failsafe", logLevel: "error" }),
  askedFor(words) {
    const names = operandsOf(words, /^(-[dt]|--(dir|taskfile))$/);
    return names.length > 0 ? names : ["default"];
  },
  entriesOf: (name) => [`tasks.${name}`, "vars"],
});

const miseTasks = runnerOf({
  command: ["mise", "run"],
  files: ["mise.toml", ".mise.toml", ".config/mise.toml"],
  parse: async (text) => (await import("smol-toml")).parse(text),
  askedFor(words) {
    const [verb = "", ...names] = operandsOf(words, /^(-C|--cd)$/);
    if (/^(r|run)$/.test(verb)) return names;
    return /^(|exec|x|install|i|use|trust|env|activate)$/.test(verb) ? undefined : [verb];
  },
  // A short task is one line of the table [tasks], and not a table of its own.
  entriesOf: (name, text) => (/^\[tasks\]/m.test(text) ? ["tasks"] : [`tasks.${name.replace(/[:-]/g, ".")}`]),
});

export const TABLE_RUNNERS = [taskfileTasks, miseTasks];
