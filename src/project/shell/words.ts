import { posix } from "node:path";
import { expand as expandBraces } from "brace-expansion";
import type { ParameterExpansionPart, ParsedScript, Word, WordPart } from "unbash";

// What a shell word stands for, as far as the script itself says. Private-use characters stand for the rest.

/** A value that is only known when the script runs. */
export const UNKNOWN = "\ue000";
/** One of the script's own arguments, which are read where the script is called. */
export const ARGUMENT = "\ue001";
/** The repository's root, in a path that holds whatever the current folder. */
export const ROOT = "/\ue002";

const MOST_VALUES = 500;
const LONGEST_VALUE = 20_000;

export interface ShellScope {
  /** From the root, which is ".". It is a glob where it is not wholly known. */
  folder: string;
  /** Each value that a variable may hold, and each element of an array. */
  variables: Map<string, string[]>;
  /** `$1`, `$2` and so on. Undefined for the script's own. */
  positionals?: string[];
}

/** Reads the calls of a substitution, and gives what it prints. */
type Substitute = (script: ParsedScript | undefined) => string[];

export function isUnknown(word: string): boolean {
  return word.includes(UNKNOWN) || word.includes(ARGUMENT);
}

/** A word with a star for each part that is not known. */
export function asGlob(word: string): string {
  return word.replace(/[\ue000\ue001]+/g, "*");
}

/** The path or glob, from the root, that a word names from `folder`. Undefined if it leaves the repository. */
export function pathOf(word: string, folder: string): string | undefined {
  if (/^[/~]/.test(word) && !word.startsWith(ROOT)) return undefined;
  const startsAnywhere = /^[\ue000\ue001](\/\.\.?)*(\/|$)/;
  const path = startsAnywhere.test(word)
    ? posix.join("**", word.replace(startsAnywhere, ""))
    : posix.join(word.startsWith(ROOT) ? "." : folder, word.replace(ROOT, "."));
  return /^\.\.(\/|$)/.test(path) ? undefined : asGlob(path).replace(/\/$/, "");
}

function valuesOf(name: string, { folder, variables, positionals }: ShellScope): string[] | undefined {
  if (name === "PWD") return [posix.join(ROOT, folder)];
  if (name === "@" || name === "*") return positionals ?? [ARGUMENT];
  if (!/^[1-9]\d*$/.test(name)) return variables.get(name);
  return positionals ? positionals.slice(Number(name) - 1, Number(name)) : [ARGUMENT];
}

function expandParameter(part: ParameterExpansionPart, scope: ShellScope, substitute: Substitute): string[] {
  const { parameter, operation, prefix, text } = part;
  const values = prefix ? undefined : valuesOf(parameter, scope);
  if (!operation) return values ?? [UNKNOWN];
  if (text.endsWith("%/*}")) return values?.map((value) => posix.dirname(value)) ?? [UNKNOWN];
  if (operation.type !== "Default") return [UNKNOWN];
  const fallback = expandWord(operation.operand, scope, substitute);
  if (operation.operator.endsWith("?")) return values ?? [UNKNOWN];
  if (operation.operator.endsWith("+")) return fallback;
  const known = values?.filter((value) => value && !isUnknown(value)) ?? [];
  if (known.length > 0) return known;
  if (operation.operator.endsWith("=") && fallback.length > 0) scope.variables.set(parameter, fallback);
  return fallback.length > 0 ? fallback : (values ?? [UNKNOWN]);
}

function expandPart(part: WordPart, scope: ShellScope, substitute: Substitute, isQuoted: boolean): string[] {
  const split = (values: string[]): string[] => (isQuoted ? values : values.flatMap((value) => value.split(/\s+/)));
  switch (part.type) {
    case "DoubleQuoted":
    case "LocaleString":
      return expandParts(part.parts, scope, substitute, true);
    case "SimpleExpansion":
      return split(valuesOf(part.text.slice(1), scope) ?? [UNKNOWN]);
    case "ParameterExpansion":
      return split(expandParameter(part, scope, substitute));
    case "CommandExpansion":
    case "ProcessSubstitution":
      return split(substitute(part.script));
    case "BraceExpansion":
      return part.text.includes("$") ? [UNKNOWN] : expandBraces(part.text, { max: MOST_VALUES });
    case "ArithmeticExpansion":
      return ["1"];
    case "ExtendedGlob":
      return [part.text];
    default:
      return [part.value];
  }
}

export function expandParts(
  parts: readonly WordPart[],
  scope: ShellScope,
  substitute: Substitute,
  isQuoted: boolean,
): string[] {
  let words = [""];
  for (const part of parts) {
    const values = expandPart(part, scope, substitute, isQuoted);
    if (values.length > 0) words = words.flatMap((start) => values.map((value) => start + value));
    // A few lines of shell can double a value until no memory is left.
    if (words.length > MOST_VALUES || words.some((word) => word.length > LONGEST_VALUE)) words = [UNKNOWN];
  }
  return words;
}

/** The words that one word becomes. Where a variable may hold several values, it becomes all of them. */
export function expandWord(word: Word, scope: ShellScope, substitute: Substitute): string[] {
  const words = word.parts ? expandParts(word.parts, scope, substitute, false) : [word.value];
  return words.filter((each) => each !== "");
}

/** What one of the programs by which a script finds its own folder prints. */
export function outputOf([program, ...rest]: string[], folder: string): string[] {
  const operands = rest.filter((word) => !word.startsWith("-"));
  if (program === "dirname") return operands.map((path) => (path === UNKNOWN ? path : posix.dirname(path)));
  if (program === "realpath" || program === "readlink" || program === "echo") return operands;
  if (program === "pwd") return [posix.join(ROOT, folder)];
  if (program === "mktemp") return ["/tmp/temporary"];
  return program === "git" && rest.includes("--show-toplevel") ? [ROOT] : [UNKNOWN];
}
