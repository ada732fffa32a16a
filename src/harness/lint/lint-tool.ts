import type { Command } from "../../model/constraint.ts";
import { hasScriptEnding, isInPackages, roleOf } from "../../project/file-roles.ts";
import { readInvocation } from "../../project/invocation.ts";
import { type Call, readShell } from "../../project/shell/calls.ts";
import { isUnknown, ROOT } from "../../project/shell/words.ts";
import { scriptThatMustExist } from "../../project/tasks/package-scripts.ts";
import { didYouMean, nearMiss } from "../../text/spelling.ts";
import { withoutQuoted } from "../tool/read-tool.ts";
import { leniencyOf } from "./lint-exit-code.ts";

/** Facts about the machine, handed in so that linting itself reads no file. Paths are from the working directory. */
export interface Machine {
  fileState(path: string): "missing" | "not-executable" | "executable";
  isInstalled(program: string): boolean;
  /** None if there is no package.json. */
  packageScripts: string[] | undefined;
}

export interface LintMessage {
  severity: "error" | "warning";
  message: string;
  /** The constraint is not really enforced while this stands. */
  defeats: boolean;
  /** By default, the line of the constraint's heading. */
  line?: number;
}

export const error = (message: string): LintMessage => ({ severity: "error", message, defeats: true });
export const warning = (message: string, defeats = false): LintMessage => ({ severity: "warning", message, defeats });

const BUILT_IN =
  /^(\.|:|\[|auto-enforcer|break|cd|command|continue|declare|echo|eval|exec|exit|export|false|let|local|mapfile|popd|printf|pushd|pwd|read|readarray|return|set|shift|shopt|source|test|trap|true|type|ulimit|umask|unset|wait)$/;
const ASSERTS = ["no-match", "contains", "exists", "changed", "dependencies", "size", "references"];

function packageScriptFault(words: string[], { packageScripts }: Machine): string | undefined {
  const name = scriptThatMustExist(words);
  if (!name || !packageScripts || packageScripts.includes(name)) return undefined;
  return `package.json has no script "${name}".${didYouMean(nearMiss(name, packageScripts)) || " Add it, or correct the name."}`;
}

function assertFault(words: string[], isMissing: (path: string) => boolean): string | undefined {
  const [program, verb, name = "", ...rest] = words;
  if (program !== "auto-enforcer" || verb !== "assert") return undefined;
  if (!ASSERTS.includes(name))
    return `There is no assert "${name}".${didYouMean(nearMiss(name, ASSERTS)) || ` Use one of ${ASSERTS.join(", ")}.`}`;
  if (rest.length === 0) return `assert ${name} is given nothing to check. See "auto-enforcer assert ${name} --help".`;
  if (name === "size" && !rest.some((word) => word.startsWith("--max-")))
    return "assert size has no budget. Add --max-lines or --max-tokens.";
  const list = rest.includes("--from") ? rest[rest.indexOf("--from") + 1] : undefined;
  // A list outside the project is checked out only where the harness runs.
  return list && !/^[./]*\/|\$/.test(list) && isMissing(list)
    ? `The list ${list} does not exist. Correct the path, or add it.`
    : undefined;
}

const isLiteral = (word: string): boolean => !/^[-~]|[*?{]/.test(word) && !isUnknown(word) && !word.startsWith(ROOT);
const missingScript = (path: string): LintMessage =>
  error(`${path} does not exist. Correct the path, or add the script.`);

function lintProgram(program: string, machine: Machine): LintMessage | undefined {
  if (!program.includes("/")) {
    if (BUILT_IN.test(program) || machine.isInstalled(program)) return undefined;
    return warning(
      `"${program}" is not installed here. Install it wherever the harness runs, or the constraint fails.`,
    );
  }
  const state = machine.fileState(program);
  if (state === "executable") return undefined;
  if (state === "not-executable")
    return error(
      `${program} is not executable. Run "chmod +x ${program}" and commit it, or put its interpreter first.`,
    );
  return isInPackages(program) || /^\/|(^|\/)(target|build|dist)\//.test(program)
    ? warning(`${program} does not exist. Correct the path, or install or build it before the harness runs.`)
    : missingScript(program);
}

/** The project's scripts that a call hands to an interpreter or a launcher. */
function scriptsHandedOn(words: string[]): string[] {
  const { scripts, named } = readInvocation(words);
  const run = words.includes("-m") ? [] : scripts.filter(({ word, isShell }) => isShell || hasScriptEnding(word));
  const launched = named.filter(
    (word) => hasScriptEnding(word) && roleOf(word) === "tooling" && /^[\w./-]+$/.test(word),
  );
  return [...run.map(({ word }) => word), ...launched].filter((path) => path !== words[0] && !isInPackages(path));
}

function lintCall({ words, folder }: Call, machine: Machine): LintMessage[] {
  const [program = ""] = words;
  // After a cd, paths start somewhere else.
  const isHere = folder === ".";
  const isMissing = (path: string): boolean => isHere && isLiteral(path) && machine.fileState(path) === "missing";
  const ofProgram = isLiteral(program) && (isHere || !program.includes("/")) && lintProgram(program, machine);
  const faults = [assertFault(words, isMissing), isHere && packageScriptFault(words, machine)];
  const absent = scriptsHandedOn(words).filter(isMissing).map(missingScript);
  return [...(ofProgram ? [ofProgram] : []), ...absent, ...faults.flatMap((fault) => (fault ? error(fault) : []))];
}

export function lintCommand(command: Command, machine: Machine): LintMessage[] {
  const calls = readShell(command.text, { exitsOnError: command.isScript }).calls;
  const messages = calls.flatMap((call) => lintCall(call, machine));
  const leniency = leniencyOf(command, calls);
  if (leniency) messages.push(warning(leniency.message, leniency.isWhole));
  const typographic = withoutQuoted(command.text).match(/[“”‘’]|(?<=\s)[–—](?=\w)/g);
  if (typographic) {
    const what = /[–—]/.test(typographic.join("")) ? "a typographic dash" : "curly quotes";
    const message = `The command has ${what} (${[...new Set(typographic)].join(" ")}), which bash takes for ordinary letters. Type straight quotes and hyphens.`;
    messages.push(warning(message));
  }
  return messages;
}
