import { closeSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { type Change, type FileVersion, formerVersions, LINK_MODE, SUBMODULE_MODE } from "../model/change.ts";
import type { FileTree } from "../model/file-tree.ts";
import { LIMITS } from "../model/limits.ts";
import { isFile, linkTargetOf } from "../system/disk.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { listTree } from "./diff/changed-files.ts";
import type { Repository } from "./git/git.ts";
import { readObjects } from "./git/git-objects.ts";

const MOST_BYTES = LIMITS.harnessBytes + 1;

function readStart(path: string): Buffer | undefined {
  if (!isFile(path)) return undefined;
  try {
    const bytes = Buffer.alloc(Math.min(statSync(path).size, MOST_BYTES));
    const descriptor = openSync(path, "r");
    const length = readSync(descriptor, bytes);
    closeSync(descriptor);
    return bytes.subarray(0, length);
  } catch (error) {
    throw new RunError(`Cannot read ${path}: ${messageOf(error)}`, "Check that it is readable.");
  }
}

/** The files under `root`. It starts no process until it is asked for the list. */
export function treeOnDisk(root: string, list: () => Promise<string[]>): FileTree {
  let paths: Promise<string[]> | undefined;
  return {
    list: () => (paths ??= list()),
    read: async (wanted) => wanted.map((path) => readStart(join(root, path))),
    linkTarget: (path) => linkTargetOf(join(root, path)),
  };
}

/** Of two versions of a path, the later counts. */
export async function treeOfVersions(repository: Repository, versions: FileVersion[]): Promise<FileTree> {
  const files = new Map(versions.filter(({ mode }) => mode !== SUBMODULE_MODE).map((file) => [file.path, file]));
  let batch: { wanted: string[]; contents: Promise<Map<string, Buffer | undefined>> } | undefined;
  const readBatch = async (wanted: string[]): Promise<Map<string, Buffer | undefined>> => {
    await setImmediate();
    batch = undefined;
    const present = wanted.flatMap((path) => files.get(path) ?? []);
    const blobs = present.map(({ blob }) => blob);
    const contents = await readObjects(repository, blobs, MOST_BYTES);
    return new Map(present.map(({ path }, index) => [path, contents[index]]));
  };
  // Files that are asked for at the same time, such as a monorepo's manifests, are read by one git process.
  const read: FileTree["read"] = async (paths) => {
    if (!paths.some((path) => files.has(path))) return paths.map(() => undefined);
    const wanted = batch?.wanted ?? [];
    batch ??= { wanted, contents: readBatch(wanted) };
    for (const path of paths) wanted.push(path);
    const contents = await batch.contents;
    return paths.map((path) => contents.get(path));
  };
  const paths = [...files.keys()];
  const links = paths.filter((path) => files.get(path)?.mode === LINK_MODE);
  const targets = new Map((await read(links)).map((bytes, index) => [links[index], bytes?.toString()]));
  return { list: async () => paths, read, linkTarget: (path) => targets.get(path) };
}

export async function treeAt(repository: Repository, revision: string): Promise<FileTree> {
  return treeOfVersions(repository, await listTree(repository, revision));
}

/** The base's files, made from the head's, so that git is asked only for those that the change touches. */
export async function treeBefore(repository: Repository, { files }: Change, head: FileTree): Promise<FileTree> {
  const touched = new Set(files.flatMap(({ path, oldPath }) => [path, oldPath]));
  const before = await treeOfVersions(repository, formerVersions(files));
  const sideOf = (path: string): FileTree => (touched.has(path) ? before : head);
  let paths: Promise<string[]> | undefined;
  const list = async (): Promise<string[]> => [
    ...(await head.list()).filter((path) => !touched.has(path)),
    ...(await before.list()),
  ];
  return {
    list: () => (paths ??= list()),
    read: async (wanted) => (await Promise.all(wanted.map((path) => sideOf(path).read([path])))).flat(),
    linkTarget: (path) => sideOf(path).linkTarget(path),
  };
}
