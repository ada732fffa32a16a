import { chmodSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasCode, messageOf } from "../text/run-error.ts";
import type { Warn } from "./log.ts";

export function createScratchFolder(): string {
  return realpathSync.native(mkdtempSync(join(tmpdir(), "auto-enforcer-")));
}

function makeWritable(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) makeWritable(join(folder, entry.name));
}

/** Removes a file or a folder, also one in which a command left read-only folders, as Go's module cache has. */
export function removeAll(path: string | Buffer): void {
  const options = { recursive: true, force: true, maxRetries: 3 };
  try {
    rmSync(path, options);
  } catch (error) {
    if (!hasCode(error, "EACCES", "EPERM")) throw error;
    makeWritable(String(path));
    rmSync(path, options);
  }
}

/** A folder that stays behind does not make a verdict less true, so this never throws. */
export function removeScratchFolder(folder: string, warn: Warn = process.emitWarning): void {
  try {
    removeAll(folder);
  } catch (error) {
    warn(`The temporary folder ${folder} could not be removed (${messageOf(error)}). Delete it when nothing uses it.`);
  }
}

/** The folder lasts until `work` has ended. */
export async function withScratchFolder<Value>(work: (folder: string) => Promise<Value>, warn?: Warn): Promise<Value> {
  const folder = createScratchFolder();
  try {
    return await work(folder);
  } finally {
    removeScratchFolder(folder, warn);
  }
}
