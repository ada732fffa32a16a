import { existsSync, mkdirSync, readdirSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isOutside, relativePath } from "../system/disk.ts";
import type { Checkout } from "./checkout.ts";
import { gitBytes, splitOnNul } from "./git.ts";

const INSTALLED_FOLDERS = ["node_modules", ".venv", "venv", "vendor"];

function link(from: string, to: string, isFile: boolean): void {
  // Windows lets anyone make a junction, but only to a folder.
  if (!isFile || process.platform !== "win32") symlinkSync(from, to, "junction");
}

/** Links each entry, not the folder: a command that empties the folder then removes only the links. */
function linkEntries(source: string, target: string, usersRoot: string, root: string): void {
  mkdirSync(target);
  for (const entry of readdirSync(source, { withFileTypes: true })) {
    const [from, to] = [join(source, entry.name), join(target, entry.name)];
    // A workspace's own package is a link into the project, and must lead to the code that is being checked.
    const inProject = entry.isSymbolicLink() ? relativePath(usersRoot, resolve(source, readlinkSync(from))) : "..";
    if (entry.isDirectory() && entry.name.startsWith("@")) linkEntries(from, to, usersRoot, root);
    // A link to another repository's own folder would let a command work on that repository.
    else if (entry.name !== ".git") link(isOutside(inProject) ? from : join(root, inProject), to, entry.isFile());
  }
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
    if (statSync(source).isDirectory()) linkEntries(source, target, checkout.root, root);
    else link(source, target, true);
  }
}
