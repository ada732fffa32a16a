import { posix } from "node:path";
import type { FileTree } from "../model/file-tree.ts";
import { matchGlobs, type PathTest } from "../text/globs.ts";
import { hasTestName, isHelperScript, roleOf } from "./file-roles.ts";
import { readText } from "./files.ts";
import { isChecker, type Purpose, type Tool, type ToolCall, textOfCall, toolOf } from "./tools.ts";

/** Some files, or some of their entries, that bear on a command's verdict. */
export interface CheckerPart {
  matches: PathTest;
  /** Without this, all of the file counts. */
  entries?: string[];
  /**
   * `script`: a script or a task. `list`: an option passes it. `guarded`: Guards names it. `config`: a well-known tool
   * looks for it by itself. `build`: it makes what is then checked. `possible`: a program that is not known may run it.
   */
  kind: "script" | "list" | "guarded" | "config" | "build" | "possible";
  /** The scripts and tasks on the way to it that are only named, and so may not be run at all. */
  via?: string[];
  /** It takes effect by being there, so to add it is an edit, and no repair. */
  overrides?: boolean;
  /** It is the file of a task runner whose tasks are not read one by one. */
  definesTasks?: boolean;
}

/** What decides a command's verdict, apart from the code under test. */
export interface Checker {
  parts: CheckerPart[];
  /** These may as well be the code under test, so they count only where an experiment shows that they matter. */
  doubtful: CheckerPart[];
  /** Each call that could not be followed. */
  unresolved: string[];
  /** The calls of well-known programs that it comes to. */
  tools: ToolCall[];
  /** The text of every command and script that was read. */
  texts: string[];
  /** One fault can hide the next. */
  stopsEarly: boolean;
}

/** One file, which is a script unless `details` says otherwise. */
export function partAt(file: string, details: Partial<CheckerPart> = {}): CheckerPart {
  return { kind: "script", matches: (path) => path === file, ...details };
}

/** The entries of a file that some parts hold. Undefined if they hold all of it. */
export function entriesAt(path: string, parts: CheckerPart[]): string[] | undefined {
  const held = parts.filter(({ matches }) => matches(path)).map(({ entries }) => entries);
  return held.every((entries) => entries !== undefined) ? [...new Set(held.flat())] : undefined;
}

/** The configuration that a tool finds by itself: upwards from its folder, and in the folders of the files that it checks. */
export function configOf({ files, entries = {} }: Tool, folder: string): CheckerPart[] {
  const start = folder === "." ? "" : `${folder}/`.replace(/[^/]*\*.*/, "");
  const matching = (name: RegExp) => (path: string) => {
    const own = path.slice(0, path.lastIndexOf("/") + 1);
    return (own.startsWith(start) || start.startsWith(own)) && name.test(path.slice(own.length));
  };
  const shared = Object.entries(entries).map(([file, names]) => ({
    matches: matching(RegExp(`^${file}$`)),
    entries: names,
  }));
  return [...(files ? [{ matches: matching(files) }] : []), ...shared].map((part) => ({ ...part, kind: "config" }));
}

/** All that a call which cannot be followed might run. */
export const ANY_SCRIPT: CheckerPart[] = [
  { kind: "possible", matches: (path) => isHelperScript(path) && !(hasTestName(path) && roleOf(path) === "test") },
  { kind: "possible", matches: matchGlobs(["**/{Makefile,justfile,*.mk}"]) },
  { kind: "possible", matches: (path) => posix.basename(path) === "package.json", entries: ["scripts"] },
];

// What a command that has been followed is for, and what else it does.

const FIX_OPTION = /\s--(fix(?![=-]\w*(false|run))|write|apply|auto-?correct|in-?place)\b/;
const WATCH_OPTION = /\s--watch(All)?(?![\w=]| false)|\bnodemon\b/;
const FIX_SETTING = /^\s*"?fix"?\s*[:=]\s*true/m;

/** Whether it may find a fault, as a placeholder that only prints or installs cannot. */
export function mayCheck({ tools, unresolved, doubtful, parts }: Checker): boolean {
  const runsUnknownProgram = unresolved.length > 0 || doubtful.some(({ kind }) => kind === "possible");
  const runsScript = parts.some(({ kind, entries }) => kind === "script" && !entries);
  return (
    runsUnknownProgram || runsScript || tools.some(({ record }) => isChecker(record) || record.does === "searches")
  );
}

export function reaches({ tools }: Checker, purpose: Purpose): boolean {
  return tools.some(({ record }) => record.does === purpose);
}

function hasCall({ tools }: Checker, kind: "rewrites" | "waits"): boolean {
  return tools.some(({ record, words }) => record[kind]?.test(textOfCall(words)));
}

async function hasSetting({ parts }: Checker, setting: RegExp, tree: FileTree): Promise<boolean> {
  const config = parts.filter(({ kind }) => kind === "config");
  const files = (await tree.list()).filter((path) => config.some(({ matches }) => matches(path)));
  return (await Promise.all(files.map((path) => readText(tree, path)))).some((text) => setting.test(text ?? ""));
}

/** Whether it is known to rewrite files: by an option, by the tool's nature, or by the tool's settings. */
export async function rewritesFiles(checker: Checker, tree: FileTree): Promise<boolean> {
  const says = (option: RegExp): boolean => checker.texts.some((text) => option.test(text));
  if (hasCall(checker, "rewrites") || says(FIX_OPTION)) return true;
  return reaches(checker, "lint") && !says(/--no-fix|--fix=false/) && hasSetting(checker, FIX_SETTING, tree);
}

/** Whether one fault can hide the next. Mocha alone prints no sign of it when its settings tell it to bail. */
export async function stopsEarly(checker: Checker, tree: FileTree): Promise<boolean> {
  const runsMocha = checker.tools.some(({ record }) => record === toolOf(["mocha"]));
  return checker.stopsEarly || (runsMocha && hasSetting(checker, /\bbail["']?\s*[:=]\s*(true|[1-9])/, tree));
}

/** Whether it is known to watch for changes, or to need a browser. */
export function waits(checker: Checker): boolean {
  return hasCall(checker, "waits") || checker.texts.some((text) => WATCH_OPTION.test(text));
}
