import { shellQuote } from "../text/phrases.ts";

/**
 * What bash reads before a command. The handler notes a missing program where `!` or a pipe would hide it. It is
 * not passed on to scripts, which may well try a program and fall back on another.
 */
export function startUpScript(missingFile: string, usersOwn: string | undefined): string {
  return `exec 2>&1
${usersOwn ? `BASH_ENV=${shellQuote(usersOwn)}; [ ! -r "$BASH_ENV" ] || . "$BASH_ENV"` : "unset BASH_ENV"}
command_not_found_handle() {
  printf '%s\\n' "$1" >> ${shellQuote(missingFile)}
  printf '%s: command not found\\n' "$1" >&2
  return 127
}
`;
}

// The handler is not called for a name with a slash, nor by find, xargs and env, nor at all by macOS's bash 3.
const COMPLAINT =
  /^(?:\S*bash(?:\.exe)?(?:: line \d+)?|find|xargs|env|timeout): (?:failed to run command )?['‘]?(.+?)['’]?: (?:No such file or directory|command not found|cannot execute: required file not found)$/;
const BEFORE_A_PROGRAM =
  /(^|[\n|&;({!]|\b(then|do|else|if|while|until|bash|env|-?exec(dir)?|timeout \S+|xargs( +-\S+( +(\d+|\{\}))?)*))\s*(\w+=\S*\s+)*["']?$/;

/** The program that a line of output says is missing, if the command itself tried to run it. */
export function missingProgramIn(line: string, command: string): string | undefined {
  const program = line.length < 500 ? COMPLAINT.exec(line)?.[1] : undefined;
  if (!program) return undefined;
  const pieces = command.split(program).slice(0, -1);
  return pieces.some((before) => BEFORE_A_PROGRAM.test(before.slice(-200))) ? program : undefined;
}
