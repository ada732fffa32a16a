import { join, posix } from "node:path";
import { writeWithFolders } from "../../system/disk.ts";
import { withScratchFolder } from "../../system/scratch-folder.ts";
import { listTree } from "../diff/changed-files.ts";
import { git, type Repository } from "./git.ts";
import { readObjects } from "./git-objects.ts";

/**
 * Those of the paths for which a commit sets an attribute. git is asked in an empty repository that holds only that
 * commit's attribute files, because the checkout's own are the change's, and a command can write to its `.git/info`.
 */
export async function pathsWithAttribute(
  repository: Repository,
  commit: string,
  attribute: string,
  paths: string[],
): Promise<Set<string>> {
  const files = (await listTree(repository, commit)).filter(({ path }) => posix.basename(path) === ".gitattributes");
  const blobs = files.map(({ blob }) => blob);
  const contents = await readObjects(repository, blobs);
  if (!contents.some((bytes) => bytes?.includes(attribute))) return new Set();
  return withScratchFolder(async (root) => {
    const empty = { root, env: { PATH: repository.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_ATTR_NOSYSTEM: "1" } };
    await git(empty, ["init", "--quiet", "--template="]);
    for (const [index, { path }] of files.entries()) writeWithFolders(join(root, path), String(contents[index]));
    const output = await git(empty, ["check-attr", "-z", "--stdin", attribute], { input: paths.join("\0") });
    const answers = [...output.matchAll(/([^\0]*)\0[^\0]*\0([^\0]*)\0/g)];
    return new Set(answers.flatMap(([, path = "", value]) => (value === "set" || value === "true" ? path : [])));
  });
}
