import { posix } from "node:path";
import type { FileTree } from "../model/file-tree.ts";
import { isGlob } from "../text/globs.ts";
import { hasScriptEnding, isHelperScript, isInPackages, isShellScript, mayBeScript, roleOf } from "./file-roles.ts";
import { filesNamed, readText } from "./files.ts";
import { pathOf } from "./shell/words.ts";

// From a word of a command, or from a line of a script in another language, to the scripts that it names.

const LOOKS_LIKE_PATH = /^[^\n"'`$|;&<>()\\=:]{1,300}$/;
/** What an interpreter adds to the name of a module or a folder. */
const ENDINGS = [".js", ".ts", ".rb", ".py", "/index.js", "/index.ts", "/__main__.py", "/main.go"];

async function isScript(path: string, tree: FileTree): Promise<boolean> {
  return hasScriptEnding(path) || (mayBeScript(path) && (await readText(tree, path))?.startsWith("#!") === true);
}

/** The project's own scripts that a word names. A word that `isRun` may name any file. */
export async function scriptsNamedBy(word: string, folder: string, tree: FileTree, isRun: boolean): Promise<string[]> {
  // A bare `*` or `$X` says nothing of which file is meant.
  const saysWhich = /\w/.test(isRun ? word : word.split("/").slice(-2).join(""));
  const path = saysWhich && LOOKS_LIKE_PATH.test(word) && !isInPackages(word) ? pathOf(word, folder) : undefined;
  if (path === undefined || !(isRun || mayBeScript(word) || isGlob(word))) return [];
  if (isRun && !isGlob(path)) {
    const found = await Promise.all(["", ...ENDINGS].map((ending) => filesNamed(tree, path + ending)));
    return found.flat().slice(0, 1);
  }
  // A glob that names no folder is most likely the code at large.
  const isWide = !isRun && /^[^/]*[*?]/.test(word) && isGlob(posix.basename(word));
  const files = (await filesNamed(tree, path)).filter(
    (file) => !isInPackages(file) && (!isWide || isShellScript(file)),
  );
  const verdicts = await Promise.all(files.map((file) => isScript(file, tree)));
  return files.filter((_, index) => verdicts[index]);
}

/** A launcher may change the folder, or mount the project somewhere else. The script still has the same name. */
export async function namesakesOf(word: string, tree: FileTree): Promise<string[]> {
  const name = posix.basename(word);
  const isOwnScript = hasScriptEnding(name) && !isInPackages(word) && roleOf(word) !== "product";
  const files = isOwnScript && LOOKS_LIKE_PATH.test(word) ? await filesNamed(tree, `**/${name}`) : [];
  return files.filter((path) => !isInPackages(path) && (!isGlob(name) || isHelperScript(path)));
}

const RELATIVE_IMPORT = /\b(?:(?:from|import|require)\s*\(?\s*["'](?=\.)|require_relative\s*\(?["'])([^"'\n]+)["']/g;
const PYTHON_IMPORT = /^[ \t]*(?:from +([\w.]+) +import +(\w*)|import +([\w.]+))/gm;

/** For each import of a script, the files that it may mean. */
function importsIn(text: string, path: string): string[] {
  const beside = (name: string): string => posix.join(path, "..", name);
  if (!path.endsWith(".py"))
    return [...text.matchAll(RELATIVE_IMPORT)].flatMap(([, name = ""]) => [
      ...["", ...ENDINGS].map((ending) => beside(name + ending)),
      beside(name.replace(/js$/, "ts")),
    ]);
  return [...text.matchAll(PYTHON_IMPORT)].flatMap(([, from, member, whole = ""]) => {
    const module = (from ?? whole).replaceAll(".", "/");
    const names = [`${module}/${member}.py`, `${module}.py`, `${module}/__init__.py`];
    return [...names.map(beside), ...names.filter((name) => !name.startsWith("/"))];
  });
}

/** The project's files that a JavaScript, Python or Ruby script imports. */
export async function filesImportedBy(text: string, path: string, tree: FileTree): Promise<string[]> {
  const candidates = [...new Set(importsIn(text, path))].filter((each) => !isGlob(each) && !isInPackages(each));
  return (await Promise.all(candidates.map((each) => filesNamed(tree, each)))).flat();
}

/** Text that is not shell, as calls: each line's words, without the quotes and brackets around them. */
export function wordsByLine(text: string): string[][] {
  return text
    .split("\n")
    .filter((line) => line.length < 1000 && !/^\s*(#|\/\/|\*)/.test(line))
    .map((line) => line.match(/[\w@./*-]+(?::[\w*-]+)*/g) ?? [])
    .filter((words) => words.length > 0);
}
