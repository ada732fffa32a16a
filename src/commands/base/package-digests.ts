import type { Repository } from "../../change/git/git.ts";
import { readObjects } from "../../change/git/git-objects.ts";
import { type Change, formerVersions } from "../../model/change.ts";
import { decidesPackages, packagesIn } from "../../project/packages.ts";
import { digestOf } from "../../text/digest.ts";

/** For each of the files that names packages, a digest of what it says of them. */
export type PackageDigests = (files: { path: string; blob: string }[]) => Promise<Map<string, string>>;

/** Each version of a file is read once, however many commits have it. */
export function createPackageDigests(repository: Repository): PackageDigests {
  const digests = new Map<string, string>();
  return async (files) => {
    const deciding = files.filter(({ path }) => decidesPackages(path));
    const unread = deciding.filter(({ blob }) => !digests.has(blob));
    const blobs = unread.map(({ blob }) => blob);
    const contents = await readObjects(repository, blobs);
    for (const [index, { path, blob }] of unread.entries()) {
      const packages = packagesIn(path, String(contents[index] ?? ""));
      digests.set(blob, packages && digestOf(packages));
    }
    const named = deciding.filter(({ blob }) => digests.get(blob));
    return new Map(named.map(({ path, blob }) => [path, digests.get(blob) ?? ""]));
  };
}

/** The files in which two sides name other packages. */
export function differingFiles(one: Map<string, string>, other: Map<string, string>): string[] {
  return [...new Set([...one.keys(), ...other.keys()])].filter((path) => one.get(path) !== other.get(path));
}

/** The files in which a change names other packages than its base. */
export async function packageEditsIn(repository: Repository, { files }: Change): Promise<string[]> {
  const digestsOf = createPackageDigests(repository);
  const after = files.filter(({ status }) => status !== "deleted");
  return differingFiles(await digestsOf(formerVersions(files)), await digestsOf(after));
}
