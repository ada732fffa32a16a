import { withoutQuoted } from "../../harness/read-tool.ts";
import { joinFolders } from "../project-files.ts";
import type { RunStep } from "./job-runs.ts";

/** A part of a step that can run by itself. */
export interface StepCommand {
  command: string;
  folder: string;
  env: Record<string, string>;
}

const CONTROL_FLOW = /(^|[;&|]\s*)(if|for|while|until|case|function|trap)\s|<<|[{(]\s*$|^\s*set \+e/m;
const SEPARATOR = /\s*(?:&&|;)\s*(?=(?:[^"']|"[^"]*"|'[^']*')*$)/;
/** Where a log is kept makes no difference to the verdict, and behind `tee` it would hide it. */
const KEEPS_LOG = /(\s+2>&1)?\s*(\|&?\s*tee\s[^|;&]*|\s>>?\s*[^\s|;&)]+(\s+2>&1)?)$/;
/** A part of the tests is not the tests. */
const SHARD = /\s--(shard|partition|splits)[= ]\S*(\$\{\{.*?\}\}\S*)*/g;

function withoutComment(line: string): string {
  return /["']/.test(line) ? line : line.replace(/(^|\s)#.*/, "");
}

/** Splits a step at its lines and at `&&` and `;`, and follows its `cd` and `export`. A script with branches stays whole. */
export function commandsOf({ script = "", ...step }: RunStep): StepCommand[] {
  let { folder, env } = step;
  const source = script
    .replace(/^\s*#.*\n?/gm, "")
    .replace(/[ \t]*\\\n\s*/g, " ")
    .trim();
  const lines = source
    .replace(/(&&|\|)[ \t]*\n\s*/g, "$1 ")
    .split("\n")
    .map(withoutComment);
  const hasOpenQuote = lines.some((line) => /["']/.test(withoutQuoted(line).replaceAll('""', "")));
  if (CONTROL_FLOW.test(withoutQuoted(source)) || hasOpenQuote) return [{ command: source, folder, env }];

  const parts = lines.flatMap((line) => (/\|\||[({]/.test(withoutQuoted(line)) ? line : line.split(SEPARATOR)));
  const entered: string[] = [];
  return parts.flatMap((part): StepCommand[] => {
    const command = part.trim();
    const target = /^(?:cd|pushd) +["']?([^"']+)["']?$/.exec(command)?.[1];
    const [, name, value = ""] = /^export (\w+)=["']?([^"']*)["']?$/.exec(command) ?? [];
    if (command === "popd" || target === "-") folder = entered.pop() ?? folder;
    else if (target) {
      entered.push(folder);
      folder = joinFolders(folder, target);
    } else if (name) env = { ...env, [name]: value };
    else if (command && !/^set [-+]/.test(command)) return [{ command, folder, env }];
    return [];
  });
}

/** A check, less what only serves the job that it stood in, and with the job's plain variables written out. */
export function forLocalUse({ command, env }: StepCommand): string {
  const plainValue = (name: string): string | undefined =>
    /^[\w ./:=,@+-]*$/.test(env[name] ?? "$") ? env[name] : undefined;
  const filled = command.replace(/\$\{(\w+)\}|\$(\w+)/g, (whole, braced, bare) => plainValue(braced ?? bare) ?? whole);
  // An expression that stood for nothing leaves two spaces.
  const tidy = /["']/.test(filled) ? filled : filled.replace(/ {2,}/g, " ");
  return command.includes("\n")
    ? filled
    : tidy
        .replace(SHARD, "")
        .replace(KEEPS_LOG, "")
        .replace(/( --)? *$/, "");
}
