import { type Dirent, existsSync, mkdtempSync, readdirSync, realpathSync, symlinkSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { createRelocator } from "../../change/workspace/relocation.ts";
import type { Environment } from "../../model/settings.ts";
import { isFile } from "../../system/disk.ts";
import { unlessCode } from "../../text/run-error.ts";
import { withRelocatedImports } from "./python-imports.ts";

type Relocate = (text: string) => string;

/** These name places that hold no code, and that a temporary checkout would lack. */
const STAYS = /^(HOME|TMPDIR|TE?MP|GIT_CONFIG_\w+)$/i;

/** An entry may also reach the work tree through a link. */
function relocatedEntry(entry: string, relocate: Relocate): string {
  if (relocate(entry) !== entry || !isAbsolute(entry) || !existsSync(entry)) return relocate(entry);
  const real = realpathSync.native(entry);
  return relocate(real) === real ? entry : relocate(real);
}

function linksIn(folder: string): string[] {
  const read = (): Dirent[] => readdirSync(folder, { withFileTypes: true });
  const entries = unlessCode(["ENOENT", "ENOTDIR", "EACCES", "EPERM"], read) ?? [];
  return entries.flatMap((entry) => (entry.isSymbolicLink() ? entry.name : []));
}

/** `npm link` puts links to the work tree on PATH. A folder of links to the checkout's copies goes in front of them. */
function withOwnVersions(folder: string, relocate: Relocate, scratch: string): string[] {
  let own: string | undefined;
  for (const name of isAbsolute(folder) && process.platform !== "win32" ? linksIn(folder) : []) {
    const program = relocatedEntry(join(folder, name), relocate);
    if (program === join(folder, name) || !isFile(program)) continue;
    own ??= mkdtempSync(join(scratch, "programs-"));
    symlinkSync(program, join(own, name));
  }
  return own ? [own, folder] : [folder];
}

/** The environment for a temporary checkout: every path into the user's work tree leads to the same place in `root`. */
export function relocatedEnvironment(env: Environment, usersRoot: string, root: string, scratch: string): Environment {
  const relocate = createRelocator(usersRoot, root);
  const relocatedValue = (name: string, value: string): string => {
    const entries = value.split(delimiter).map((entry) => relocatedEntry(entry, relocate));
    const all = name === "PATH" ? entries.flatMap((folder) => withOwnVersions(folder, relocate, scratch)) : entries;
    return all.join(delimiter);
  };
  const relocated = Object.entries(env).map(([name, value]) => [
    name,
    value && !STAYS.test(name) ? relocatedValue(name, value) : value,
  ]);
  return withRelocatedImports(Object.fromEntries(relocated), usersRoot, root, scratch);
}
