import { posix } from "node:path";
import type { FileTree } from "../../model/file-tree.ts";
import { isGlob } from "../../text/globs.ts";
import { shellQuote } from "../../text/phrases.ts";
import { objectIn } from "../../text/structured-data.ts";
import { partAt } from "../checker.ts";
import { hasScriptEnding } from "../file-roles.ts";
import { filesNamed, readText } from "../files.ts";
import { ARGUMENT } from "../shell/words.ts";
import { programName } from "../tools.ts";
import { folderOf, namesMatching, operandsOf, type Task, type TaskRunner } from "./task.ts";

// The scripts of package.json and composer.json, and the tasks of deno.json.

const FOLDER_OPTION = /^(-C|-d|--(dir|prefix|cwd|working-dir))$/;
const TAKES_VALUE =
  /^(-[CFd]|--(dir|prefix|cwd|working-dir|filter|workspace|scope|concurrency|projects|base|head|loglevel|reporter))$/;
const ACROSS_PACKAGES = /^(-r|-F|-ws|--(recursive|filter|workspaces?)|workspaces?)(=|$)/;
const LEADS_TO_NAME = /^(run|run-script|task|workspaces|foreach|recursive|run-many|affected)$/;
const OWN_COMMAND =
  /^(exec|dlx|x|remove|rm|update|up|set|ls|list|link|pack|version|dedupe|prune|rebuild|store|info|view|why|outdated|validate|dump-autoload)$/;

const keyOf = (file: string): string => (file.endsWith("deno.json") ? "tasks" : "scripts");

async function scriptsIn(file: string, tree: FileTree): Promise<Record<string, unknown>> {
  return Object(objectIn(await readText(tree, file))?.[keyOf(file)]);
}

/** Composer calls its own scripts, and PHP, with an @. */
function asShell(line: unknown): string {
  return String(line).replace(/^@(php |composer )?/, (_, program = "composer ") => program);
}

/** The scripts of a manifest that a word names, each with the `pre` and `post` scripts that run around it. */
async function scriptTasks(file: string, [word = "", ...args]: string[], tree: FileTree): Promise<Task[]> {
  const scripts = await scriptsIn(file, tree);
  const isPackage = file.endsWith("package.json");
  const linesOf = (name: string): string[] => [scripts[name] ?? []].flat().map(asShell);
  return namesMatching(word, Object.keys(scripts)).map((name) => {
    const names = isPackage ? [`pre${name}`, name, `post${name}`] : [name];
    const withArgs = (line: string): string => [line, ...args.map(shellQuote)].join(" ");
    const steps = names.flatMap((each) => (each === name ? linesOf(each).map(withArgs) : linesOf(each)));
    const definitions = [partAt(file, { entries: names.map((each) => `${keyOf(file)}.${each}`) })];
    // This setting names the program that runs every script.
    if (isPackage)
      definitions.push(partAt(posix.join(file, "../.npmrc"), { entries: ["script-shell"], overrides: true }));
    return { name, steps, folder: posix.dirname(file), definitions };
  });
}

/** A package manager looks upwards for its manifest. */
async function manifestsFrom(folder: string, name: string, tree: FileTree): Promise<string[]> {
  const found = await filesNamed(tree, posix.join(folder, name));
  const isLast = found.length > 0 || folder === "." || isGlob(folder);
  return isLast ? found : manifestsFrom(posix.dirname(folder), name, tree);
}

/** Where a package manager's call names its script. It is -1 for one of the manager's own commands. */
function indexOfName(words: string[]): number {
  const takesValue = (word = ""): boolean =>
    TAKES_VALUE.test(word) || word === "workspace" || (word === "-w" && programName(words[0] ?? "") === "npm");
  const at = words.findIndex(
    (word, index) =>
      index > 0 && !/^(-.*|workspace)$/.test(word) && !LEADS_TO_NAME.test(word) && !takesValue(words[index - 1]),
  );
  const saysRun = words.slice(0, at).some((word) => /^(run|run-script|task|--run)$/.test(word));
  const name = words[at] ?? "";
  return (!saysRun && OWN_COMMAND.test(name)) || (hasScriptEnding(name) && !name.includes(":")) ? -1 : at;
}

/** The script that a call takes from the package.json beside it, where nothing else could be meant. */
export function scriptThatMustExist(words: string[]): string | undefined {
  const name = words[indexOfName(words)] ?? "";
  const mayBeAbsent = (word: string): boolean => ACROSS_PACKAGES.test(word) || /^(-w|--if-present)$/.test(word);
  const saysScript = /^p?npm (.* )?run |^npm (.* )?test( |$)/.test(words.slice(0, indexOfName(words) + 1).join(" "));
  const isHere = folderOf(words, FOLDER_OPTION, ".") === "." && !words.some(mayBeAbsent);
  return saysScript && isHere && /^\w[\w:.-]*$/.test(name) ? name : undefined;
}

export function runsInEveryPackage(words: string[]): boolean {
  const isRecursive = programName(words[0] ?? "") === "pnpm" && words.some((word) => /^(-r|--recursive)$/.test(word));
  return isRecursive || monorepoScripts.isCalledBy(words) || words.some((word) => /^(-ws|(--)?workspaces)$/.test(word));
}

function managerOf(manifest: string, command: string[], start: RegExp): TaskRunner {
  return {
    command,
    isCalledBy: (words) => start.test(`${programName(words[0] ?? "")} ${words[1]}`) && indexOfName(words) !== -1,
    namesIn: async (folder, tree) => Object.keys(await scriptsIn(posix.join(folder, manifest), tree)),
    async find(words, from, tree) {
      const program = programName(words[0] ?? "");
      const [name = "", ...args] = words.slice(indexOfName(words)).filter((word) => word !== "--");
      const folder = folderOf(words, FOLDER_OPTION, from);
      const isAcross = words.some((word) => ACROSS_PACKAGES.test(word) || (program === "npm" && word === "-w"));
      const files = await manifestsFrom(isAcross ? "*/**" : folder, manifest, tree);
      const script = program === "npm" && /^(t|tst)$/.test(name) ? "test" : name;
      const tasks = (await Promise.all(files.map((file) => scriptTasks(file, [script, ...args], tree)))).flat();
      if (tasks.length > 0 || name === ARGUMENT || words.includes("--if-present")) return tasks;
      if (!/^(pnpm|yarn|bun)$/.test(program)) return undefined;
      // These fall back on an installed program of that name, for as long as no script takes its place.
      const definitions = files.map((file) => partAt(file, { entries: [`scripts.${name}`] }));
      return [{ name, steps: [[name, ...args].map(shellQuote).join(" ")], folder, definitions }];
    },
  };
}

/** Turborepo, Nx and Lerna run a script of that name in each package. */
const monorepoScripts: TaskRunner = {
  command: ["turbo", "run"],
  isCalledBy: ([program = ""]) => /^(turbo|nx|lerna)$/.test(programName(program)),
  namesIn: async () => [],
  async find(words, folder, tree) {
    const operands = words.flatMap((word) => word.replace(/^--targets?=/, "").split(","));
    const names = operandsOf(operands, TAKES_VALUE).filter((word) => !LEADS_TO_NAME.test(word));
    const args = words.includes("--") ? words.slice(words.indexOf("--") + 1) : [];
    const files = await filesNamed(tree, "**/package.json");
    const found = names.flatMap((name) => files.map((file) => scriptTasks(file, [name, ...args], tree)));
    const tasks = (await Promise.all(found)).flat();
    // Their settings choose the packages, and what comes from a cache.
    const file = posix.join(folder, `${programName(words[0] ?? "")}.json`);
    tasks[0]?.definitions.push(partAt(file, { kind: "config" }));
    return tasks.length > 0 ? tasks : undefined;
  },
};

export const SCRIPT_RUNNERS = [
  managerOf("package.json", ["npm", "run"], /^((p?npm|yarn|bun) |node --run$)/),
  managerOf("composer.json", ["composer"], /^composer /),
  managerOf("deno.json", ["deno", "task"], /^deno task$/),
  monorepoScripts,
];
