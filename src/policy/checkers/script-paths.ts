import { posix } from "node:path";
import { isTooling } from "./call-files.ts";
import type { TextSource } from "./task-calls.ts";

// How a script comes to other files: by its own folder, by variables, and by imports.

/** Stands for the repository's root in a path that a script works out, which holds whatever the script's folder. */
export const ROOT = "/REPOSITORY_ROOT";

const OWN_PATH = /\$(0|BASH_SOURCE\b|\{(0|BASH_SOURCE(\[0\])?)(:-\$0)?\})/g;
const OWN_FOLDER = /\$\{(0|BASH_SOURCE(\[0\])?)%\/\*\}/g;
const PATH_CALL =
  /\$\(\s*(?:CDPATH=\S* )?(dirname|realpath|readlink|cd)(?: +-[-\w]*)* +"?([\w./-]+"?[\w./-]*)"?(?:[^$()]*\bpwd(?: -P)?)?\s*\)/;
const ASSIGNMENT = /^\s*(?:(?:export|local|readonly) +)?(\w+)=(?:"([\w./= -]+)"|([\w./-]+))\s*(?:#.*)?$/;

/** Works out `$(dirname ...)` and its like, from the inside. */
function withPathCalls(line: string): string {
  const next = line.replace(PATH_CALL, (_, program: string, quoted: string) => {
    const path = quoted.replace('"', "");
    return program === "dirname" ? posix.dirname(path) : path;
  });
  return next === line ? line : withPathCalls(next);
}

/** A shell script with its own path, and the variables that have a plain value, written out. */
export function withPathsFilled(script: string, path: string): string {
  const values = new Map<string, string>();
  const lines = script
    .replace(OWN_FOLDER, () => posix.join(ROOT, path, ".."))
    .replace(OWN_PATH, () => posix.join(ROOT, path))
    .replaceAll("$(git rev-parse --show-toplevel)", ROOT)
    .split("\n");
  const filled = lines.map((written) => {
    const line = withPathCalls(
      written.replace(/\$(?:(\w+)|\{(\w+)\})/g, (all, bare, braced) => values.get(bare ?? braced) ?? all),
    );
    const [, name, quoted, plain = ""] = ASSIGNMENT.exec(line) ?? [];
    if (name) values.set(name, quoted ?? plain);
    return line;
  });
  return filled.join("\n");
}

const RELATIVE_IMPORT = /\b(?:(?:from|import|require)\s*\(?\s*["'](?=\.)|require_relative\s*\(?["'])([^"'\n]+)["']/g;
const PYTHON_IMPORT = /^[ \t]*(?:from +([\w.]+) +import +(\w*)|import +([\w.]+))/gm;

/** For each import of a script, the files that it may mean. */
function importsIn(text: string, path: string): string[][] {
  const beside = (name: string): string => posix.join(path, "..", name);
  if (!path.endsWith(".py"))
    return [...text.matchAll(RELATIVE_IMPORT)].map(([, name = ""]) => [
      ...["", ".js", ".ts", ".rb", "/index.js", "/index.ts"].map((ending) => beside(name + ending)),
      beside(name.replace(/js$/, "ts")),
    ]);
  return [...text.matchAll(PYTHON_IMPORT)].map(([, from, member, whole = ""]) => {
    const module = (from ?? whole).replaceAll(".", "/");
    const names = [`${module}/${member}.py`, `${module}.py`, `${module}/__init__.py`];
    return [...names.map(beside), ...names];
  });
}

/** What a script imports from among the project's tools. Whatever else it imports may be the code that it checks. */
export async function helpersOf(text: string, path: string, source: TextSource): Promise<string[]> {
  const helpers: string[] = [];
  for (const candidates of isTooling(path) ? importsIn(text, path) : []) {
    for (const candidate of candidates.filter((each) => isTooling(each) && !/^(\/|\.\.)/.test(each)))
      if ((await source.read(candidate)) !== undefined) helpers.push(candidate);
  }
  return helpers;
}
