import { callsOfScript, programName, withoutLaunchers } from "../../harness/launchers.ts";
import type { Call } from "../../harness/shell-calls.ts";

// `Blocks: new` must see all findings. These are the ways in which a script lets an old fault hide a new one.

const CHECKS_NOTHING =
  /^(echo|printf|set|export|unset|true|false|:|exit|return|test|\[|mkdir|rm|cp|mv|ln|touch|chmod|ls|cat|pwd|which|command|source|\.|trap|shift|sleep|cd|pushd|popd)( |$)|^\S+( \S+)? (install|ci|sync|init|download|generate|use|enable|fetch|--version)( |$)/;
const SEARCHES = /^([ef]?grep|rg|git (grep|diff)|diff) (?!-\w*q)/;
const STOPS_AT_A_FAILURE = /^\s*set +-\w*e|^#!.* -\w*e|errexit|\|\| *exit\b/m;
const GOES_ON = /\|\|(?!.*\bexit\b)|^\s*if\s/;
const CUTS_OUTPUT = /\|\s*(head|tail)\b(?! +(-n *)?\+)/;

function textOf(words: string[]): string {
  const [program = "", ...rest] = withoutLaunchers(words);
  return [programName(program) || program, ...rest].join(" ");
}

/** Whether a call of a program that is not known as a checker may be one, in a row that ends at its first failure. */
export function isLinkOfChain(calls: Call[], index: number, script: string, isTask: boolean): boolean {
  const { words = [], after = "" } = calls[index] ?? {};
  if (/^(\||\$\(|`)$/.test(after) || CHECKS_NOTHING.test(textOf(words))) return false;
  const end = calls.findIndex((call, at) => at > index && call.after !== "|");
  const [piped, next] = [calls.slice(index + 1, end === -1 ? undefined : end), calls[end]];
  // It only lists the files for a tool.
  if (piped.some((call) => call.words[0] === "xargs")) return false;
  // Any other word of a longer script may be a function of its own that only logs.
  return (
    isTask ||
    after === "&&" ||
    next?.after === "&&" ||
    (SEARCHES.test(textOf(words)) && STOPS_AT_A_FAILURE.test(script))
  );
}

/** Whether a script ends a loop at the first failure, or cuts its output short. */
export function stopsEarly(script: string): boolean {
  const variables = [...script.matchAll(/\bfor (\w+) in\b|\bread(?: -\S+)* (\w+)/g)].map(([, a, b]) => a ?? b);
  const checksAnItem = (words: string[]): boolean =>
    variables.some((name) => new RegExp(`\\$\\{?${name}\\b`).test(words.join(" "))) &&
    !CHECKS_NOTHING.test(textOf(words));
  const mayEndLoop = (line: string): boolean => !GOES_ON.test(line) && callsOfScript(line).some(checksAnItem);
  const shown = script.replace(/\$\([^()]*\)/g, "");
  return (
    CUTS_OUTPUT.test(shown) ||
    (STOPS_AT_A_FAILURE.test(script) && shown.replaceAll("\\\n", " ").split("\n").some(mayEndLoop))
  );
}
