import { posix } from "node:path";
import { type CodingAgent, RUNS_HOOK, TIMEOUT_SECONDS } from "../../model/coding-agents.ts";
import { shellQuote } from "../../text/phrases.ts";

/** Whether an entry of a settings file runs the hook for the harness in `folder`, from the root. */
export function runsHookFor(entry: unknown, folder: string): boolean {
  const text = JSON.stringify(entry);
  const named = [...text.matchAll(/--working-directory[ =](?:'([^']*)'|\\"(.*?)\\"|([^\s"]+))/g)];
  const folders = named.map((match) => posix.resolve("/", match.slice(1).join("")));
  return RUNS_HOOK.test(text) && (named.length > 0 ? folders : ["/"]).includes(posix.resolve("/", folder));
}

/** How earlier releases found the program. A new work tree has no packages, so there it found none. */
export const FORMER_LAUNCHER =
  '"$(command -v "$(git rev-parse --show-toplevel)/node_modules/.bin/auto-enforcer" || echo auto-enforcer)"';

/**
 * A shell word for the copy that is installed in one of `packages`, in this work tree or else in the main one. Failing
 * that it is the one on PATH. Nothing is downloaded.
 */
export function hookLauncher(packages: string[]): string {
  const roots = ["$(git rev-parse --show-toplevel)", "$(git rev-parse --git-common-dir)/.."];
  const escaped = packages.map((folder) => posix.join(folder, "node_modules/.bin").replace(/["$`\\]/g, "\\$&"));
  const folders = roots.flatMap((root) => escaped.map((folder) => `${root}/${folder}`));
  return `"$(PATH="${folders.join(":")}"; command -v auto-enforcer || echo auto-enforcer)"`;
}

/** One serves all of a project's harnesses. If the program is missing, the end of the turn says so. */
export function startCommand(name: string, launcher: string): string {
  return `${launcher} hook --agent ${name} >/dev/null || true`;
}

/** The hook always exits with 0, so what follows `||` is reached only if it is not installed, or is too old. */
export function endCommand(
  name: string,
  agent: CodingAgent,
  launcher: string,
  folder: string,
  install: string,
): string {
  const flags = [
    `--agent ${name}`,
    `--time-limit ${TIMEOUT_SECONDS.end}s`,
    folder && `--working-directory ${shellQuote(folder)}`,
  ];
  const advice = `Auto-Enforcer did not check this turn. Install it with: ${install}`;
  const tell = agent.showsMessages
    ? shellQuote(JSON.stringify({ systemMessage: advice }))
    : `${shellQuote(advice)} >&2`;
  return `${launcher} hook ${flags.filter(Boolean).join(" ")} || echo ${tell}`;
}
