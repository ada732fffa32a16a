import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Change } from "../model/change.ts";
import { NO_FILE_MODE, SUBMODULE_MODE } from "../model/change.ts";
import type { Checkout } from "./checkout.ts";
import { git } from "./git.ts";
import { asComplaint, type GitError } from "./git-error.ts";

function isPartial({ gitFolder }: Checkout): boolean {
  const packs = join(gitFolder, "objects/pack");
  return existsSync(packs) && readdirSync(packs).some((name) => name.endsWith(".promisor"));
}

/** Every version of a file that the change, or one of its commits, adds or replaces. */
async function blobsOf(checkout: Checkout, { base, head, files }: Change): Promise<string[]> {
  const log = await git(checkout, [
    "log",
    "--format=",
    "--raw",
    "--root",
    "--no-abbrev",
    "--no-renames",
    head,
    `^${base}`,
  ]);
  const sides = [
    ...[...log.matchAll(/^:(\d+) (\d+) (\w+) (\w+)/gm)].map(([, oldMode, mode, oldBlob, blob]) => ({
      oldMode,
      mode,
      oldBlob,
      blob,
    })),
    ...files,
  ].flatMap(({ oldMode, mode, oldBlob, blob }) => [
    [oldMode, oldBlob],
    [mode, blob],
  ]);
  return [
    ...new Set(sides.flatMap(([mode, blob = ""]) => (mode === SUBMODULE_MODE || mode === NO_FILE_MODE ? [] : blob))),
  ];
}

/**
 * A partial clone fetches content when it is first read. A command has no token to do that with, so the change's
 * content is fetched for it, in one request. Resolves to git's complaint if it could not be.
 */
export async function fetchContentOf(checkout: Checkout, change: Change): Promise<GitError | undefined> {
  if (!isPartial(checkout)) return undefined;
  const options = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--no-auto-gc"];
  try {
    const blobs = await blobsOf(checkout, change);
    if (blobs.length === 0) return undefined;
    await git(checkout, ["fetch", ...options, "--filter=blob:none", "--stdin", "origin"], {
      input: `${blobs.join("\n")}\n`,
      // To say which commits are here would make the server leave out the very blobs that they lack.
      config: ["fetch.negotiationAlgorithm=noop"],
    });
    return undefined;
  } catch (error) {
    return asComplaint(error);
  }
}
