import { posix } from "node:path";
import type { FileTree } from "../model/file-tree.ts";
import { isOutside } from "../system/disk.ts";
import { decodeAsIs } from "../text/decode.ts";
import { isGlob, matchGlobs } from "../text/globs.ts";
import { getOrInsert } from "../text/grouping.ts";

const MOST_LINKS = 20;

/** Where a path leads, through any links. Nowhere, if that is out of the repository or round in a circle. */
export function realPath(path: string, tree: FileTree, links = 0): string | undefined {
  if (isOutside(path) || posix.isAbsolute(path) || links > MOST_LINKS) return undefined;
  const names = path.split("/");
  for (let depth = 1; depth <= names.length; depth++) {
    const link = names.slice(0, depth).join("/");
    const target = cached(tree, `link ${link}`, () => tree.linkTarget(link))?.replaceAll("\\", "/");
    if (target === undefined) continue;
    if (/^(\/|[A-Za-z]:)/.test(target)) return undefined;
    return realPath(posix.join(posix.dirname(link), target, ...names.slice(depth)), tree, links + 1);
  }
  return path.replace(/\/$/, "");
}

const cachesByTree = new WeakMap<FileTree, Map<string, unknown>>();

/** Many commands lead to the same files, so what is learnt of a tree is worked out once. */
export function cached<Value>(tree: FileTree, key: string, make: () => Value): Value {
  const cache = getOrInsert(cachesByTree, tree, () => new Map<string, unknown>());
  return getOrInsert(cache, key, make) as Value;
}

/** A file's text, with LF line ends. Undefined if there is no such file. */
export function readText(tree: FileTree, path: string): Promise<string | undefined> {
  return cached(tree, `text ${path}`, async () => {
    const file = path.includes("\0") ? undefined : realPath(path, tree);
    const [bytes] = file ? await tree.read([file]) : [];
    return bytes && decodeAsIs(bytes).replaceAll("\r\n", "\n");
  });
}

/** The files that a path or a glob names. */
export async function filesNamed(tree: FileTree, pattern: string): Promise<string[]> {
  if (!isGlob(pattern)) return (await readText(tree, pattern)) === undefined ? [] : [pattern];
  // To look for the pattern's plain ending first is much faster.
  const [ending = ""] = /[\w.-]*$/.exec(pattern) ?? [];
  const find = (paths: string[]): string[] =>
    paths.filter((path) => path.includes(ending)).filter(matchGlobs([pattern]));
  return cached(tree, `glob ${pattern}`, () => tree.list().then(find));
}
