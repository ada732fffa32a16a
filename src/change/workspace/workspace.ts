import { lstatSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ChangedFile, TreeFile } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import type { Command } from "../../model/constraint.ts";
import type { Problem } from "../../model/report.ts";
import { collectWarnings, type Warn } from "../../system/log.ts";
import { removeScratchFolder } from "../../system/scratch-folder.ts";
import { listOf } from "../../text/phrases.ts";
import type { Repository } from "../git/git.ts";
import type { Subject } from "../subject.ts";
import { listSparse } from "../work-tree.ts";
import type { Copier } from "./copied-files.ts";

/** Holds the subject's files, for commands to run in. The user's work tree has only `repository`. */
export interface Workspace {
  repository: Repository;
  /** Why this is a temporary checkout, and how it differs from the user's own. */
  caveat?: string;
  /** The Setup that has yet to run here. `save` records what it made for later commits. */
  pendingSetup?: { command: string; save(): Promise<void> };
  /** Its packages are copies of the user's, and were not installed by a Setup. */
  hasCopiedPackages?: boolean;
  /** Says which of the user's folders were too large to copy, if any were. */
  leftOut?: string;
  /** The files that were copied from the user's, as absolute paths. */
  copiedFiles?: string[];
}

/** A checkout that serves one commit after another, so that each costs only the files in which it differs. */
export interface TemporaryCheckout {
  /** The temporary folder that it lies in. */
  scratch: string;
  repository: Repository;
  copier: Copier;
  submodules: TreeFile[];
  /** What its Setup last made, and under which key. */
  installed?: { key: string; paths: string[] };
}

/** The temporary checkouts of one run or one replay. They are reused, so that packages are copied or installed once. */
export interface CheckoutPool {
  checkouts: Map<string, TemporaryCheckout>;
  /** A Setup runs again for a commit that has another key. */
  setupKeyOf(commit: string, setup: string): Promise<string>;
  warn: Warn;
  /** Removes them all. Returns what went wrong in making or removing them. */
  close(): Problem[];
}

export function createCheckoutPool(setupKeyOf: CheckoutPool["setupKeyOf"] = async (commit) => commit): CheckoutPool {
  const checkouts = new Map<string, TemporaryCheckout>();
  const { warn, problems } = collectWarnings();
  function close(): Problem[] {
    for (const { scratch } of checkouts.values()) removeScratchFolder(scratch, warn);
    checkouts.clear();
    return problems();
  }
  return { checkouts, setupKeyOf, warn, close };
}

/** False if all of their commands read git's objects alone, and so need no installed packages. */
export function readsWorkTree(checks: Check[]): boolean {
  const readsObjectsAlone = ({ text }: Command): boolean =>
    /^auto-enforcer assert no-match /.test(text) && !/[;&|`$\n]/.test(text.replace(/'[^']*'/g, ""));
  return !checks.every(({ constraint }) => constraint.commands.every(readsObjectsAlone));
}

async function missingFromSparse({ checkout, change }: Subject): Promise<string[]> {
  const absent = await listSparse(checkout);
  if (!change || absent.length === 0) return absent;
  // A deleted file is absent in any checkout, so its folder is looked for instead.
  const isOutside = ({ path, status }: ChangedFile): boolean =>
    !lstatSync(join(checkout.root, status === "deleted" ? dirname(path) : path), { throwIfNoEntry: false });
  return change.files.filter(isOutside).map(({ path }) => path);
}

/** Why the user's own work tree could give these checks another result, if it could. */
export async function whyTemporary(subject: Subject, checks: Check[]): Promise<string | undefined> {
  const { checkout, isInWorkTree, untracked } = subject;
  if (checks.some(({ overlay }) => overlay.length > 0)) return "it needs the other side's checker files";
  if (!isInWorkTree) return "the work tree has other code";
  // Any untracked file may be a module that the change needs, and that was never added.
  if (untracked.length > 0 && readsWorkTree(checks)) return `the work tree also has ${listOf(untracked, 3)}`;
  if (checkout.env.GIT_DIR || (checkout.hasOwnIndex && process.platform === "win32"))
    return "a command's git would not find the index that is checked";
  const absent = (await missingFromSparse(subject)).filter((path) => checks.some(({ covers }) => covers(path)));
  return absent.length > 0 ? `the sparse checkout lacks ${listOf(absent, 3)}` : undefined;
}
