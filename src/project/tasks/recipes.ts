import { posix } from "node:path";
import type { FileTree } from "../../model/file-tree.ts";
import { shellQuote } from "../../text/phrases.ts";
import { partAt } from "../checker.ts";
import { ASSIGNMENT, type Piece, recipeEntries, recipePieces } from "../entries.ts";
import { isHelperScript, isSettingsFile, isShellScript } from "../file-roles.ts";
import { cached, filesNamed, readText } from "../files.ts";
import { ARGUMENT, ROOT, UNKNOWN } from "../shell/words.ts";
import { programName } from "../tools.ts";
import { folderOf, namesMatching, operandsOf, type Task, type TaskRunner, valuesOfOption } from "./task.ts";

// The targets of make and the recipes of just, which are written alike.

/** A Makefile or a justfile, with all that it includes. */
interface RecipeFile {
  rules: Piece[];
  targets: string[];
  /** All the values that each is given, under whatever condition. */
  variables: Map<string, string>;
  /** Its entries, of which a whole conditional is one. */
  entries: Piece[];
  files: string[];
  /** The files that would be read in its place if they were there. */
  preferred: string[];
}

/** They change what becomes of a failure in any recipe, what it is given, or which recipe is the default. */
const SETTINGS = [".IGNORE", ".ONESHELL", ".SHELLFLAGS", ".DEFAULT_GOAL", "SHELL", "MAKEFLAGS", "set", "export"];
const VARIABLE_USE = /\$\$|\$[({]([\w.-]+)(?::[^(){}]*)?[)}]|\{\{\s*([\w-]+)\s*\}\}|\$([@<^*])/g;
const CONDITION = /^ *(else +)?ifn?(def|eq)\b.*/gm;
const INCLUDE = /^(?:[-s]?include|import\??) +(?:\$\(wildcard +)?["']?([\w./* -]+)["')]?$/gm;
const REQUIRED_PARAMETER = /^@?[\w-]+ +[+$]*[\w-]+ *(:|[ ][\w*+$])/;
const MOST_DEPTH = 10;

function valueOfVariable({ text }: Piece): string | undefined {
  if (text.startsWith("define ")) return text.replace(/^.*\n|\nendef[\s\S]*/g, "");
  const value = ASSIGNMENT.exec(text.replaceAll("\\\n", " "))?.[2];
  return value?.trim().replace(/^(["'])([^"']*)\1$/, "$2");
}

async function openRecipes(tree: FileTree, folder: string, names: string[]): Promise<RecipeFile> {
  const candidates = names.map((name) => posix.join(folder, name));
  const found = await Promise.all(candidates.map((file) => filesNamed(tree, file)));
  const first = found.findIndex((files) => files.length > 0);
  const files = new Set(found[first]);
  let whole = "";
  // A Set is walked to its end, also as it grows.
  for (const file of files) {
    const text = (await readText(tree, file)) ?? "";
    whole += `${text}\n`;
    const included = [...text.matchAll(INCLUDE)].flatMap(([, list = ""]) => list.trim().split(/ +/));
    for (const path of included.map((name) => posix.join(folder, name)))
      for (const each of path.includes("*") ? await filesNamed(tree, path) : [path]) files.add(each);
  }
  const rules: Piece[] = [];
  const variables = new Map<string, string>();
  for (const piece of recipePieces(whole)) {
    const [name = "", value] = [piece.names[0], valueOfVariable(piece)];
    if (value === undefined) rules.push(piece);
    else variables.set(name, `${variables.get(name) ?? ""} ${value}`.trim());
  }
  const isTarget = (name: string): boolean => !name.startsWith(".") && !SETTINGS.includes(name);
  const targets = [...new Set(rules.flatMap((rule) => rule.names).filter(isTarget))];
  const preferred = candidates.slice(0, Math.max(first, 0));
  return { rules, targets, variables, entries: recipeEntries(whole), files: [...files], preferred };
}

/** A variable that lists the source files changes with the code, and so is no part of the check. */
function listsSources(value: string): boolean {
  if (/^\S+$/.test(value) && (isHelperScript(value) || isSettingsFile(value))) return false;
  const isSource = (word: string): boolean => /^[\w./*-]+\.[a-z]\w*$/.test(word) && !isShellScript(word);
  return /\$\((wildcard|shell|patsubst) /.test(value) || value.split(/\s+/).every(isSource);
}

/** A line with its variables filled in. Those that are part of the check are added to `used`. */
function filled(line: string, variables: RecipeFile["variables"], used: Set<string>, depth = 0): string {
  const fill = (use: string, ofMake?: string, ofJust?: string, automatic?: string, at?: number): string => {
    const name = ofMake ?? ofJust ?? automatic;
    if (name === undefined) return "$";
    const value = variables.get(name);
    const isProgram = /^[\s@+-]*$/.test(line.slice(0, at));
    if (value === undefined || isProgram || !listsSources(value)) used.add(name);
    if (value === undefined) return ofJust ? ARGUMENT : UNKNOWN;
    const isEndless = depth >= MOST_DEPTH || value.length > 10_000 || value.includes(use);
    return isEndless ? UNKNOWN : filled(value, variables, used, depth + 1);
  };
  // The arguments of `$(call name,a,b)` are read as further words of what it calls.
  const withoutCalls = line.replace(/\$\(call +([\w.-]+),?((?:[^()]|\([^()]*\))*)\)/g, "$($1) $2");
  const text = withoutCalls.replace(VARIABLE_USE, fill);
  return text.replace(/\$\((?:wildcard ([^()]*)|(?:info|warning) [^()]*)\)/g, "$1").replaceAll("$(shell ", "$(");
}

/** The target, or else the pattern such as `lint-%`, whose rule makes a name. */
function ruleFor(name: string, { targets }: RecipeFile): string | undefined {
  const fits = (target: string): boolean => namesMatching(target.replace("%", "*"), [name]).length > 0;
  return targets.includes(name) ? name : targets.find((target) => target.includes("%") && fits(target));
}

/** `call` starts another target of the same file. */
function taskOf(name: string, recipes: RecipeFile, folder: string, call: string[]): Task | undefined {
  const head = ruleFor(name, recipes);
  if (head === undefined) return undefined;
  const [start = "", end = ""] = head.split("%");
  const stem = name.slice(start.length, name.length - end.length);
  const assigned = Object.fromEntries(call.filter((word) => /^\w+=/.test(word)).map((word) => word.split(/=(.*)/s)));
  const given = { MAKE: "make", CURDIR: posix.join(ROOT, folder), "@": name, "*": stem, ...assigned };
  const variables = new Map<string, string>([...recipes.variables, ...Object.entries<string>(given)]);
  const used = new Set([head, ...SETTINGS]);

  function stepsOf({ text }: Piece): string[] {
    const [first = "", ...lines] = text.replaceAll("\\\n", " ").split("\n");
    const [, listed = "", inline = ""] = /::?(?!=)([^;#]*)(?:;(.*))?/.exec(first) ?? [];
    const needs = filled(listed.replaceAll("%", stem), variables, used).match(/[\w./-]+/g) ?? [];
    variables.set("<", needs[0] ?? "").set("^", needs.join(" "));
    const starts = needs
      .filter((need) => ruleFor(need, recipes))
      .map((need) => [...call, need].map(shellQuote).join(" "));
    const commands = [inline, ...lines.filter((line) => /^\s+(?!ifn?(def|eq)\b|else$|endif$)\S/.test(line))]
      .map((line) => filled(line, variables, used).replace(/^[\s@+-]+/gm, ""))
      .filter(Boolean);
    // A recipe of just that starts with #! is one script.
    return [...starts, ...(commands[0]?.startsWith("#!") ? [commands.join("\n")] : commands)];
  }
  const rules = recipes.rules.filter(({ names }) => names.includes(head));
  const steps = rules.flatMap(stepsOf);
  // A variable that a condition tests can switch a check off.
  const reached = recipes.entries.filter(({ names }) => names.some((each) => used.has(each)));
  const tested = reached.flatMap(({ text }) => text.match(CONDITION)?.join().match(/\w+/g) ?? []);
  const entries = [...used, ...tested.filter((word) => variables.has(word))].filter((each) => !(each in given));
  const definitions = [
    ...recipes.files.map((file) => partAt(file, { entries, overrides: true })),
    ...recipes.preferred.map((file) => partAt(file, { overrides: true })),
  ];
  const needsArguments = call[0] === "just" && rules.some(({ text }) => REQUIRED_PARAMETER.test(text));
  return { name, steps, folder, definitions, needsArguments };
}

export function targetsAskedFor(words: string[]): string[] {
  return operandsOf(words, /^(-[Cfd]|--(directory|working-directory|(just|make)?file))$/);
}

function runnerOf(program: "make" | "just", fileNames: string[]): TaskRunner {
  const open = (tree: FileTree, folder: string, names = fileNames): Promise<RecipeFile> =>
    cached(tree, `recipes ${folder} ${names}`, () => openRecipes(tree, folder, names));
  return {
    command: [program],
    isCalledBy: ([word = ""]) => programName(word).replace(/^g(?=make)/, "") === program,
    namesIn: async (folder, tree) => (await open(tree, folder)).targets,
    async find(words, from, tree) {
      const folder = folderOf(words, /^(-C|--directory)$/, from);
      const [file] = valuesOfOption(words, /^(-f|--(just|make)?file)$/);
      const recipes = await open(tree, folder, file ? [file] : fileNames);
      const { targets, variables } = recipes;
      // The later words of just may be a recipe's arguments.
      const asked = targetsAskedFor(words).filter(
        (word, index) => program === "make" || index === 0 || targets.includes(word),
      );
      const byDefault = variables.get(".DEFAULT_GOAL") ?? targets.find((name) => !name.includes("%")) ?? "";
      const names = (asked.length > 0 ? asked : [byDefault]).flatMap((word) => {
        const matching = namesMatching(word, targets);
        return matching.length > 0 || word === ARGUMENT ? matching : word;
      });
      const call = [program, ...(file ? ["-f", file] : []), ...words.filter((word) => /^\w+=/.test(word))];
      const tasks = names.map((name) => taskOf(name, recipes, folder, call));
      return tasks.every((task) => task !== undefined) ? tasks : undefined;
    },
  };
}

export const RECIPE_RUNNERS = [
  runnerOf("make", ["GNUmakefile", "makefile", "Makefile"]),
  runnerOf("just", ["justfile", "Justfile", ".justfile"]),
];
