import type { Command } from "../../model/constraint.ts";
import { didYouMean, nearMiss } from "../../text/spelling.ts";
import { withoutQuoted } from "../read-tool.ts";
import { type Call, callsIn, targetsOf } from "../shell-calls.ts";
import { leniencyOf } from "./lint-exit-code.ts";

/** What the machine says, so that linting itself stays pure. Paths are from the working directory. */
export interface Machine {
  fileState(path: string): "missing" | "not-executable" | "executable";
  isInstalled(program: string): boolean;
  /** None if there is no package.json. */
  packageScripts: string[] | undefined;
}

export interface Remark {
  severity: "error" | "warning";
  message: string;
  /** The constraint is not really enforced while this stands. */
  defeats: boolean;
}

const BUILT_IN =
  /^(\.|:|\[|auto-enforcer|break|cd|command|continue|declare|echo|eval|exit|export|false|let|local|mapfile|popd|printf|pushd|pwd|read|readarray|return|set|shift|shopt|source|test|trap|true|type|ulimit|umask|unset|wait)$/;

const ASSERTS = ["no-match", "contains", "exists", "changed", "dependencies", "size", "references"];

function packageScriptOf({ words }: Call): string | undefined {
  if (words.some((word) => /^(-w|-r|-C|--(workspaces?|prefix|filter|if-present|recursive|dir))(=|$)/.test(word)))
    return undefined;
  const [program = "", verb = "", name = ""] = words.filter((word) => !/^(-s|--silent)$/.test(word));
  if (program === "npm" && verb === "test") return verb;
  return /^p?npm$/.test(program) && /^run(-script)?$/.test(verb) && /^\w[\w:.-]*$/.test(name) ? name : undefined;
}

function assertFault(
  { words: [program, verb, name = "", ...rest] }: Call,
  isMissing: (path: string) => boolean,
): string | undefined {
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

function lintCalls(calls: Call[], machine: Machine): Remark[] {
  const error = (message: string): Remark => ({ severity: "error", message, defeats: true });
  // After a cd, paths start somewhere else.
  const firstCd = calls.findIndex(({ words }) => /^(cd|pushd)$/.test(words[0] ?? ""));
  return calls.flatMap((call, index) => {
    const knowsPlace = firstCd === -1 || index < firstCd;
    const { programs, script } = targetsOf(call);
    const remarks = programs.flatMap((program): Remark[] => {
      if (!program.includes("/")) {
        if (BUILT_IN.test(program) || machine.isInstalled(program)) return [];
        return [
          {
            severity: "warning",
            message: `"${program}" is not installed here. Install it wherever the harness runs, or the constraint fails.`,
            defeats: false,
          },
        ];
      }
      const state = knowsPlace ? machine.fileState(program) : "executable";
      if (state === "not-executable")
        return [
          error(`${program} is not executable. Run "chmod +x ${program}" and commit it, or put its interpreter first.`),
        ];
      if (state === "executable") return [];
      const isInstalledLater = /^\/|(^|\/)(node_modules|\.?venv|vendor|target|build|dist)\//.test(program);
      const message = `${program} does not exist. Correct the path, or ${isInstalledLater ? "install or build it before the harness runs" : "add the script"}.`;
      return [isInstalledLater ? { severity: "warning", message, defeats: false } : error(message)];
    });
    if (knowsPlace && script && machine.fileState(script) === "missing")
      remarks.push(error(`${script} does not exist. Correct the path, or add the script.`));
    const fault = assertFault(call, (path) => knowsPlace && machine.fileState(path) === "missing");
    if (fault) remarks.push(error(fault));
    const name = knowsPlace ? packageScriptOf(call) : undefined;
    if (name && machine.packageScripts && !machine.packageScripts.includes(name)) {
      remarks.push(
        error(
          `package.json has no script "${name}".${didYouMean(nearMiss(name, machine.packageScripts)) || " Add it, or correct the name."}`,
        ),
      );
    }
    return remarks;
  });
}

export function lintCommand(command: Command, machine: Machine): Remark[] {
  const calls = callsIn(command.text);
  const remarks = lintCalls(calls, machine);
  const leniency = leniencyOf(command, calls);
  if (leniency) remarks.push({ severity: "warning", message: leniency.message, defeats: leniency.isWhole });
  const typographic = withoutQuoted(command.text).match(/[“”‘’]|(?<=\s)[–—](?=\w)/g);
  if (typographic) {
    const what = /[–—]/.test(typographic.join("")) ? "a typographic dash" : "curly quotes";
    const message = `The command has ${what} (${[...new Set(typographic)].join(" ")}), which bash takes for ordinary letters. Type straight quotes and hyphens.`;
    remarks.push({ severity: "warning", message, defeats: false });
  }
  return remarks;
}
