import { posix } from "node:path";
import { operands, programName, valueOfOption, withoutLaunchers } from "../../harness/launchers.ts";
import { managerCallOf, monorepoCallsOf, type PackageCall } from "../../harness/package-calls.ts";
import { matchGlobs } from "../../text/globs.ts";
import { objectIn, recipePieces, valueAt } from "./file-entries.ts";

/** One side's files, by their paths from the root. */
export interface TextSource {
  read(path: string): Promise<string | undefined>;
  list(): Promise<string[]>;
  /** Where a path leads, through any links. */
  targetOf?(path: string): string | undefined;
}

/** A package script or a make target that a call reaches. */
export interface Task {
  file: string;
  /** By default, all of the file. */
  entries?: string[];
  /** The file takes effect by being there. */
  overrides?: boolean;
  /** What it runs, as shell, and where. */
  body: string;
  folder: string;
}

/** These make what is then checked. Reached on the way, they belong to the code under test. */
const PREPARES =
  /^(pre|post)?(build|compile|all|install|deps|setup|generate|gen|codegen|clean|prepare|bundle)\b|^(?!(lint|check|test|verify)\b).*[./]/;
const SETS_THE_CHECK = /FLAGS|OPT|ARGS|CONFIG|EXCLUDE|IGNORE|THRESHOLD|(^|_)(MIN|MAX)(_|$)/i;
const VARIABLE_USE = /(?<!\$)\$[({](\w+)[)}]|\{\{\s*([\w-]+)\s*\}\}/;
export const RECIPE_FILES = {
  make: ["GNUmakefile", "makefile", "Makefile"],
  just: ["justfile", "Justfile", ".justfile"],
};
/** They change what becomes of a failure in any recipe. */
const MAKE_SETTINGS = [".IGNORE", ".ONESHELL", ".SHELLFLAGS", "SHELL", "MAKEFLAGS"];

async function scriptTask(source: TextSource, file: string, { name, args }: PackageCall): Promise<Task> {
  const manifest = objectIn(await source.read(file));
  const around = file.endsWith("composer.json") ? [name] : [`pre${name}`, name, `post${name}`];
  const lines = around.flatMap((each) => {
    const steps = [valueAt(manifest, `scripts.${each}`) ?? []].flat().map(String);
    const calls = steps.map((step) => step.replace(/^@(php|composer) /, "$1 ").replace(/^@/, "composer "));
    return each === name && calls.length > 0 ? [calls.join("\n"), ...args].join(" ") : calls;
  });
  return {
    file,
    entries: around.map((each) => `scripts.${each}`),
    body: lines.join("\n"),
    folder: posix.dirname(file),
  };
}

async function packageTasks(source: TextSource, folder: string, call: PackageCall): Promise<Task[]> {
  const own = posix.join(folder, call.folder, "package.json");
  const files = call.isAcross ? (await source.list()).filter((path) => path.endsWith("/package.json")) : [own];
  // This setting names the program that runs every script.
  const shell = { file: posix.join(own, "../.npmrc"), entries: ["script-shell"], overrides: true, body: "", folder };
  return [...(await Promise.all(files.map((file) => scriptTask(source, file, call)))), shell];
}

/** What `npm-run-all` or `concurrently` names: scripts, or patterns of them. */
async function batchCalls(source: TextSource, folder: string, words: string[]): Promise<PackageCall[]> {
  const names = Object.keys(Object(objectIn(await source.read(posix.join(folder, "package.json")))?.scripts));
  const patterns = words.map((word) => word.replace(/^(p?npm|yarn|bun)(:| run | )/, "").split(" ")[0] ?? "");
  const isNamed = (name: string): boolean =>
    patterns.some(
      (pattern) => name === pattern || (/.\*/.test(pattern) && name.startsWith(pattern.replace(/\*.*/, ""))),
    );
  return names.filter(isNamed).map((name) => ({ name, args: [], folder: "", isAcross: false }));
}

/** Whether what comes next on a line is the program, or the script that it runs. */
function expectsProgram(start: string): boolean {
  const words = (start.split(/&&|\|\||[;|]/).at(-1) ?? "").match(/\S+(?=\s)/g) ?? [];
  const [program] = withoutLaunchers([...words.filter((word) => !/^\w+=/.test(word)), "\0"]);
  return /^(\0|(ba)?sh|node)$/.test(program ?? "") && (program === "\0" || words.length === 1);
}

function recipeOf(text: string, name: string, runner: string): Pick<Task, "entries" | "body"> {
  const pieces = recipePieces(text);
  const textOf = (wanted: string): string =>
    pieces
      .flatMap((piece) => (piece.names.includes(wanted) ? piece.text : []))
      .join("")
      .replaceAll("\\\n", " ");
  const valueFor = (variable: string): string =>
    [...textOf(variable).matchAll(/^[^\s#=][^=\n]*=[ \t]*([^#\n]*)/gm)].map(([, value]) => value).join(" ");
  const variables = new Set<string>();
  /** A variable that lists the sources changes with the code. One that gives the program or its options does not. */
  const filled = (
    line: string,
    isChecker: (variable: string, start: string) => boolean,
    within: string[] = [],
  ): string => {
    let [done, rest] = ["", line];
    for (let use = VARIABLE_USE.exec(rest); use; use = VARIABLE_USE.exec(rest)) {
      const variable = use[1] ?? use[2] ?? "";
      const start = done + rest.slice(0, use.index);
      const isFilled = !within.includes(variable) && isChecker(variable, start);
      if (isFilled) variables.add(variable);
      const inner = (): string =>
        filled(valueFor(variable), (each, more) => isChecker(each, start + more), [...within, variable]);
      done = start + ({ MAKE: "make", CURDIR: "." }[variable] ?? (isFilled ? inner() : `$${variable}`));
      rest = rest.slice(use.index + use[0].length);
    }
    return done + rest;
  };
  const isOfCall = (variable: string, start: string): boolean => expectsProgram(start) || SETS_THE_CHECK.test(variable);
  const listsTargets = (variable: string): boolean =>
    valueFor(variable)
      .split(/\s+/)
      .some((word) => !PREPARES.test(word) && textOf(word) !== "");
  const lines = textOf(name)
    .split("\n")
    .flatMap((line) => {
      if (/^(#|$|(ifn?(def|eq)|else|endif)\b)/.test(line)) return [];
      if (/^\s/.test(line)) return filled(line.replace(/^[\s@+-]+/, ""), isOfCall).replace(/^[\s@+-]+/, "");
      const [, prerequisites = "", inline = ""] = /::?([^;#]*)(?:;(.*))?/.exec(line) ?? [];
      const targets = filled(prerequisites, listsTargets).match(/(?<![$({\w])[\w./-]+/g) ?? [];
      return [...targets.map((each) => `${runner} ${each}`), filled(inline, isOfCall)];
    });
  return { entries: [name, ...variables, ...MAKE_SETTINGS], body: lines.join("\n") };
}

/** The text of some Makefiles, and of all that they include. One may set a variable that another uses. */
async function withIncluded(source: TextSource, files: string[], folder: string): Promise<Map<string, string>> {
  const texts = new Map(files.map((file) => [file, ""]));
  // A Map is walked to its end, also as it grows.
  for (const file of texts.keys()) {
    const text = (await source.read(file)) ?? "";
    texts.set(file, text);
    const names = [...text.matchAll(/^[-s]?include +(?:\$\(wildcard +)?([\w./* -]+)\)?$/gm)].flatMap(([, list = ""]) =>
      list.trim().split(/ +/),
    );
    for (const path of names.map((name) => posix.join(folder, name))) {
      const found = path.includes("*") ? (await source.list()).filter(matchGlobs([path], "")) : [path];
      for (const each of found) texts.set(each, texts.get(each) ?? "");
    }
  }
  return texts;
}

async function recipeTasks(
  source: TextSource,
  from: string,
  runner: "make" | "just",
  words: string[],
  isWanted: (name: string) => boolean,
): Promise<Task[]> {
  const folder = posix.join(from, valueOfOption(words, /^(-C|--directory)$/) ?? "");
  const named = valueOfOption(words, /^(-f|--(just)?file)$/);
  const files = (named ? [named] : RECIPE_FILES[runner]).map((name) => posix.join(folder, name));
  const texts = await Promise.all(files.map((file) => source.read(file)));
  const used = texts.findIndex((text) => text !== undefined);
  // It would be read in place of the one that is there.
  const overriding: Task[] = files
    .slice(0, Math.max(used, 0))
    .map((file) => ({ file, folder, body: "", overrides: true }));
  const all = await withIncluded(source, files, folder);
  const text = [...all.values()].join("\n");
  const firstTarget = /^@?(\w[\w-]*)[^:=\n]*:(?!=)/m.exec(text)?.[1] ?? "";
  const targets = operands(words, /^(-[Cf]|--(directory|(just)?file))$/);
  const recipes = (targets.length > 0 ? targets : [firstTarget])
    .filter(isWanted)
    .map((name) => recipeOf(text, name, runner));
  const tasks = recipes.flatMap((recipe) => [...all.keys()].map((file) => ({ file, folder, ...recipe })));
  return tasks.length > 0 ? [...tasks, ...overriding] : [];
}

/** The tasks that a call starts, or undefined if it is no task runner's. `isDirect`: the Tool itself makes the call. */
export async function tasksOf(
  words: string[],
  folder: string,
  source: TextSource,
  isDirect: boolean,
): Promise<Task[] | undefined> {
  const program = programName(words[0] ?? "");
  const isWanted = (name: string): boolean => isDirect || !PREPARES.test(name);
  const ofPackages = async (calls: PackageCall[]): Promise<Task[]> =>
    (
      await Promise.all(calls.filter(({ name }) => isWanted(name)).map((call) => packageTasks(source, folder, call)))
    ).flat();
  if (/^(g?make|just)$/.test(program))
    return recipeTasks(source, folder, program === "just" ? program : "make", words, isWanted);
  if (/^(turbo|nx|lerna)$/.test(program)) return ofPackages(monorepoCallsOf(words));
  if (/^(npm-run-all2?|run-[sp]|concurrently)$/.test(program))
    return ofPackages(await batchCalls(source, folder, words));
  const call = /^(p?npm|yarn|bun|composer)$/.test(program) || words[1] === "--run" ? managerCallOf(words) : undefined;
  if (!call) return undefined;
  if (program === "composer") return [await scriptTask(source, posix.join(folder, "composer.json"), call)];
  const tasks = await ofPackages([call]);
  // Where there is no such script, these fall back on an installed program of that name.
  const fallsBack = /^(pnpm|yarn|bun)$/.test(program) && tasks.every(({ body }) => !body);
  return fallsBack
    ? tasks.map((task) => (task.overrides ? task : { ...task, body: [call.name, ...call.args].join(" ") }))
    : tasks;
}
