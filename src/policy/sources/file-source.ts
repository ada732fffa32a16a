import { join } from "node:path";
import type { Repository } from "../../change/git.ts";
import { readObjects } from "../../change/git-objects.ts";
import { type FileVersion, LINK_MODE, SUBMODULE_MODE } from "../../model/change.ts";
import type { InstructionFile } from "../../model/instruction.ts";
import { LIMITS } from "../../model/limits.ts";
import { linkTargetOf, readIfPresent } from "../../system/disk.ts";

export type Origin = Pick<InstructionFile, "commit" | "isNew">;

/** Files by their paths from the root: those of git, or those of the work tree. */
export interface FileSource {
  paths: string[];
  /** It is never asked for a link, nor for a path that leads through one. */
  read(paths: string[]): Promise<(Buffer | undefined)[]>;
  linkTarget?(path: string): string | undefined;
  originOf?(path: string): Origin;
}

/** Of two versions of a path, the later counts. */
export async function filesInGit(repository: Repository, versions: (FileVersion & Origin)[]): Promise<FileSource> {
  const files = new Map(versions.filter(({ mode }) => mode !== SUBMODULE_MODE).map((file) => [file.path, file]));
  const read: FileSource["read"] = (paths) =>
    readObjects(
      repository,
      paths.map((path) => files.get(path)?.blob ?? ""),
      LIMITS.harnessBytes + 1,
    );
  const paths = [...files.keys()];
  const links = paths.filter((path) => files.get(path)?.mode === LINK_MODE);
  const targets = new Map((await read(links)).map((bytes, index) => [links[index], bytes?.toString()]));
  return {
    paths,
    read,
    linkTarget: (path) => targets.get(path),
    originOf: (path) => ({ commit: files.get(path)?.commit, isNew: files.get(path)?.isNew }),
  };
}

export function filesOnDisk(root: string, paths: string[]): FileSource {
  return {
    paths,
    read: async (wanted) => wanted.map((path) => readIfPresent(join(root, path))),
    linkTarget: (path) => linkTargetOf(join(root, path)),
  };
}
