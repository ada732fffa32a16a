import { accessSync, constants } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import type { Environment } from "../model/settings.ts";
import { unlessCode } from "../text/run-error.ts";
import { isFile } from "./disk.ts";

export function isExecutable(path: string): boolean {
  const isExecutableFile = unlessCode(["EACCES", "ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"], () => {
    accessSync(path, constants.X_OK);
    return isFile(path);
  });
  return isExecutableFile ?? false;
}

/**
 * Each place on PATH that has a program. A bare name must never be started: Windows looks in the working folder first,
 * which holds the change's own files, and so does any system for a relative entry of PATH.
 */
export function findPrograms(name: string, env: Environment, platform = process.platform): string[] {
  const isPath = (variable: string): boolean => (platform === "win32" ? variable.toUpperCase() : variable) === "PATH";
  const [, path] = Object.entries(env).find(([variable]) => isPath(variable)) ?? [];
  return (path ?? "/usr/bin:/bin")
    .split(delimiter)
    .map((folder) => folder.replaceAll('"', ""))
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, platform === "win32" ? `${name}.exe` : name))
    .filter(isExecutable);
}
