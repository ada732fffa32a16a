import { existsSync, lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type FileVersion, LINK_MODE, SUBMODULE_MODE, type TreeFile } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import { isAtOrBelow, isInside } from "../../system/disk.ts";
import type { Warn } from "../../system/log.ts";
import { createScratchFolder, removeAll } from "../../system/scratch-folder.ts";
import { getOrInsert } from "../../text/grouping.ts";
import { listOf } from "../../text/phrases.ts";
import type { Checkout } from "../checkout.ts";
import { listTree } from "../diff/changed-files.ts";
import { git, gitOrNothing } from "../git/git.ts";
import { headerKey, withoutRepositoryVariables } from "../git/git-environment.ts";
import { withOverlay } from "../git/snapshot.ts";
import { type Subject, usersCheckoutOf } from "../subject.ts";
import { createCopier } from "./copied-files.ts";
import { createOwnRepository } from "./own-repository.ts";
import { listToCopy, listUntracked, withoutSlash } from "./untracked-files.ts";
import { type CheckoutPool, readsWorkTree, type TemporaryCheckout, type Workspace } from "./workspace.ts";

function createTemporaryCheckout(original: Checkout, warn: Warn): TemporaryCheckout {
  const scratch = createScratchFolder();
  const root = join(scratch, "checkout", basename(original.root));
  // If a command removes `.git`, git must not go on to work on a repository further up.
  const env = { ...withoutRepositoryVariables(original.env), GIT_DIR: join(root, ".git"), GIT_WORK_TREE: root };
  const copier = createCopier(original.root, root, scratch, warn);
  return { scratch, repository: { root, env, signal: original.signal }, copier, submodules: [] };
}

/** The user's repository writes the files, since it has the filters' keys, the LFS store and the credentials. */
async function writeFiles(original: Checkout, commit: string, root: string): Promise<void> {
  const { credentials } = original;
  // Git LFS would send our header beside one that was persisted, and GitHub refuses a request that has two.
  const isPersisted =
    credentials &&
    (await gitOrNothing({ ...original, credentials: undefined }, ["config", "--get-all", headerKey(credentials)]));
  const writer = { ...original, root, credentials: isPersisted ? undefined : credentials };
  await git(writer, ["read-tree", "--reset", "-u", "--no-sparse-checkout", "--no-recurse-submodules", commit], {
    env: { GIT_DIR: original.ownGitFolder, GIT_WORK_TREE: root, GIT_INDEX_FILE: join(root, ".git/index") },
    // An LFS file that cannot be fetched stays a pointer, and the results name it.
    config: ["lfs.skipdownloaderrors=true", "core.sparseCheckout=false"],
  });
}

/** Fills in the submodules that the user has checked out. */
async function writeSubmodules(original: Checkout, submodules: TreeFile[], root: string): Promise<void> {
  for (const { path, blob } of submodules.filter((each) => existsSync(join(original.root, each.path, ".git")))) {
    const submodule = { ...original, root: join(original.root, path), env: withoutRepositoryVariables(original.env) };
    const env = { GIT_WORK_TREE: join(root, path), GIT_INDEX_FILE: join(root, `.git/${blob}.index`) };
    await git(submodule, ["read-tree", "--reset", "-u", blob], { env });
  }
}

/** Afterwards its tracked files and its index are those of `commit`, and its HEAD is `head`. */
async function checkOut(
  temporary: TemporaryCheckout,
  original: Checkout,
  { commit, head }: { commit: string; head: string },
  signal: AbortSignal,
): Promise<void> {
  const { repository, copier } = temporary;
  const { root } = repository;
  if (!existsSync(join(root, ".git"))) await createOwnRepository(original, repository);
  // git cleans nothing inside a submodule's folder.
  for (const { path } of temporary.submodules) removeAll(join(root, path));
  await git(repository, ["update-ref", "--no-deref", "HEAD", head]);
  await writeFiles(original, commit, root);
  const tree = await listTree(original, commit);
  temporary.submodules = tree.filter(({ mode }) => mode === SUBMODULE_MODE);
  await writeSubmodules(original, temporary.submodules, root);
  const links = tree.flatMap(({ path, mode }) => (mode === LINK_MODE ? path : []));
  await copier.redirect(links, signal);
}

/** Removes all untracked files but the spared ones. Resolves to the spared ones that exist. */
async function clean({ repository }: TemporaryCheckout, spared: string[]): Promise<Set<string>> {
  const wanted = new Set(spared);
  const present = new Set<string>();
  for (const entry of await listUntracked(repository)) {
    if (wanted.has(withoutSlash(entry))) present.add(withoutSlash(entry));
    else removeAll(Buffer.concat([Buffer.from(`${repository.root}/`), entry]));
  }
  return present;
}

/** No Setup is pending if the checkout still has all that it made under this key. */
async function pendingSetupIn(
  temporary: TemporaryCheckout,
  command: string,
  key: string,
): Promise<Workspace["pendingSetup"]> {
  const { installed, repository } = temporary;
  if (installed?.key === key && (await clean(temporary, installed.paths)).size === installed.paths.length)
    return undefined;
  temporary.installed = undefined;
  await clean(temporary, []);
  return {
    command,
    async save() {
      temporary.installed = { key, paths: (await listUntracked(repository)).map(withoutSlash) };
    },
  };
}

/** The commit may have a file of its own there, lack the folder, or have a link to somewhere else in its place. */
function hasPlaceFor(root: string, path: string): boolean {
  const folder = dirname(join(root, path));
  if (!existsSync(folder) || !isInside(root, realpathSync.native(folder))) return false;
  return lstatSync(folder).isDirectory() && !lstatSync(join(root, path), { throwIfNoEntry: false });
}

/**
 * Afterwards its untracked files are copies of these of the user's, as far as the commit has a place for them.
 * Resolves to the folders that were too large.
 */
async function copyUntracked(
  temporary: TemporaryCheckout,
  paths: string[],
  overlay: FileVersion[],
  signal: AbortSignal,
): Promise<string[]> {
  // A file that the overlay removes must stay absent, also where the user has yet to add it or its folder.
  const wanted = paths.filter((path) => !overlay.some((file) => isAtOrBelow(path, file.path)));
  const present = await clean(temporary, wanted);
  const placed = wanted.filter((path) => present.has(path) || hasPlaceFor(temporary.repository.root, path));
  return temporary.copier.copy(placed, signal);
}

/**
 * Puts the subject's code into one of the pool's checkouts, for checks that share their overlay and their Setup. It
 * stays there until the pool is asked for other code. `cause` is from `whyTemporary`.
 */
export async function openTemporary(
  subject: Subject,
  checks: Check[],
  cause: string,
  { checkouts: pool, signal }: { checkouts: CheckoutPool; signal: AbortSignal },
): Promise<Workspace> {
  const { checkout, head, isInWorkTree, isUncommitted } = subject;
  const overlay = checks[0]?.overlay ?? [];
  const setup = checks[0]?.constraint.setup;
  const original = usersCheckoutOf(subject);
  const needsCopies = readsWorkTree(checks);
  // A run that needs no copies gets a checkout of its own, or it would remove the copies that later commits need.
  const purpose = JSON.stringify([setup, needsCopies]);
  const temporary = getOrInsert(pool.checkouts, purpose, () => createTemporaryCheckout(original, pool.warn));
  const commit = await withOverlay(checkout, subject.commit, overlay);
  // Staged work stays staged on top of its parent, so that `git diff --cached` shows it.
  await checkOut(temporary, original, { commit, head: isUncommitted ? (head ?? commit) : commit }, signal);
  const workspaceThat = (contents: string): Workspace => ({
    repository: temporary.repository,
    caveat: `ran in a temporary checkout, because ${cause}. It ${contents}`,
    hasCopiedPackages: setup === undefined,
    copiedFiles: temporary.copier.files(),
  });
  if (setup !== undefined) {
    const pendingSetup = await pendingSetupIn(temporary, setup, await pool.setupKeyOf(commit, setup));
    return { ...workspaceThat("has only the untracked files that Setup makes"), pendingSetup };
  }
  const tooLarge = await copyUntracked(temporary, needsCopies ? await listToCopy(subject) : [], overlay, signal);
  const contents = isInWorkTree ? "has copies of ignored files" : "has installed packages, but no build output";
  const leftOut = `its temporary checkout lacks ${listOf(tooLarge, 3)}, since no folder over 1 GiB is copied`;
  return { ...workspaceThat(contents), leftOut: tooLarge.length > 0 ? leftOut : undefined };
}
