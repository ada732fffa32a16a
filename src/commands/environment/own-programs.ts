import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Checkout } from "../../change/checkout.ts";
import { shellQuote } from "../../text/phrases.ts";
import { forBash } from "../bash.ts";

/**
 * Under `git commit --all`, what is about to be committed is in an index of its own, and `git diff --cached` must
 * show it. A variable would point git at that index in every repository. So this wrapper hands a copy of it only to
 * the git commands that read an index, and only when they run in this repository.
 */
function gitWrapper(index: string, gitFolder: string, path: string): string {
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

/**
 * Returns `path` with this very copy of the CLI in front, so that a Tool can call `auto-enforcer assert`. `workTree` is
 * given if the commands run in the user's own.
 */
export function withOwnPrograms(path: string, scratch: string, cliPath: string, workTree?: Checkout): string {
  const folder = join(scratch, "bin");
  const install = (name: string, script: string): void => writeFileSync(join(folder, name), script, { mode: 0o755 });
  mkdirSync(folder);
  const cli = [process.execPath, cliPath].map(forBash).map(shellQuote).join(" ");
  install("auto-enforcer", `#!/bin/sh\nexec ${cli} "$@"\n`);
  if (workTree?.hasOwnIndex) {
    const index = join(folder, "git-index");
    copyFileSync(workTree.indexFile, index);
    install("git", gitWrapper(index, workTree.ownGitFolder, path));
  }
  return [folder, path].filter(Boolean).join(delimiter);
}
