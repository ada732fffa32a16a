import { resolve } from "node:path";
import type { Origin } from "../formats/monorepo-runners.ts";

const WORD = `(?:"([^"$]+)"|'([^']+)'|([^\\s;&|()"'$]+))`;
const CD = new RegExp(`(?<![\\w/-])(?:cd|pushd) +(?:-- )?${WORD}`, "g");
const FOLDER_OPTION = new RegExp(`\\s(?:-C|--(?:prefix|cwd|dir|directory|working-dir|project-dir))[= ]${WORD}`, "g");
const PACKAGE_OPTION = new RegExp(`\\b(?:p?npm|yarn|bun) [^;&|]*?(?:-w|-F|--filter|workspace)[= ]${WORD}`, "g");
const EVERY_PACKAGE =
  /\bpnpm [^;&|]*(?<!\S)(?:-r|--recursive)\b|\s(?:--workspaces|-ws)\b|\b(?:workspaces|lerna|turbo) /;

export interface CommandFolders {
  /** Where the command's programs run, as far as its text tells. */
  origins: Origin[];
  /** It runs in each package, so a path from the working directory is no likelier than one from any of them. */
  isRecursive: boolean;
}

function wordsOf(command: string, pattern: RegExp): string[] {
  return [...command.matchAll(pattern)].map((match) => match.slice(1).find(Boolean) ?? "");
}

export function foldersOf(command: string, cwd: string): CommandFolders {
  let last = cwd;
  // A `cd` starts from the last, unless that was in a subshell. A folder that is not there holds no file.
  const entered = wordsOf(command, CD).flatMap((folder) => {
    last = resolve(last, folder);
    return [last, resolve(cwd, folder)];
  });
  const named = wordsOf(command, FOLDER_OPTION).map((folder) => resolve(last, folder));
  const runsBeforeCd = entered.length > 0 && !/^(?:set -[\w -]+[;\n]\s*)?[\s(!]*(?:cd|pushd) /.test(command);
  const folders = [...new Set([...(runsBeforeCd ? [cwd] : []), ...(named.length > 0 ? named : []), ...entered])];
  const packages = wordsOf(command, PACKAGE_OPTION).flatMap((name) => [{ name }, { folder: name }]);
  return { origins: [...folders.map((folder) => ({ folder })), ...packages], isRecursive: EVERY_PACKAGE.test(command) };
}
