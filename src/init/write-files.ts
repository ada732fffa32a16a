import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { messageOf, RunError } from "../text/run-error.ts";

/** A link to nothing is there too: writing would go through it. */
export function isPresent(path: string): boolean {
  const hasFolder = existsSync(dirname(path)) && statSync(dirname(path)).isDirectory();
  return hasFolder && lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

export function createFile(path: string, content: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: "wx" });
  } catch (error) {
    throw new RunError(`Cannot write ${path}: ${messageOf(error)}`, "Make its folder writable, and run init again.");
  }
}

/** By a rename, so that a full disk cannot leave half of a user's settings. A link stays a link. */
export function replaceFile(path: string, content: string): void {
  let temporary: string | undefined;
  try {
    const isThere = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
    const target = isThere ? realpathSync(path) : path;
    if (isThere) accessSync(target, constants.W_OK);
    mkdirSync(dirname(target), { recursive: true });
    temporary = `${target}.${process.pid}`;
    writeFileSync(temporary, content);
    if (isThere) chmodSync(temporary, statSync(target).mode);
    renameSync(temporary, target);
  } catch (error) {
    if (temporary) rmSync(temporary, { force: true });
    throw new RunError(`Cannot write ${path}: ${messageOf(error)}`, "Make it writable, and run this again.");
  }
}
