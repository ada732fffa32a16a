import { createHash } from "node:crypto";
import { lstatSync, readFileSync, readlinkSync } from "node:fs";
import { unlessCode } from "../text/run-error.ts";
import type { Repository } from "./git/git.ts";
import { withoutRepositoryVariables } from "./git/git-environment.ts";
import { isUnstaged, readStatus } from "./work-tree.ts";

// Tells whether a work tree is as it was, with one git process. A snapshot takes four, and writes objects.

export interface WorkTreeDigest {
  /** Covers the branch, its commit, the index, and every file that differs from those and is not ignored. */
  digest: string;
  /** Changes when an ignored file does, or when an ignored folder gains or loses an entry, as after an install. */
  ignored: string;
  /** These start at the root. A folder that is ignored as a whole is one entry. */
  ignoredPaths: string[];
  /** The files that a snapshot must add to the index. None if the work tree and the index are those of the head. */
  unstaged: Buffer[] | undefined;
  /** Commands would read files that no snapshot holds. */
  hasEditedSubmodule: boolean;
}

const LARGEST_READ_BYTES = 16 * 1024 * 1024;
const OPTIONS = ["--branch", "--no-ahead-behind", "--ignored=matching", "--ignore-submodules=none"];
const CHANGED_SUBMODULE = /[CMU]/;
const EDITED_SUBMODULE = /[MU]/;

function contentOf(path: Buffer): string | Buffer | undefined {
  const stats = lstatSync(path);
  if (stats.isSymbolicLink()) return `link ${readlinkSync(path, "latin1")}`;
  if (!stats.isFile()) return undefined;
  // Unlike a file's mtime, its ctime cannot be set back.
  if (stats.size > LARGEST_READ_BYTES) return `${stats.size} ${stats.ctimeMs}`;
  return createHash("sha256").update(`${stats.mode} `).update(readFileSync(path)).digest();
}

export async function digestWorkTree(repository: Repository): Promise<WorkTreeDigest> {
  const [hash, ignored] = [createHash("sha256"), createHash("sha256")];
  const entries = await readStatus(repository, OPTIONS);
  for (const { line, code, submodule, path } of entries) {
    const file = Buffer.concat([Buffer.from(`${repository.root}/`), path]);
    if (code === "!") ignored.update(file).update(`${lstatSync(file, { throwIfNoEntry: false })?.ctimeMs}`);
    else if (code === "") hash.update(line);
    else if (CHANGED_SUBMODULE.test(submodule)) {
      const inner = { ...repository, root: String(file), env: withoutRepositoryVariables(repository.env) };
      hash.update(line).update((await digestWorkTree(inner)).digest);
    } else hash.update(line).update(unlessCode(["ENOENT", "ENOTDIR"], () => contentOf(file)) ?? "no file");
  }
  const changed = entries.filter(({ code }) => code !== "" && code !== "!");
  return {
    digest: hash.digest("hex"),
    ignored: ignored.digest("hex"),
    ignoredPaths: entries.flatMap(({ code, path }) => (code === "!" ? String(path) : [])),
    unstaged: changed.length > 0 ? changed.filter(isUnstaged).map(({ path }) => path) : undefined,
    hasEditedSubmodule: changed.some(({ submodule }) => EDITED_SUBMODULE.test(submodule)),
  };
}
