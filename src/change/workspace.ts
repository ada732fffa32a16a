import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { isOutside, relativePath } from "../files.ts";
import type { Environment } from "../settings.ts";
import type { Checkout } from "./checkout.ts";
import { listTree, SUBMODULE_MODE } from "./files.ts";
import { git, gitBytes, splitOnNul } from "./git.ts";
import type { Subject } from "./subject.ts";
import { listModified } from "./work-tree.ts";

/** A folder that holds the subject's files, for commands to run in. */
export interface Workspace {
  root: string;
  /** Variables that would lead git back to the user's own checkout. A git hook sets them. */
  misleadingVariables: string[];
  listModified(): Promise<string[]>;
  dispose(): Promise<void>;
}

const REPOSITORY_VARIABLES = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX"];
const INSTALLED_FOLDERS = ["node_modules", ".venv", "venv", "vendor"];

/** Links each entry, not the folder: a command that empties the folder then removes only the links. */
function linkEntries(source: string, target: string, usersRoot: string, root: string): void {
  mkdirSync(target);
  for (const entry of readdirSync(source, { withFileTypes: true })) {
    const [from, to] = [join(source, entry.name), join(target, entry.name)];
    // A workspace's own package is a link into the project, and must lead to the code that is being checked.
    const inProject = entry.isSymbolicLink() ? relativePath(usersRoot, resolve(source, readlinkSync(from))) : "..";
    if (entry.isDirectory() && entry.name.startsWith("@")) linkEntries(from, to, usersRoot, root);
    else if (!isOutside(inProject)) symlinkSync(join(root, inProject), to, "junction");
    // Windows lets anyone make a junction, but only to a folder.
    else if (!entry.isFile() || process.platform !== "win32") symlinkSync(from, to, "junction");
  }
}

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
    linkEntries(source, target, checkout.root, root);
  }
}

/** Fills in the submodules that the user has checked out, at the commits that the subject names. */
async function writeSubmodules({ checkout, commit }: Subject, root: string, env: Environment): Promise<void> {
  if (!existsSync(join(root, ".gitmodules"))) return;
  for (const { path, mode, blob } of await listTree(checkout, commit)) {
    if (mode !== SUBMODULE_MODE || !existsSync(join(checkout.root, path, ".git"))) continue;
    const places = { GIT_WORK_TREE: join(root, path), GIT_INDEX_FILE: join(dirname(root), `${blob}.index`) };
    await git({ ...checkout, root: join(checkout.root, path) }, ["read-tree", "--reset", "-u", blob], {
      env: { ...env, ...places },
    });
  }
}

export async function openWorkspace(subject: Subject): Promise<Workspace> {
  const { checkout, commit, head, isInWorkTree, isUncommitted } = subject;
  if (isInWorkTree)
    return {
      root: checkout.root,
      misleadingVariables: [],
      listModified: () => listModified(checkout, {}),
      dispose: async () => {},
    };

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
    await writeSubmodules(subject, root, env);
    await linkInstalledPackages(checkout, root);
  } catch (error) {
    await dispose();
    throw error;
  }
  return {
    root,
    misleadingVariables: REPOSITORY_VARIABLES,
    listModified: () => listModified({ ...checkout, root }, env),
    dispose,
  };
}
