import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Environment } from "../model/settings.ts";
import { shellQuote } from "../text/phrases.ts";

/** Git's bash takes forward slashes, and reads a backslash as an escape. */
export function forBash(path: string): string {
  return process.platform === "win32" ? path.replaceAll("\\", "/") : path;
}

/**
 * Under `git commit --all`, what is about to be committed is in an index of its own, and `git diff --cached` must
 * show it. A variable would tie every repository to that index. So it is named, as a copy, only to the git commands
 * that read an index, and only when they run in this repository.
 */
function gitWithIndex(index: string, gitFolder: string, path: string): string {
  return `#!/usr/bin/env bash
PATH=${shellQuote(path)}
options=()
while [[ $1 == -* ]]; do
  case $1 in -C | -c | --git-dir | --work-tree | --namespace) options+=("$1"); shift ;; esac
  options+=("$1"); shift
done
case $1 in cat-file | checkout-index | diff | diff-files | diff-index | grep | ls-files | rev-parse | show | status | write-tree)
  [[ -z $GIT_INDEX_FILE && $(git "\${options[@]}" rev-parse --absolute-git-dir 2> /dev/null) -ef ${shellQuote(gitFolder)} ]] &&
    export GIT_INDEX_FILE=${shellQuote(index)} ;;
esac
exec git "\${options[@]}" "$@"
`;
}

interface Programs {
  cliPath: string;
  gitFolder: string;
  hiddenIndex: string | undefined;
}

/** Puts this very copy of the CLI on PATH, so that a Tool can call `auto-enforcer assert`. */
export function withOwnPrograms(
  env: Environment,
  scratch: string,
  { cliPath, gitFolder, hiddenIndex }: Programs,
): Environment {
  const folder = join(scratch, "bin");
  const install = (name: string, script: string): void => writeFileSync(join(folder, name), script, { mode: 0o755 });
  mkdirSync(folder);
  install(
    "auto-enforcer",
    `#!/bin/sh\nexec ${[process.execPath, cliPath].map(forBash).map(shellQuote).join(" ")} "$@"\n`,
  );
  if (hiddenIndex) {
    copyFileSync(hiddenIndex, join(scratch, "index"));
    install("git", gitWithIndex(join(scratch, "index"), gitFolder, env.PATH ?? ""));
  }
  return { ...env, PATH: [folder, env.PATH].filter(Boolean).join(delimiter) };
}
