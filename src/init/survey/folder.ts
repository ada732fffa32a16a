import { posix } from "node:path";
import type { FileTree } from "../../model/file-tree.ts";
import { readText } from "../../project/files.ts";

/** One folder of the repository. Its files are named from that folder. */
export interface Folder {
  /** From the repository's root, which is ".". */
  path: string;
  files: string[];
  tree: FileTree;
  has(file: string): boolean;
  /** The text of the files that are there, one after another. */
  text(...files: string[]): Promise<string>;
}

export async function openFolder(path: string, tree: FileTree): Promise<Folder> {
  const prefix = path === "." ? "" : `${path}/`;
  const files = (await tree.list()).filter((file) => file.startsWith(prefix)).map((file) => file.slice(prefix.length));
  const known = new Set(files);
  const has = (file: string): boolean => known.has(file);
  const read = (file: string): Promise<string | undefined> => readText(tree, posix.join(path, file));
  return {
    path,
    files,
    tree,
    has,
    text: async (...names) => (await Promise.all(names.filter(has).map(read))).join("\n"),
  };
}

/** The folders that hold tests, samples, tools or other people's code. */
const SIDE_FOLDER =
  /(^|\/)(\.[^/]+|_*(tests?|fixtures?)_*|testdata|e2e|bench\w*|fuzz|examples?([-_][^/]*)?|samples?|demos?|playground|templates?|docs?|(web)?site|scripts|tools|support|hack|vendor|third.party|node_modules|dist)\//i;

export function isProductFile(file: string): boolean {
  return !SIDE_FOLDER.test(file);
}
