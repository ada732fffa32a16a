import {
  constants,
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isOutside, relativePath } from "../system/disk.ts";
import type { Checkout } from "./checkout.ts";
import { gitBytes, splitOnNul } from "./git.ts";

const INSTALLED_FOLDERS = ["node_modules", ".venv", "venv", "vendor"];
/** Tools write to these among the packages. What they make of other code must not reach the user's own next run. */
const CACHES = /^\.(cache|tmp|vite(-temp|st)?)$/;

function link(from: string, to: string, isFile: boolean): void {
  // Windows lets anyone make a junction, but only to a folder.
  if (!isFile || process.platform !== "win32") symlinkSync(from, to, "junction");
}

/** Links each entry, not the folder: a command that empties the folder then removes only the links. */
function linkEntries(
  source: string,
  target: string,
  usersRoot: string,
  root: string,
  entries = readdirSync(source, { withFileTypes: true }),
): void {
  mkdirSync(target);
  for (const entry of entries) {
    const [from, to] = [join(source, entry.name), join(target, entry.name)];
    // A workspace's own package is a link into the project, and must lead to the code that is being checked.
    const inProject = entry.isSymbolicLink() ? relativePath(usersRoot, resolve(source, readlinkSync(from))) : "..";
    if (entry.isDirectory() && entry.name.startsWith("@")) linkEntries(from, to, usersRoot, root);
    // A link to another repository's own folder would let a command work on that repository.
    else if (entry.name !== ".git") link(isOutside(inProject) ? from : join(root, inProject), to, entry.isFile());
  }
}

/** The packages at `source`, for other code than the user's. */
function providePackages(source: string, target: string, usersRoot: string, root: string): void {
  // PHP resolves links, so through one Composer's autoloader would load the user's classes in place of the checkout's.
  if (existsSync(join(source, "autoload.php"))) {
    const filter = (path: string): boolean => basename(path) !== ".git";
    cpSync(realpathSync(source), target, {
      recursive: true,
      verbatimSymlinks: true,
      mode: constants.COPYFILE_FICLONE,
      filter,
    });
    return;
  }
  const entries = readdirSync(source, { withFileTypes: true });
  linkEntries(
    source,
    target,
    usersRoot,
    root,
    entries.filter((entry) => !entry.isFile() && !CACHES.test(entry.name)),
  );
  // A package manager keeps its state in these, and would write through a link. git reads no linked .gitignore.
  for (const { name } of entries.filter((entry) => entry.isFile() && entry.name !== ".git"))
    copyFileSync(join(source, name), join(target, name));
}

/** Gives the checkout at `root` links to the user's files that git does not track: all, the ignored ones, or the packages. */
export async function linkIgnored(
  checkout: Checkout,
  root: string,
  what: "untracked" | "ignored" | "packages",
): Promise<void> {
  const options = ["--others", "--directory", ...(what === "untracked" ? [] : ["--ignored", "--exclude-standard"])];
  for (const path of splitOnNul(await gitBytes(checkout, ["ls-files", "-z", ...options])).map(String)) {
    const [source, target] = [resolve(checkout.root, path), resolve(root, path)];
    if (what === "packages" && !INSTALLED_FOLDERS.includes(basename(path))) continue;
    if (!existsSync(source) || existsSync(target) || !existsSync(dirname(target))) continue;
    if (!statSync(source).isDirectory()) link(source, target, true);
    else if (what === "packages") providePackages(source, target, checkout.root, root);
    else linkEntries(source, target, checkout.root, root);
  }
}
