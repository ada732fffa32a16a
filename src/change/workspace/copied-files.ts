import {
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import { isInside, linkTargetOf, relativePath } from "../../system/disk.ts";
import type { Warn } from "../../system/log.ts";
import { removeAll } from "../../system/scratch-folder.ts";
import { hasCode, messageOf, RunError } from "../../text/run-error.ts";
import { createRelocator } from "./relocation.ts";
import { isTooLarge } from "./untracked-files.ts";

/** Installers write the project's absolute path into these: launchers, and the files of an editable Python install. */
const NAMES_THE_PROJECT = /[\\/](?:\.?bin|Scripts|site-packages)[\\/][^\\/]+$/;
const LARGEST_RELOCATED_BYTES = 1024 * 1024;

export interface Copier {
  /**
   * Makes these paths, from the root, the same as the user's. What is still as it was copied is not copied again.
   * Resolves to the user's folders that have been too large to copy since the last call.
   */
  copy(paths: string[], signal: AbortSignal): Promise<string[]>;
  /** Points each of the commit's own links that leaves the checkout at a copy of its target. */
  redirect(links: string[], signal: AbortSignal): Promise<void>;
  /** The absolute paths of the files that are copies. */
  files(): string[];
}

/** No program can set a file's ctime, so a file with the same stamp has not been written to. */
function stampOf({ ctimeMs, size }: Stats): string {
  return `${ctimeMs} ${size}`;
}

/** A package finds its dependencies beside it, so it is copied with them. */
function withSiblingPackages(folder: string): string {
  const steps = folder.split(sep);
  return steps.includes("node_modules") ? steps.slice(0, steps.indexOf("node_modules") + 1).join(sep) : folder;
}

/**
 * Copies files that git does not track into the checkout at `root`, so that no path among them leads back to the user's.
 * Folders outside the user's tree that links lead to are copied beside it, into `scratch`.
 */
export function createCopier(usersRoot: string, root: string, scratch: string, warn: Warn): Copier {
  // These files are read and written byte for byte, whatever their encoding.
  const asBytes = (path: string): string => Buffer.from(path).toString("latin1");
  const relocate = createRelocator(asBytes(usersRoot), asBytes(root));
  const stamps = new Map<string, string>();
  /** The folders outside the user's tree that links lead to. */
  const linkedFolders = new Set<string>();
  const leftOut: string[] = [];
  const pathOfLinkedCopy = (path: string): string => join(scratch, "linked", path.replace(":", ""));

  async function copyOneFile(from: string, to: string, present: Stats | undefined): Promise<void> {
    if (present) removeAll(to);
    const { atime, mtime, size, mode } = statSync(from);
    // Without EXCL the new file is truncated, and ext4 then writes it to the disk at once.
    await copyFile(from, to, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
    const text = size <= LARGEST_RELOCATED_BYTES && NAMES_THE_PROJECT.test(to) ? readFileSync(to, "latin1") : "";
    const relocated = text.includes("\0") ? text : relocate(text);
    // A file keeps its time, by which Python and make tell that what was built from it is still good.
    if (relocated === text) utimesSync(to, atime, mtime);
    else {
      removeAll(to);
      writeFileSync(to, relocated, { encoding: "latin1", mode });
    }
    stamps.set(to, stampOf(lstatSync(to)));
  }

  /** Where a link's copy leads. None if the file that it leads to is to be copied in its place. */
  function destinationOf(link: string): string | undefined {
    const isBroken = !existsSync(link);
    const real = isBroken ? resolve(dirname(link), readlinkSync(link)) : realpathSync.native(link);
    if (isInside(usersRoot, real)) return join(root, relative(usersRoot, real));
    if (isBroken) return pathOfLinkedCopy(real);
    const stats = statSync(real);
    if (!stats.isDirectory() && withSiblingPackages(real) === real) {
      // A program, such as a virtual environment's Python, finds its libraries from where it really is.
      const isProgram = (stats.mode & constants.S_IXUSR) !== 0;
      return isProgram || !stats.isFile() ? real : undefined;
    }
    if (!isInside(real, usersRoot)) linkedFolders.add(withSiblingPackages(real));
    return pathOfLinkedCopy(real);
  }

  async function copyLink(from: string, to: string, present: Stats | undefined): Promise<void> {
    const destination = destinationOf(from);
    if (!destination) return copyOneFile(from, to, present);
    // A relative link still holds when a command mounts the checkout in a container.
    const target = isInside(scratch, destination) ? relative(dirname(to), destination) || "." : destination;
    if (present && linkTargetOf(to) === target) return;
    if (present) removeAll(to);
    // Windows lets anyone make a junction, but only to a folder.
    const isFolder = !existsSync(from) || statSync(from).isDirectory();
    if (isFolder || process.platform !== "win32") symlinkSync(target, to, "junction");
    else await copyOneFile(from, to, undefined);
  }

  async function copyFolder(from: string, to: string, present: Stats | undefined, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    // Through its `.git`, a command could work on another of the user's repositories.
    const entries = readdirSync(from, { withFileTypes: true }).filter(({ name }) => name !== ".git");
    const names = new Set(entries.map(({ name }) => name));
    if (present?.isDirectory()) {
      for (const name of readdirSync(to)) if (!names.has(name)) removeAll(join(to, name));
    } else {
      if (present) removeAll(to);
      mkdirSync(to, { recursive: true });
    }
    const copyEntry = ({ name }: { name: string }): Promise<void> =>
      copyPath(from + sep + name, to + sep + name, signal);
    const files = entries.filter((entry) => !entry.isDirectory()).map(copyEntry);
    // A failure leads to the checkout's removal, so every copy must have ended before one is thrown.
    await Promise.allSettled(files);
    await Promise.all(files);
    for (const entry of entries) if (entry.isDirectory()) await copyEntry(entry);
  }

  async function copyPath(from: string, to: string, signal: AbortSignal): Promise<void> {
    try {
      const present = lstatSync(to, { throwIfNoEntry: false });
      if (present && stamps.get(to) === stampOf(present)) return;
      const stats = lstatSync(from);
      if (stats.isSymbolicLink()) await copyLink(from, to, present);
      else if (stats.isFile()) await copyOneFile(from, to, present);
      else if (stats.isDirectory() && from !== scratch) await copyFolder(from, to, present, signal);
    } catch (error) {
      if (error instanceof RunError || signal.aborted) throw error;
      if (!hasCode(error, "EACCES", "ENOENT"))
        throw new RunError(
          `${from} could not be copied into a temporary checkout: ${messageOf(error)}`,
          "Point TMPDIR to a disk with room, or give the constraint a Setup.",
        );
      warn(`Files in ${dirname(from)} could not be read, so a temporary checkout lacks them.`);
    }
  }

  async function copyUnlessTooLarge(from: string, to: string, signal: AbortSignal): Promise<void> {
    if (!isTooLarge(from)) return copyPath(from, to, signal);
    // An earlier command may have made a folder of that name.
    removeAll(to);
    warn(`${from} is over 1 GiB, so it was not copied into a temporary checkout.`);
    leftOut.push(isInside(usersRoot, from) ? relativePath(usersRoot, from) : from);
  }

  async function copyLinkedFolders(signal: AbortSignal): Promise<void> {
    // The set grows while it is walked, since these folders may have links too.
    for (const folder of linkedFolders) await copyUnlessTooLarge(folder, pathOfLinkedCopy(folder), signal);
    linkedFolders.clear();
  }

  return {
    async copy(paths, signal) {
      for (const path of paths) await copyUnlessTooLarge(join(usersRoot, path), join(root, path), signal);
      await copyLinkedFolders(signal);
      return [...new Set(leftOut.splice(0))];
    },
    async redirect(links, signal) {
      for (const path of links) {
        const link = join(root, path);
        const target = linkTargetOf(link);
        if (target === undefined || isInside(root, resolve(dirname(link), target))) continue;
        const meant = resolve(usersRoot, dirname(path), target);
        if (existsSync(meant)) await copyLink(meant, link, lstatSync(link));
      }
      await copyLinkedFolders(signal);
    },
    files: () => [...stamps.keys()],
  };
}
