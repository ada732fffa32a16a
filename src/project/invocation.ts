import { hasScriptEnding, isInPackages, isSettingsFile } from "./file-roles.ts";
import { isUnknown } from "./shell/words.ts";
import { isTaskRunner } from "./tasks/runners.ts";
import { IN_VIRTUAL_ENV, isChecker, programName, type Tool, type ToolCall, toolOf } from "./tools.ts";

/** What one call starts. Any of its words may be a program, so launchers such as `npx` need no list. */
export interface Invocation {
  /** The files that it plainly runs: its program, and the operand of an interpreter. */
  scripts: { word: string; isShell: boolean }[];
  /** Shell that it is given to run, as by `bash -c`. */
  inline?: string;
  /** An interpreter that reads its script from its standard input, or is handed it when it runs. */
  readsInput?: "shell" | "other";
  /** The well-known program that it ends in, with that program's words. */
  tool?: ToolCall;
  /** The words from a task runner on. */
  runner?: string[];
  /** All the other words, which it may run or only examine. */
  named: string[];
  /** The words after what may be a well-known program. They are most likely what it examines. */
  examined: string[];
  /** What was taken for a program stands after an option, and so may be only that option's value. */
  isUnsure?: boolean;
}

const SHELL = /^((ba|z|da|k|a)?sh|source|\.)$/;
const INTERPRETER = /^(node|tsx|ts-node|deno|bun|zx|python[\d.]*|ruby|perl|php|pwsh|Rscript|lua|elixir)$/;
const LEADS_TO_OPERAND = /^(--|-m|-[a-z]*c|-p|--eval|-[eux]+)$/;
const CONFIG_OPTION =
  /^--?([\w-]*(config|conf|rcfile|rules?|ruleset|rulesdir|baseline|policy|settings|suppress\w*|allow\w*|deny\w*)([-_](file|path|list|location))?|from|list|words|patterns|standard|project|(ignore|exclude)[-_](path|file|list|words|from))$/;
const LIST_FILE = /\.(txt|list|lst|cfg|ini|conf)$/;
const NAMES_NO_LIST =
  /^--?(in|input|out\w*|report\w*|log\w*|files?|path|source|src|target|check|require\w*|data|ignore|exclude|with-\w+|no-.*|strict|quiet|verbose|all|dry-run|diff|fix|warn\w*)$/;

const MOST_WORDS_OF_A_PROGRAM = 40;

const isOption = (word = ""): boolean => /^[-+]./.test(word);
const isOwnFile = (word: string): boolean =>
  word.includes("/") && !/^\/(usr|s?bin)\//.test(word) && !isInPackages(word);

/** Adds what an interpreter runs, and gives the number of its arguments that need no further look. */
function readInterpreter([program = "", ...rest]: string[], invocation: Invocation): number {
  const isShell = SHELL.test(programName(program));
  // Which options take a value is not known, so a word that looks like a script is taken for it.
  const isOperand = (word: string, before = ""): boolean =>
    !isOption(word) && word !== "run" && (hasScriptEnding(word) || !isOption(before) || LEADS_TO_OPERAND.test(before));
  const at = rest.findIndex((word, index) => isOperand(word, rest[index - 1]));
  const [options, operand] = [rest.slice(0, at), rest[at]];
  if (operand === undefined || operand === "-" || operand.includes("{}") || (isShell && options.includes("-s"))) {
    if (!rest.some((word) => /^(--version|-[vV])$/.test(word))) invocation.readsInput = isShell ? "shell" : "other";
    return 0;
  }
  if (isShell && options.some((option) => /^-[a-z]*c[a-z]*$/.test(option))) {
    invocation.inline = operand;
    invocation.named.push(...options);
    return at + 1;
  }
  const isModule = options.at(-1) === "-m";
  const isCode = !isShell && /^(-[cepr]|--eval|--print)$/.test(options.at(-1) ?? "") && !/^[\w./-]+$/.test(operand);
  if (!isCode) invocation.scripts.push({ word: isModule ? operand.replaceAll(".", "/") : operand, isShell });
  return 0;
}

/** The well-known program that starts at a word, if one does. */
function toolAt(words: string[], at: number): Tool | undefined {
  const [word = "", before = ""] = [words[at], words[at - 1]];
  const record = toolOf(words.slice(at, at + MOST_WORDS_OF_A_PROGRAM));
  if (!record || isChecker(record) || record.does === "runs tasks" || record.does === "searches") return record;
  // `scripts/test` is not the shell's test, and a word such as `sort` may be anyone's argument.
  const isProgram = !isOwnFile(word) && (at === 0 || before === "sudo" || before === "xargs");
  return isProgram ? record : undefined;
}

/** `isTask` says whether a word is the name of one of the project's tasks, which may be called like a program. */
export function readInvocation(words: string[], isTask = (_word: string): boolean => false): Invocation {
  const invocation: Invocation = { scripts: [], named: [], examined: [] };
  const [program = ""] = words;
  if (program === "eval") return { ...invocation, inline: words.slice(1).join(" ") };
  if (isOwnFile(program) || isUnknown(program)) invocation.scripts.push({ word: program, isShell: false });
  let others = invocation.named;
  for (let at = 0; at < words.length; at++) {
    const [word = "", before = ""] = [words[at], words[at - 1]];
    const rest = words.slice(at, at + MOST_WORDS_OF_A_PROGRAM);
    const record = toolAt(words, at);
    const isRunner = !record && isTaskRunner(rest) && !isOwnFile(word) && !isTaskRunner(rest.slice(1));
    const followsOption = isOption(before) && before !== "-m" && before !== "--";
    if (followsOption && (record || isRunner || isInterpreter(rest, at))) invocation.isUnsure = true;
    if (record) {
      invocation.tool = { record, words: words.slice(at) };
      const action = programName(word) === "find" ? words.findIndex((each) => /^-(exec|ok)(dir)?$/.test(each)) : -1;
      if (action > at) return readInvocation(words.slice(action + 1), isTask);
      if (record.does === "runs tasks") continue;
      const isOfVirtualEnv = IN_VIRTUAL_ENV.test(words.slice(0, at).join(" "));
      if (at === 0 || isOfVirtualEnv || !(followsOption || isTask(word))) return invocation;
      others = invocation.examined;
      others.push(word);
    } else if (isRunner) {
      return { ...invocation, runner: words.slice(at) };
    } else if (isInterpreter(rest, at)) {
      others = invocation.named;
      at += readInterpreter(word === "go" ? rest.slice(1) : rest, invocation);
    } else if (at > 0 && !invocation.scripts.some((script) => script.word === word)) others.push(word);
  }
  return invocation;
}

function isInterpreter([word = "", next = ""]: string[], at: number): boolean {
  const name = programName(word);
  if (isOwnFile(word) || (at > 0 && /^(\.|source)$/.test(name))) return false;
  // In `docker run node bash check.sh`, the first is only an image.
  const isFollowedByProgram = !isOwnFile(next) && (SHELL.test(next) || INTERPRETER.test(next) || isTaskRunner([next]));
  return (SHELL.test(name) || INTERPRETER.test(name) || (name === "go" && next === "run")) && !isFollowedByProgram;
}

/** The lists and configuration that a call passes by an option. */
export function filesPassedBy(words: string[], { tool, scripts }: Invocation): string[] {
  const parts = words.flatMap((word) => (word.startsWith("-") ? word.split(/=(.*)/s, 2) : word));
  const short = tool?.record.configOption;
  const takesConfigByC = !short && !/^(prints|prepares|asserts)$/.test(tool?.record.does ?? "");
  return parts.filter((value, index) => {
    const option = parts[index - 1] ?? "";
    // tsconfig.json selects the project, and is what tsc would have found by itself.
    if (value.startsWith("-") || !option.startsWith("-") || /(^|\/)tsconfig\.json$/.test(value)) return false;
    if (option === "--project") return value.endsWith(".json");
    if (CONFIG_OPTION.test(option) || short?.test(option)) return true;
    if (option === "-c")
      return takesConfigByC && !/\s/.test(value) && (isSettingsFile(value) || /(config|rc).*\.\w+$/.test(value));
    // Of a team's own script, any option may name a list.
    return !tool && scripts.length > 0 && LIST_FILE.test(value) && !NAMES_NO_LIST.test(option);
  });
}
