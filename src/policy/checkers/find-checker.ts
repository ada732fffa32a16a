import { posix } from "node:path";
import { joinedCallsOf, programName, withoutLaunchers } from "../../harness/launchers.ts";
import type { Constraint } from "../../model/constraint.ts";
import { matchGlobs, type PathTest } from "../../text/globs.ts";
import { filesPassedBy, inlineScriptOf, isUnderTest, scriptsRunBy } from "./call-files.ts";
import { isLinkOfChain, stopsEarly } from "./early-stops.ts";
import { helpersOf, ROOT, withPathsFilled } from "./script-paths.ts";
import { type TextSource, tasksOf } from "./task-calls.ts";
import { TOOL_CONFIGS, type ToolConfig } from "./tool-configs.ts";

export interface CheckerPart {
  matches: PathTest;
  /** Only these entries of the file. By default, all of it. */
  entries?: string[];
  /** `named`: the Tool leads to it. `guarded`: Guards does. `found`: a well-known tool looks for it by itself. */
  kind: "named" | "guarded" | "found";
  /** It takes effect by being there, so to add it is an edit, and no repair. */
  overrides?: boolean;
}

/** What decides a constraint's verdict, apart from the code under test. */
export interface Checker {
  parts: CheckerPart[];
  /** The commands that run one tool after another, or otherwise stop early, so that one failure hides the next. */
  chained: string[];
  readsChangedFiles: boolean;
}

interface Walk {
  source: TextSource;
  parts: CheckerPart[];
  visited: Set<string>;
  /** The tools and scripts at which it has ended. */
  steps: Set<string>;
  stopsEarly: boolean;
  readsChangedFiles: boolean;
}

const INSTALLED = /(^|\/)(node_modules|\.?venv|vendor)\//;
const SUBSHELL = /(?<![$=\w(])\(\s*cd\s([^()]*)\)/g;
const OTHER_CHECKERS = /^(go (vet|test)|gofmt|node --test|unittest|pyflakes|auto-enforcer assert)\b/;

/** From the root, or undefined if it is not plainly a place in the repository. */
function placeFrom(folder: string, word: string): string | undefined {
  const typed = word.replace(/["']/g, "").replace(/^\$\{?(PWD|HARNESS_DIRECTORY)\}?\//, "");
  const [from, rest] = typed.startsWith(ROOT) ? [".", `.${typed.slice(ROOT.length)}`] : [folder, typed];
  return /^[/~]|[$*{]/.test(rest) ? undefined : posix.join(from, rest).replace(/\/$/, "");
}

function pathFrom(folder: string, word: string): string | undefined {
  const path = placeFrom(folder, word) ?? ".";
  return /^\.\.?(\/|$)/.test(path) || INSTALLED.test(path) ? undefined : path;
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

async function readChecker(walk: Walk, path: string): Promise<string> {
  const target = walk.source.targetOf?.(path);
  walk.parts.push({ kind: "named", matches: (each) => each === path || each === target });
  const text = (await walk.source.read(path)) ?? "";
  walk.readsChangedFiles ||= text.includes("HARNESS_CHANGED_FILES");
  return text;
}

async function followFile(walk: Walk, path: string, folder: string): Promise<void> {
  const text = await readChecker(walk, path);
  const isShell = /\.(ba)?sh$/.test(path) || /^#!.*\b(ba|z|da)?sh\b/.test(text);
  // A wrapper such as gradlew is long, and leads to nothing of the project's.
  if (isShell && !/(gradlew|mvnw)$/.test(path))
    return followScript(walk, withPathsFilled(text, path), folder, "script");
  walk.steps.add(path);
  // A Set is walked to its end, also as it grows.
  const helpers = new Set(await helpersOf(text, path, walk.source));
  for (const helper of helpers)
    for (const next of await helpersOf(await readChecker(walk, helper), helper, walk.source)) helpers.add(next);
}

/** Who makes a call: the Tool itself, a package script or a recipe, or a script file. */
type Caller = "tool" | "task" | "script";

async function followCall(walk: Walk, words: string[], folder: string, caller: Caller, isLink: boolean): Promise<void> {
  const key = JSON.stringify([words, folder]);
  if (walk.visited.has(key)) return;
  walk.visited.add(key);
  const [program = "", ...rest] = withoutLaunchers(words);
  const call = [programName(program), ...rest].join(" ");
  const configs = TOOL_CONFIGS.filter((config) => config.call.test(call));
  walk.parts.push(...configs.flatMap((config) => partsOfTool(config, folder)));
  const scripts = scriptsRunBy(words)
    .flatMap((word) => pathFrom(folder, word) ?? [])
    .filter((path) => !isUnderTest(path));
  const inline = inlineScriptOf(words);
  const tasks = await tasksOf([program, ...rest], folder, walk.source, caller === "tool");
  // A build that is passed over hides nothing, unless it comes after a check.
  const leadsOn = inline !== undefined || (tasks && (tasks.length > 0 || walk.steps.size === 0));
  if (scripts.length === 0 && (configs.length > 0 || OTHER_CHECKERS.test(call) || (isLink && !leadsOn)))
    walk.steps.add(key);

  for (const path of filesPassedBy(words).flatMap((word) => pathFrom(folder, word) ?? []))
    walk.parts.push({ kind: "named", matches: (each) => `${each}/`.startsWith(`${path}/`) && !isProductFolder(path) });
  for (const path of scripts) await followFile(walk, path, folder);
  await followScript(walk, inline ?? "", folder, caller);
  for (const { file, entries, overrides, body, folder: start } of tasks ?? []) {
    walk.parts.push({ kind: "named", matches: (each) => each === file, entries, overrides });
    // Each line has a shell of its own, so its `cd` does not last.
    for (const line of body.split("\n")) await followScript(walk, line, start, "task");
  }
}

/** An option such as `--no-config src` looks as if it had a value. */
function isProductFolder(path: string): boolean {
  return /(^|\/)(src|lib|app|tests?|packages|docs)$/.test(path);
}

async function followScript(walk: Walk, script: string, start: string, caller: Caller): Promise<void> {
  const calls = joinedCallsOf(script.replace(SUBSHELL, "pushd $1; popd "));
  walk.readsChangedFiles ||= script.includes("HARNESS_CHANGED_FILES");
  walk.stopsEarly ||= stopsEarly(script);
  const earlier: string[] = [];
  const pushed: string[] = [];
  let folder = start;
  for (const [index, { words }] of calls.entries()) {
    const [program, target = ""] = words.filter((word) => !/^-./.test(word));
    if (program === "popd") folder = pushed.pop() ?? folder;
    else if (program === "cd" || program === "pushd") {
      const next = target === "-" ? earlier.at(-1) : placeFrom(folder, target);
      (program === "cd" ? earlier : pushed).push(folder);
      folder = next ?? folder;
    } else await followCall(walk, words, folder, caller, isLinkOfChain(calls, index, script, caller === "task"));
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
    const walk: Walk = {
      source,
      parts: checker.parts,
      visited: new Set(),
      steps: new Set(),
      stopsEarly: false,
      readsChangedFiles: false,
    };
    await followScript(walk, text, folder || ".", "tool");
    if (walk.steps.size > 1 || walk.stopsEarly) checker.chained.push(text);
    checker.readsChangedFiles ||= walk.readsChangedFiles;
  }
  return checker;
}
