import { didYouMean, nearMiss } from "../text/spelling.ts";
import type { Command } from "./model.ts";
import { type Call, callsIn, targetsOf } from "./programs.ts";
import { withoutQuoted } from "./tool.ts";

/** What the machine says, so that linting itself stays pure. Paths are from the working directory. */
export interface Machine {
  fileState(path: string): "missing" | "not-executable" | "executable";
  isInstalled(program: string): boolean;
  /** None if there is no package.json that can be read. */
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
const ALWAYS_SUCCEEDS = /^(true|:|echo|printf)$/;

/** Programs that exit 0 although they found something, each with what to write in its place. */
const LENIENT: [RegExp, string][] = [
  [/^(gofmt|goimports|gofumpt)\b.* -l\b(?!.* -d\b)/, 'Write test -z "$(gofmt -l .)".'],
  [/^((npx|pnpm|yarn) )?prettier\b(?!.* (--check|-c|--list-different|-l)\b)/, "Add --check, in place of any --write."],
  [/^(black|isort|ruff format|cargo fmt)( |$)(?!.*(--check|-c\b))/, "Add --check."],
  [/^terraform fmt\b(?!.*-check)/, "Add -check."],
  [/^go fmt\b/, 'Write test -z "$(gofmt -l .)".'],
  [/^git diff\b(?!.*--(exit-code|quiet|check))/, "Add --exit-code."],
  [/^find\b.* -exec .* \\?;$/, "End -exec with {} + so that find passes a failure on."],
  [/ --exit-zero\b| --exit-code[ =]0\b/, "Remove that option."],
];

function neverFails(command: Command, calls: Call[]): string | undefined {
  const last = calls.at(-1);
  if (!last) return undefined;
  const text = last.words.join(" ");
  const succeeds = ALWAYS_SUCCEEDS.test(last.words[0] ?? "") || text === "exit 0";
  // An earlier step can still fail a script, a chain of &&, or a command that calls exit.
  const failsEarlier =
    calls.slice(0, -1).some(({ words }) => /^(exit|set)$/.test(words[0] ?? "")) ||
    (command.isScript && calls.some(({ after }) => after === ";"));
  if (failsEarlier || /(^|[;&|]\s*)!/.test(withoutQuoted(command.text))) return undefined;
  if (succeeds && last.after === "||")
    return `It ends in "|| ${last.words[0] === "exit" ? text : last.words[0]}", so it exits 0 on a violation. Remove that, or end with exit 1; for a check that must not block, set Severity: advisory.`;
  if (succeeds && (last.after === "" || last.after === ";"))
    return `It ends in "${last.words[0]}", so it always exits 0. End it with the command that checks the rule.`;
  if (last.after === "|" && /^(tee|cat|head|tail|sort|wc)$/.test(last.words[0] ?? "")) {
    return `Only the last command of a pipe decides, and "${last.words[0]}" exits 0 on a violation. Start with "set -o pipefail;".`;
  }
  const cure = last.after === "$(" ? undefined : LENIENT.find(([pattern]) => pattern.test(text))?.[1];
  return cure && `"${text}" exits 0 on a violation, so it cannot fail. ${cure}`;
}

function packageScriptOf({ words: [program = "", verb, name], words }: Call): string | undefined {
  if (words.some((word) => /^(-w|-r|-C|--(workspaces?|prefix|filter|if-present|recursive|dir))(=|$)/.test(word)))
    return undefined;
  if (program === "npm" && verb === "test") return verb;
  return /^p?npm$/.test(program) && /^run(-script)?$/.test(verb ?? "") && /^\w[\w:.-]*$/.test(name ?? "")
    ? name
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
  const leniency = neverFails(command, calls);
  if (leniency) remarks.push({ severity: "warning", message: leniency, defeats: true });
  const typographic = withoutQuoted(command.text).match(/[“”‘’]|(?<=\s)[–—](?=\w)/g);
  if (typographic) {
    const what = /[–—]/.test(typographic.join("")) ? "a typographic dash" : "curly quotes";
    const message = `The command has ${what} (${[...new Set(typographic)].join(" ")}), which bash takes for ordinary letters. Type straight quotes and hyphens.`;
    remarks.push({ severity: "warning", message, defeats: false });
  }
  return remarks;
}
