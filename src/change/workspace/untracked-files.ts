import { existsSync, lstatSync, readdirSync, realpathSync, type Stats } from "node:fs";
import { basename, delimiter, dirname, isAbsolute, join } from "node:path";
import { isAtOrBelow, isOutside, relativePath } from "../../system/disk.ts";
import { hasCode } from "../../text/run-error.ts";
import type { Checkout } from "../checkout.ts";
import { gitFields, type Repository } from "../git/git.ts";
import { type Subject, usersCheckoutOf } from "../subject.ts";

const INSTALLED = /(^|\/)(node_modules|\.?venv|vendor|\.bundle|\.yarn|\.pnpm|\.pnp\.[\w.]+)(\/|$)/;
const LARGEST_COPY_BYTES = 1024 ** 3;

/** The files that git does not track, from the root. A wholly untracked folder is one entry, ending in a slash. */
export function listUntracked(repository: Repository, ...options: string[]): Promise<Buffer[]> {
  return gitFields(repository, ["ls-files", "-z", "--others", "--directory", ...options]);
}

export function withoutSlash(entry: Buffer): string {
  return String(entry).replace(/\/$/, "");
}

/** The path from the root that a path really is, through any links. None if it is missing or outside. */
function realPathIn(root: string, path: string): string | undefined {
  const real = existsSync(path) ? relativePath(root, realpathSync.native(path)) : "..";
  return isOutside(real) ? undefined : real;
}

function isInstalled(folder: string, name: string): boolean {
  return INSTALLED.test(name) || existsSync(join(folder, "pyvenv.cfg"));
}

function packagesAmong(ignored: string[], { root, env }: Checkout): string[] {
  const packageFolders = ignored.filter((path) => isInstalled(join(root, path), path)).map((path) => join(root, path));
  const programFolders = (env.PATH ?? "").split(delimiter).filter(isAbsolute);
  // One of these may be only a link to another ignored folder.
  const realFolders = [...packageFolders, ...programFolders].flatMap((folder) => realPathIn(root, folder) ?? []);
  return ignored.filter(
    (path) => packageFolders.includes(join(root, path)) || realFolders.some((folder) => isAtOrBelow(path, folder)),
  );
}

/** The paths, from the root, of the user's files that a temporary checkout is to have. None lies within another. */
export async function listToCopy(subject: Subject): Promise<string[]> {
  const { isInWorkTree, untracked, buildOutput } = subject;
  const original = usersCheckoutOf(subject);
  const takesAll = isInWorkTree && untracked.length === 0;
  const listed = await listUntracked(original, ...(takesAll ? [] : ["--ignored", "--exclude-standard"]));
  const paths = listed.map(withoutSlash);
  // Build output is copied only if it was built from this code, since a stale build could pass a check.
  const wanted = isInWorkTree || buildOutput ? paths : packagesAmong(paths, original);
  // git names a folder that holds only ignored files, and then those files too.
  const outermost: string[] = [];
  for (const path of wanted) {
    const folder = outermost.at(-1);
    if (folder === undefined || !isAtOrBelow(folder, path)) outermost.push(path);
  }
  return outermost;
}

/** Yields the stats of a file, or of a folder and all that is in it. It yields none for installed packages. */
export function* statsOutsidePackages(path: string): Generator<Stats> {
  if (isInstalled(path, `${basename(dirname(path))}/${basename(path)}`)) return;
  const waiting = [path];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    try {
      const stats = lstatSync(next);
      yield stats;
      if (stats.isDirectory()) for (const name of readdirSync(next)) waiting.push(join(next, name));
    } catch (error) {
      // The copy will name what cannot be read.
      if (!hasCode(error, "EACCES", "ENOENT")) throw error;
    }
  }
}

/** Whether a path is too large to copy for one run. Installed packages never are, since nothing runs without them. */
export function isTooLarge(path: string): boolean {
  let bytes = 0;
  for (const { size } of statsOutsidePackages(path)) {
    bytes += size;
    if (bytes > LARGEST_COPY_BYTES) return true;
  }
  return false;
}
