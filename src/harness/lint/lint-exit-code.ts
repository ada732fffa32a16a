import type { Command } from "../../model/constraint.ts";
import type { Call } from "../shell-calls.ts";

/** Programs that exit 0 although they found something, each with what to write in its place. */
const LENIENT: [RegExp, string][] = [
  [/^(go fmt\b|(gofmt|goimports|gofumpt)\b.* -l\b(?!.* -d\b))/, 'Write test -z "$(gofmt -l .)".'],
  [/^((npx|pnpm|yarn) )?prettier\b(?!.* (--check|-c|--list-different|-l)\b)/, "Add --check, in place of any --write."],
  [/^(black|isort|cargo fmt|ruff format(?!.*--diff))( |$)(?!.*(--check|-c\b))/, "Add --check."],
  [/^terraform fmt\b(?!.*-check)/, "Add -check."],
  [/^find\b.* -exec .* \\?;$/, "End -exec with {} + so that find passes a failure on."],
  [/ --exit-zero\b| --exit-code[ =]0\b/, "Remove that option."],
];

function swallowedAtEnd(command: Command, calls: Call[]): string | undefined {
  const last = calls.at(-1);
  const [program = ""] = last?.words ?? [];
  const text = last?.words.join(" ");
  const succeeds = /^(true|:|echo|printf)$/.test(program) || text === "exit 0";
  const earlier = calls.slice(0, -1).map(({ words }) => words.join(" "));
  if (earlier.some((each) => /^(exit|false)\b/.test(each)) || /\bif\s/.test(command.text)) return undefined;
  if (succeeds && last?.after === "||") {
    return `It ends in "|| ${program === "exit" ? text : program}", so it exits 0 on a violation. Remove that, or end with exit 1; for a check that must not block, set Severity: advisory.`;
  }
  const stopsEarly = earlier.length > 0 && (command.isScript || earlier.some((each) => each.startsWith("set -e")));
  if (succeeds && !stopsEarly && (last?.after === "" || last?.after === ";")) {
    return `It ends in "${program}", so it always exits 0. End it with the command that checks the rule.`;
  }
  if (last?.after === "|" && /^(tee|cat|head|tail|sort|wc)$/.test(program) && !/pipefail|^!/.test(command.text)) {
    return `Only the last command of a pipe decides, and "${program}" exits 0 on a violation. Start with "set -o pipefail;".`;
  }
  return undefined;
}

/** Why a command exits 0 on a violation, if it is known to. `isWhole`: no other part of it can fail either. */
export function leniencyOf(command: Command, calls: Call[]): { message: string; isWhole: boolean } | undefined {
  const swallowed = swallowedAtEnd(command, calls);
  if (swallowed) return { message: swallowed, isWhole: !command.isScript || calls.length <= 2 };
  for (const [index, { words, after }] of calls.entries()) {
    const text = words.join(" ");
    // Its output may be what is tested, and a formatter may be followed by a check that nothing changed.
    const isJudgedLater =
      after === "$(" ||
      calls.slice(index + 1).some((next) => next.after === "|" || /^(git|test|\[|diff)$/.test(next.words[0] ?? ""));
    const cure = isJudgedLater ? undefined : LENIENT.find(([pattern]) => pattern.test(text))?.[1];
    if (cure)
      return { message: `"${text}" exits 0 on a violation, so it cannot fail. ${cure}`, isWhole: calls.length === 1 };
  }
  return undefined;
}
