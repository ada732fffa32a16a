import { posix } from "node:path";
import { callsOfScript, programName, withoutLaunchers } from "../../harness/launchers.ts";
import type { Constraint } from "../../model/constraint.ts";
import { matchGlobs, type PathTest } from "../../text/globs.ts";
import { filesPassedBy, inlineScriptOf, scriptsRunBy } from "./call-files.ts";
import { type TextSource, tasksOf } from "./task-calls.ts";
import { TOOL_CONFIGS, type ToolConfig } from "./tool-configs.ts";

export interface CheckerPart {
  matches: PathTest;
  /** Only these entries of the file. By default, all of it. */
  entries?: string[];
  /** `named`: the Tool leads to it. `guarded`: Guards does. `found`: a well-known tool looks for it by itself. */
  kind: "named" | "guarded" | "found";
}

/** What decides a constraint's verdict, apart from the code under test. */
export interface Checker {
  parts: CheckerPart[];
  /** The commands that run one tool after another, so that a failure of the first hides the second. */
  chained: string[];
  readsChangedFiles: boolean;
}

interface Walk {
  source: TextSource;
  parts: CheckerPart[];
  visited: Set<string>;
  /** The tools and scripts at which it has ended. */
  steps: Set<string>;
  readsChangedFiles: boolean;
}

const INSTALLED = /(^|\/)(node_modules|\.?venv|vendor)\//;
const OWN_FOLDER = /"?\$\(dirname "?\$(0|\{BASH_SOURCE\[0\]\})"?\)"?/g;
const OTHER_CHECKERS = /^(go (vet|test)|gofmt|node --test|unittest|pyflakes|auto-enforcer assert)\b/;

/** From the root, or undefined if it is not plainly a path in the repository. */
function pathFrom(folder: string, word: string): string | undefined {
  const typed = word.replace(/["']/g, "").replace(/^\$\{?(PWD|HARNESS_DIRECTORY)\}?\//, "");
  const path = posix.join(folder, typed).replace(/\/$/, "");
  return /^[/~]|[$*{]/.test(typed) || /^\.\.?(\/|$)/.test(path) || INSTALLED.test(path) ? undefined : path;
}

function partsOfTool({ files, entries = {} }: ToolConfig, folder: string): CheckerPart[] {
  const within = (inner: string, outer: string): boolean => outer === "." || `${inner}/`.startsWith(`${outer}/`);
  // A tool looks upwards from its folder, and in the folders of the files that it checks.
  const isNear = (path: string): boolean => within(posix.dirname(path), folder) || within(folder, posix.dirname(path));
  const named =
    (isName: (name: string) => boolean): PathTest =>
    (path) =>
      isName(posix.basename(path)) && isNear(path);
  return [
    { kind: "found", matches: named((name) => files.test(name)) },
    ...Object.entries(entries).map(
      ([file, names]): CheckerPart => ({ kind: "found", matches: named((name) => name === file), entries: names }),
    ),
  ];
}

async function followFile(walk: Walk, path: string, folder: string): Promise<void> {
  const target = walk.source.targetOf?.(path);
  walk.parts.push({ kind: "named", matches: (each) => each === path || each === target });
  const text = (await walk.source.read(path)) ?? "";
  const isShell = /\.(ba)?sh$/.test(path) || /^#!.*\b(ba|z|da)?sh\b/.test(text);
  walk.readsChangedFiles ||= text.includes("HARNESS_CHANGED_FILES");
  // A wrapper such as gradlew is long, and leads to nothing of the project's.
  if (!isShell || /(gradlew|mvnw)$/.test(path)) walk.steps.add(path);
  else
    await followScript(
      walk,
      text.replace(OWN_FOLDER, posix.relative(folder, posix.dirname(path)) || "."),
      folder,
      false,
    );
}

async function followCall(walk: Walk, words: string[], folder: string, isDirect: boolean): Promise<void> {
  const key = JSON.stringify([words, folder]);
  if (walk.visited.has(key)) return;
  walk.visited.add(key);
  const [program = "", ...rest] = withoutLaunchers(words);
  const call = [programName(program), ...rest].join(" ");
  const configs = TOOL_CONFIGS.filter((config) => config.call.test(call));
  walk.parts.push(...configs.flatMap((config) => partsOfTool(config, folder)));
  const scripts = scriptsRunBy(words).flatMap((word) => pathFrom(folder, word) ?? []);
  if (scripts.length === 0 && (configs.length > 0 || OTHER_CHECKERS.test(call))) walk.steps.add(key);

  for (const path of filesPassedBy(words).flatMap((word) => pathFrom(folder, word) ?? []))
    walk.parts.push({ kind: "named", matches: (each) => `${each}/`.startsWith(`${path}/`) && !isProductFolder(path) });
  for (const path of scripts) await followFile(walk, path, folder);
  await followScript(walk, inlineScriptOf(words) ?? "", folder, isDirect);
  for (const task of (await tasksOf([program, ...rest], folder, walk.source, isDirect)) ?? []) {
    walk.parts.push({ kind: "named", matches: (each) => each === task.file, entries: task.entries });
    await followScript(walk, task.body, task.folder, false);
  }
}

/** An option such as `--no-config src` looks as if it had a value. */
function isProductFolder(path: string): boolean {
  return /(^|\/)(src|lib|app|tests?|packages|docs)$/.test(path);
}

async function followScript(walk: Walk, script: string, start: string, isDirect: boolean): Promise<void> {
  walk.readsChangedFiles ||= script.includes("HARNESS_CHANGED_FILES");
  let folder = start;
  for (const words of callsOfScript(script)) {
    const [program, target = ""] = words;
    if (program !== "cd" && program !== "pushd") await followCall(walk, words, folder, isDirect);
    else if (!/^[/~-]|\$/.test(target)) folder = posix.join(folder, target.replace(/["']/g, "")).replace(/\/$/, "");
  }
}

/** Follows a constraint's commands through one side's files. `folder` is the working directory, from the root. */
export async function findChecker(
  { commands, guards }: Constraint,
  folder: string,
  source: TextSource,
): Promise<Checker> {
  const checker: Checker = { parts: [], chained: [], readsChangedFiles: false };
  if (guards.length > 0) checker.parts.push({ kind: "guarded", matches: matchGlobs(guards, folder) });
  for (const { text } of commands) {
    const walk: Walk = { source, parts: checker.parts, visited: new Set(), steps: new Set(), readsChangedFiles: false };
    await followScript(walk, text, folder || ".", true);
    if (walk.steps.size > 1) checker.chained.push(text);
    checker.readsChangedFiles ||= walk.readsChangedFiles;
  }
  return checker;
}
