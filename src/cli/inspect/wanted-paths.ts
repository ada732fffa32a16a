import { statSync } from "node:fs";
import { extname, resolve } from "node:path";
import type { InstructionScope } from "../../model/sources.ts";
import { isOutside, relativePath } from "../../system/disk.ts";
import { matchGlobs, samplesInside } from "../../text/globs.ts";
import { RunError, unlessCode } from "../../text/run-error.ts";

/** A path that does not exist yet is judged by its name. */
function mayBeFolder(typed: string): boolean {
  const stats = unlessCode(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"], () => statSync(typed));
  return stats ? stats.isDirectory() : /[\\/]$/.test(typed) || extname(typed) === "";
}

/** Makes the test of whether some globs reach any of the paths, which are as typed in the current folder. */
export function reachesAny(typedPaths: string[], root: string): (scope: InstructionScope) => boolean {
  const wanted = typedPaths.map((typed) => {
    const path = relativePath(root, resolve(typed));
    if (isOutside(path)) throw new RunError(`${typed} is outside the project`, `Name a path in ${root}.`);
    return { path, isFolder: mayBeFolder(typed) };
  });
  return ({ globs, folder }) =>
    wanted.some(
      ({ path, isFolder }) =>
        path === "" || matchGlobs(globs, folder)(path) || (isFolder && samplesInside(globs, folder, path).length > 0),
    );
}
