import type { SyntaxNode } from "unbash";
import { pathOf, ROOT, type ShellScope, UNKNOWN } from "./words.ts";

// What is known while a script is read, and how the shell's own commands change it.

/** One simple command of a script, with its variables filled in. */
export interface Call {
  words: string[];
  /** As it is written. */
  text: string;
  folder: string;
  /** The values that it is given in its environment. */
  environment: string[];
  /** The file or the text on its standard input. */
  inputFiles: string[];
  inputText?: string;
  /** The operator before it. */
  after: ";" | "&&" | "||" | "|";
  /** Its output becomes a word of a later call. */
  isSubstituted?: boolean;
  /** The calls of one pipeline or loop, with their substitutions, share this number. */
  statement: number;
  isNegated?: boolean;
  /** It only chooses a branch of an `if`, and no branch fails. */
  isOnlyCondition?: boolean;
  isInLoop?: boolean;
  /** If it finds a fault, the later calls below this index may not be made. */
  skipsUpTo: number;
  /** All that could keep it from running, or keep its failure from failing the script. */
  waysOut: string[];
}

export interface ShellFunction {
  body: SyntaxNode;
  source: string;
  state: "unused" | "active" | "used";
}

export interface Reader {
  calls: Call[];
  functions: Map<string, ShellFunction>;
  statement: number;
  exitsOnError: boolean;
  failsWithPipe?: boolean;
  /** The ways out that all later calls have: a `set +e`, each `exit 0`, and each `return` of the open function. */
  waysOut: Record<"setting" | "exits" | "returns", string[]>;
  isComplete: boolean;
}

export interface Context extends Pick<Call, "after" | "isSubstituted" | "isNegated" | "isInLoop" | "waysOut"> {
  reader: Reader;
  scope: ShellScope;
  source: string;
  /** Its exit code is looked at, so `-e` does not end the script. */
  isTested?: boolean;
}

export const fails = ({ words: [program = "", code], after }: Call): boolean =>
  program === "false" || (/^(exit|return)$/.test(program) && (code ? code !== "0" : after === "||"));

function changeFolder([program, ...rest]: string[], scope: ShellScope): void {
  const { variables, folder } = scope;
  const stack = variables.get("DIRSTACK") ?? [];
  const target = program === "popd" ? stack[0] : rest.find((word) => !/^-./.test(word));
  if (program !== "cd")
    variables.set("DIRSTACK", program === "popd" ? stack.slice(1) : [`${ROOT}/${folder}`, ...stack]);
  scope.folder = pathOf((target === "-" ? variables.get("OLDPWD")?.[0] : target) ?? UNKNOWN, folder) ?? "**";
  variables.set("OLDPWD", [`${ROOT}/${folder}`]);
}

/** Does what a built-in command does to the shell itself. */
export function applyBuiltIn(call: Call, { reader, scope, waysOut }: Context): void {
  const [program = "", ...rest] = call.words;
  const options = rest.join(" ");
  if (/^(cd|pushd|popd)$/.test(program)) changeFolder(call.words, scope);
  if (program === "shift") scope.positionals = scope.positionals?.slice(Number(rest[0] ?? 1));
  const sign = program === "set" ? /(?:^| )([-+])(?:[a-z]*e|o errexit)/.exec(options)?.[1] : undefined;
  if (sign) reader.exitsOnError = sign === "-";
  if (sign) reader.waysOut.setting = sign === "+" ? ['"set +e"'] : [];
  if (program === "set" && options.includes("pipefail")) reader.failsWithPipe = !/\+\w*o pipefail/.test(options);
  const endsWell = /^(exit|return)$/.test(program) && !fails(call);
  const takesOver = (program === "exec" && rest.length > 0) || (program === "trap" && /\bexit 0\b/.test(options));
  const later = program === "return" ? reader.waysOut.returns : reader.waysOut.exits;
  if (endsWell || takesOver) later.push([`"${call.text}"`, ...waysOut].join(" under "));
}
