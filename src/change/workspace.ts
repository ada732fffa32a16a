import { existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import type { Checkout } from "./checkout.ts";
import { git, gitBytes, splitOnNul } from "./git.ts";
import type { Subject } from "./subject.ts";

/** A folder that holds the subject's files, for commands to run in. */
export interface Workspace {
  root: string;
  /** Variables that would lead git back to the user's own checkout. A git hook sets them. */
  misleadingVariables: string[];
  dispose(): Promise<void>;
}

const REPOSITORY_VARIABLES = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX"];
const INSTALLED_FOLDERS = ["node_modules", ".venv", "venv", "vendor"];

/** Links each entry, not the folder: a command that empties the folder then removes only the links. */
async function linkInstalledPackages(checkout: Checkout, root: string): Promise<void> {
  const ignored = await gitBytes(checkout, [
    "ls-files",
    "-z",
    "--others",
    "--ignored",
    "--exclude-standard",
    "--directory",
  ]);
  for (const path of splitOnNul(ignored).map(String)) {
    const [source, target] = [join(checkout.root, path), join(root, path)];
    if (!INSTALLED_FOLDERS.includes(basename(path)) || existsSync(target) || !existsSync(dirname(target))) continue;
    if (!statSync(source, { throwIfNoEntry: false })?.isDirectory()) continue;
    mkdirSync(target);
    for (const entry of readdirSync(source, { withFileTypes: true })) {
      // Windows lets anyone make a junction, but only to a folder.
      if (entry.isFile() && process.platform === "win32") continue;
      symlinkSync(join(source, entry.name), join(target, entry.name), "junction");
    }
  }
}

export async function openWorkspace({
  checkout,
  commit,
  head,
  isInWorkTree,
  isUncommitted,
}: Subject): Promise<Workspace> {
  if (isInWorkTree) return { root: checkout.root, misleadingVariables: [], dispose: async () => {} };

  const scratch = realpathSync.native(mkdtempSync(join(tmpdir(), "auto-enforcer-")));
  const root = join(scratch, basename(checkout.root));
  const env = Object.fromEntries(REPOSITORY_VARIABLES.map((name) => [name, undefined]));
  // These two calls take no signal: after Ctrl-C they must still leave no half-registered work tree.
  const steady = { ...checkout, signal: undefined };
  const dispose = async (): Promise<void> => {
    const wasAdded = existsSync(root);
    rmSync(scratch, { recursive: true, force: true });
    if (wasAdded) await git(steady, ["worktree", "remove", "--force", root], { env });
  };
  try {
    // Staged work stays staged on top of its parent, so that `git diff --cached` shows it.
    const start = isUncommitted ? (head ?? commit) : commit;
    await git(steady, ["worktree", "add", "--quiet", "--detach", "--no-checkout", root, start], { env });
    await git(
      { ...checkout, root },
      ["read-tree", "--reset", "-u", "--no-sparse-checkout", "--no-recurse-submodules", commit],
      { env },
    );
    await linkInstalledPackages(checkout, root);
  } catch (error) {
    await dispose();
    throw error;
  }
  return { root, misleadingVariables: REPOSITORY_VARIABLES, dispose };
}
