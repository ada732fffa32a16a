import { realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { listTree } from "../../change/changed-files.ts";
import type { Checkout } from "../../change/checkout.ts";
import { readFiles } from "../../change/git-objects.ts";
import { listWorkTree } from "../../change/work-tree.ts";
import { isFile, readIfPresent, relativePath } from "../../system/disk.ts";
import { decodeAsIs } from "../../text/decode.ts";
import type { TextSource } from "./task-calls.ts";

/** Anything larger is a program, and no script. */
const LARGEST_SCRIPT_BYTES = 1024 * 1024;

function sourceOver(
  root: string,
  read: (path: string) => Promise<Buffer | undefined>,
  list: () => Promise<string[]>,
): TextSource {
  const texts = new Map<string, Promise<string | undefined>>();
  let paths: Promise<string[]> | undefined;
  return {
    read(path) {
      if (!texts.has(path))
        texts.set(
          path,
          read(path).then((bytes) => bytes && decodeAsIs(bytes).replaceAll("\r\n", "\n")),
        );
      return texts.get(path) ?? Promise.resolve(undefined);
    },
    list() {
      paths ??= list();
      return paths;
    },
    targetOf: (path) =>
      isFile(join(root, path)) ? relativePath(root, realpathSync.native(join(root, path))) : undefined,
  };
}

/** It starts no process for a file, so that a change which leaves every checker alone costs nothing. */
export function textsOnDisk(root: string, checkout: Checkout | undefined): TextSource {
  const read = async (path: string): Promise<Buffer | undefined> =>
    isFile(join(root, path)) && statSync(join(root, path)).size <= LARGEST_SCRIPT_BYTES
      ? readIfPresent(join(root, path))
      : undefined;
  return sourceOver(root, read, async () => (checkout ? listWorkTree(checkout) : []));
}

export function textsAt(checkout: Checkout, revision: string): TextSource {
  let paths: Promise<Set<string>> | undefined;
  const list = (): Promise<Set<string>> => {
    paths ??= listTree(checkout, revision).then((tree) => new Set(tree.map(({ path }) => path)));
    return paths;
  };
  const read = async (path: string): Promise<Buffer | undefined> =>
    (await list()).has(path) ? (await readFiles(checkout, revision, [path], LARGEST_SCRIPT_BYTES))[0] : undefined;
  return sourceOver(checkout.root, read, async () => [...(await list())]);
}
