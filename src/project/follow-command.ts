import { posix } from "node:path";
import type { FileTree } from "../model/file-tree.ts";
import { isGlob } from "../text/globs.ts";
import { clip } from "../text/phrases.ts";
import { ANY_SCRIPT, type Checker, configOf, partAt } from "./checker.ts";
import { type Effect, effectOf, failsFast, hidesLaterFaults, hidesLaterSteps, strongest } from "./early-stops.ts";
import { textOfEntries } from "./entries.ts";
import { isCodeFolder, isHelperScript, isInPackages, isShellScript, roleOf } from "./file-roles.ts";
import { readText, realPath } from "./files.ts";
import { filesPassedBy, type Invocation, readInvocation } from "./invocation.ts";
import { addPart, isUnderTest, markUnresolved, once, type Route, routeInto, through } from "./route.ts";
import { filesImportedBy, namesakesOf, scriptsNamedBy, wordsByLine } from "./script-files.ts";
import { type Call, readShell, type ShellOptions } from "./shell/calls.ts";
import { isUnknown, pathOf, UNKNOWN } from "./shell/words.ts";
import { tasksIn, tasksStartedBy } from "./tasks/runners.ts";
import { namesMatching, type Task } from "./tasks/task.ts";
import type { ToolCall } from "./tools.ts";

// Follows a command through the project's scripts and tasks. It errs towards finding too much.

async function inTurn<Item>(items: Item[], follow: (item: Item) => Promise<Effect | Effect[]>): Promise<Effect[]> {
  const effects: Effect[] = [];
  for (const item of items) effects.push(...[await follow(item)].flat());
  return effects;
}

/** The effect of steps of which the first to fail is the last to run. */
function asSteps(effects: Effect[], { found }: Route): Effect {
  found.stopsEarly ||= hidesLaterSteps(effects);
  return strongest(effects);
}

/** A script in another language leads to what it imports, and to the scripts and tasks that its lines name. */
async function followOtherLanguage(path: string, text: string, route: Route): Promise<Effect> {
  route.found.texts.push(text);
  for (const file of await filesImportedBy(text, path, route.tree)) {
    // Whatever it imports from outside the project's tools may be the code that it checks.
    if (roleOf(file) === "tooling") await followFile(file, route);
    else if (!roleOf(file)) route.found.doubtful.push(partAt(file, { kind: "possible" }));
  }
  await followMentions(text, route);
  return route.isBuild ? "none" : "finds";
}

async function followFile(
  path: string,
  from: Route,
  { isNamed = false, isSpelledOut = false, isRunByShell = false } = {},
): Promise<Effect> {
  const text = (await readText(from.tree, path)) ?? "";
  const isShell = isRunByShell || isShellScript(path, text);
  if (isUnderTest(path, isShell, isSpelledOut, from)) return isNamed ? "none" : "finds";
  const caller = roleOf(path) === "test" ? "test" : "script";
  const route = routeInto(posix.parse(path).name, isShell ? text : "", caller, isNamed ? through(path, from) : from);
  route.isDoubtful ||= isNamed && !isShell && !isHelperScript(path);
  return once(path, route, async () => {
    const target = realPath(path, route.tree);
    addPart({ kind: "script", matches: (each) => each === path || each === target }, route);
    // A wrapper such as gradlew is long, and leads to nothing of the project's.
    if (route.isDoubtful || /(gradlew|mvnw)$/.test(path)) return "none";
    return isShell ? followShell(text, route, { path }) : followOtherLanguage(path, text, route);
  });
}

async function followTasks(tasks: Task[], from: Route): Promise<Effect> {
  const effects = await inTurn(tasks, ({ name, steps, folder, definitions }) => {
    // A target that is a path is a file to build.
    const isBuild = from.isBuild || /\.\w+$|^(build|dist|out|bin|node_modules)\//.test(name);
    const route = routeInto(name, steps.join("\n"), "task", { ...from, folder, isBuild });
    return once([name, ...steps].join("\n"), route, async () => {
      for (const part of definitions) addPart(part, route);
      return asSteps(await inTurn(steps, (step) => followShell(step, route)), route);
    });
  });
  return asSteps(effects, from);
}

/** The scripts that a word names, or else those of the same name anywhere. They may be run, or only examined. */
async function followNamedFiles(word: string, route: Route, isWanted?: (path: string) => boolean): Promise<Effect[]> {
  const here = await scriptsNamedBy(word, route.folder, route.tree, false);
  const files = here.length > 0 ? here : await namesakesOf(word, route.tree);
  const how = { isNamed: true, isSpelledOut: here.length > 0 && !isGlob(word) };
  return inTurn(
    files.filter((path) => !isWanted || isWanted(path)),
    (path) => followFile(path, route, how),
  );
}

/** The tasks that a call would start, if it is made at all. */
async function followNamedCall(words: string[], route: Route): Promise<Effect> {
  return followTasks((await tasksStartedBy(words, route.folder, route.tree)) ?? [], through(words.join(" "), route));
}

async function followNamedTasks(word: string, route: Route): Promise<Effect[]> {
  const tasks = await tasksIn(route.folder, route.tree);
  const names = namesMatching(
    word.replace(/^(p?npm|yarn|bun):/, ""),
    tasks.map(({ name }) => name),
  );
  const named = tasks.filter(({ name }) => names.includes(name));
  return inTurn(named, ({ words }) => followNamedCall(words, route));
}

/** A word may be a script, a task, an option with one as its value, or a whole command in quotes. */
async function followWord(written: string, route: Route): Promise<Effect | Effect[]> {
  const word = written.replace(/^(--?[\w-]+|\w+)=/, "");
  const effects = [...(await followNamedFiles(word, route)), ...(await followNamedTasks(word, route))];
  if (effects.length > 0 || !/[\s,;:("']/.test(word)) return effects;
  await followMentions(word, route);
  const guess = { ...through(word, route), isGuess: true };
  return /\s/.test(word) ? once(word, guess, () => followShell(word, guess)) : [];
}

/** Finds the helper scripts, and the calls of task runners, in text that is not shell. */
async function followMentions(text: string, from: Route): Promise<void> {
  // The order in which they run is not known, so this copy keeps what is found of that to itself.
  const route = { ...from, found: { ...from.found } };
  for (const words of wordsByLine(text)) {
    const { runner = [] } = readInvocation(["", ...words]);
    if (runner.length > 1) await followNamedCall(runner.slice(0, 3), route);
    for (const word of words.filter((each) => /\w[./]\w/.test(each)))
      await followNamedFiles(word, route, isHelperScript);
  }
}

async function followTool(tool: ToolCall, call: Call, route: Route): Promise<Effect> {
  const definesTasks = tool.record.does === "runs tasks";
  const config = configOf(tool.record, route.folder);
  for (const part of config) addPart({ ...part, definesTasks }, route);
  if (!route.isGuess) route.found.tools.push(tool);
  if (definesTasks) markUnresolved(clip(call.text, 80), route);
  for (const { matches, entries } of definesTasks ? config : [])
    for (const file of (await route.tree.list()).filter(matches)) {
      const text = (await readText(route.tree, file)) ?? "";
      await followMentions(entries ? textOfEntries(file, text, entries) : text, {
        ...route,
        folder: posix.dirname(file),
      });
    }
  return effectOf(tool);
}

/** The scripts that a call plainly runs, and whether that is all that it runs. */
async function followScripts(call: Call, invocation: Invocation, route: Route): Promise<[Effect[], boolean]> {
  const { scripts, inline, readsInput, tool, runner } = invocation;
  const { inputText, inputFiles } = call;
  const shell = inline ?? (readsInput === "shell" ? inputText : undefined);
  if (shell?.trim() === UNKNOWN) return [[], false];
  const effects = shell === undefined ? [] : [await followShell(shell, route)];
  if (readsInput === "other" && inputText) await followMentions(inputText, route);
  const fromInput = readsInput ? inputFiles.map((word) => ({ word, isShell: readsInput === "shell" })) : [];
  let isKnown = !readsInput || inputText !== undefined || fromInput.length > 0;
  for (const { word, isShell: isRunByShell } of [...scripts, ...fromInput]) {
    const files = await scriptsNamedBy(word, route.folder, route.tree, true);
    const isNamed = isUnknown(word) || isGlob(route.folder);
    const how = { isNamed, isSpelledOut: !isGlob(word) && !isUnknown(word), isRunByShell };
    effects.push(...(await inTurn(files, (path) => followFile(path, route, how))));
    if (files.length > 0) continue;
    effects.push(...(await followNamedFiles(word, route)));
    // In `$PYTHON -m mypy`, only the launcher is not known.
    const isLauncher = word === call.words[0] && (tool || runner || scripts.length > 1);
    if (posix.basename(word).includes(UNKNOWN) && !isLauncher) isKnown = false;
  }
  return [effects, isKnown];
}

/** The other words of a call. Among those that a well-known program is given, only tasks and shell scripts count. */
async function followArguments({ environment }: Call, invocation: Invocation, route: Route): Promise<Effect> {
  const { named, examined, runner = [], isUnsure } = invocation;
  if (isUnsure) route.found.doubtful.push({ kind: "possible", matches: (path) => isShellScript(path) });
  const effects = [
    ...(await inTurn([...named, ...environment], (word) => followWord(word, route))),
    ...(await inTurn(examined, (word) => followNamedTasks(word, route))),
    ...(await inTurn([...examined, ...runner.slice(1)], (word) => followNamedFiles(word, route, isShellScript))),
  ];
  return asSteps(effects, route);
}

/** Undefined if the call runs something that is only known when it runs. */
async function followCall(call: Call, route: Route): Promise<Effect | undefined> {
  const { tree, found, folder } = route;
  // In `run-p eslint tsc`, what looks like a well-known program may be a task.
  const toolWords = readInvocation(call.words).tool?.words ?? call.words;
  const tasks = toolWords.length < call.words.length ? await tasksIn(folder, tree) : [];
  const invocation = readInvocation(call.words, (word) => tasks.some(({ name }) => name === word));
  const { tool, runner } = invocation;
  const [plain, isKnown] = await followScripts(call, invocation, route);
  const started = runner && (await tasksStartedBy(runner, folder, tree));
  if (tool) plain.push(await followTool(tool, call, route));
  if (started) plain.push(await followTasks(started, route));
  // An option such as `--no-config src` only looks as if it had a value.
  for (const path of filesPassedBy(call.words, invocation).map((word) => pathOf(word, folder)))
    if (path && !isCodeFolder(path) && !isInPackages(path))
      addPart({ kind: "list", matches: (each) => `${each}/`.startsWith(`${path}/`) }, route);
  found.stopsEarly ||= failsFast(call.words, tool?.record);
  const ofArguments = await followArguments(call, invocation, route);
  if (!isKnown || (runner && !started)) return undefined;

  const [program = ""] = call.words;
  const isOfTheShell = route.functions.has(program) || /^(source|\.|trap|exec|builtin|umask|ulimit)$/.test(program);
  if (plain.length > 0 || route.isGuess || route.isBuild || isOfTheShell) return strongest([...plain, ofArguments]);
  // A program that is not known may run anything.
  found.doubtful.push(...ANY_SCRIPT.filter((part) => !found.doubtful.includes(part)));
  return "finds";
}

async function followShell(text: string, route: Route, options: ShellOptions = {}): Promise<Effect> {
  const { calls, functions, isComplete } = readShell(text, { ...options, folder: route.folder });
  route.found.texts.push(text);
  for (const name of functions.keys()) route.functions.add(name);
  if (!isComplete) markUnresolved(`${options.path ?? clip(text, 80)}, which cannot be read as shell`, route);
  const followed = new Map<string, Effect | undefined>();
  const unresolvedStatements = new Set<number>();
  const effects = await inTurn(calls, async (call) => {
    // A function's calls come again for each use of it.
    const key = JSON.stringify([call.words, call.folder, call.environment, call.inputFiles, call.inputText]);
    if (!followed.has(key)) followed.set(key, await followCall(call, { ...route, folder: call.folder }));
    const effect = followed.get(key);
    if (effect) return effect;
    markUnresolved(clip(call.text, 80) + (options.path ? ` (in ${options.path})` : ""), route);
    unresolvedStatements.add(call.statement);
    return "finds";
  });
  // In `cat check.sh | bash`, what seemed only to be printed is run.
  for (const { words, inputFiles, folder } of calls.filter(({ statement }) => unresolvedStatements.has(statement)))
    for (const word of [...words.slice(1), ...inputFiles]) await followNamedFiles(word, { ...route, folder });
  route.found.stopsEarly ||= hidesLaterFaults(calls, effects);
  return strongest(effects);
}

interface CommandToFollow extends ShellOptions {
  text: string;
  /** A step of a workflow may build or ship the code. What a Tool itself calls is always its check. */
  isStep?: boolean;
  /** Other text that the command is given, which may name scripts. */
  values?: string[];
}

export async function followCommand(command: CommandToFollow, tree: FileTree): Promise<Checker> {
  const { text, folder = ".", values = [] } = command;
  const found: Checker = { parts: [], doubtful: [], unresolved: [], tools: [], texts: [], stopsEarly: false };
  const caller = command.isStep ? "task" : "command";
  const route: Route = { tree, found, visited: new Map(), functions: new Set(), folder, via: [], caller };
  await followShell(text, route, command);
  await followMentions(values.join("\n"), route);
  return found;
}
