import { posix, resolve } from "node:path";
import { readFiles } from "../change/git/git-objects.ts";
import { readFromSubject, type Subject } from "../change/subject.ts";
import { readHarness } from "../harness/read-harness.ts";
import type { Constraint, Harness } from "../model/constraint.ts";
import { LIMITS } from "../model/limits.ts";
import type { Problem } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { isOutside, relativePath } from "../system/disk.ts";
import { decodeAsIs } from "../text/decode.ts";
import { RunError } from "../text/run-error.ts";

export type HarnessSettings = Pick<Settings, "harness" | "fail-on">;

const DEFAULT_FILES = ["HARNESS.md", ".claude/HARNESS.md"];

/** One harness, and the paths from the root at which it is looked for, in order. */
interface HarnessLocation {
  paths: string[];
  isNamed: boolean;
}

interface FoundFile {
  path: string;
  bytes: Buffer;
}

export interface HarnessFiles {
  head: Constraint[];
  base: Constraint[];
  textOf(side: "head" | "base", file: string | undefined): string;
  problems: Problem[];
  garbageNotes: string[];
}

export function harnessLocations(named: string[] | undefined, root: string, folder: string): HarnessLocation[] {
  if (!named?.length) return [{ paths: DEFAULT_FILES.map((file) => posix.join(folder, file)), isNamed: false }];
  const paths = new Set(named.map((file) => relativePath(root, resolve(root, folder, file))));
  return [...paths].map((path) => ({ paths: [path], isNamed: true }));
}

/** Every path at which a harness is looked for. */
export function harnessPaths(named: string[] | undefined, root: string, folder: string): string[] {
  return harnessLocations(named, root, folder).flatMap(({ paths }) => paths);
}

export function missingHarness({ paths, isNamed }: HarnessLocation): RunError {
  return isNamed
    ? new RunError(`The harness file ${paths[0]} does not exist`, "Correct the harness setting, or add the file.")
    : new RunError(`There is no ${paths.join(" or ")}, so nothing was checked`, 'Write one with "auto-enforcer init".');
}

export async function firstPresent(
  paths: string[],
  read: (path: string) => Promise<Buffer | undefined>,
): Promise<FoundFile | undefined> {
  for (const path of paths) {
    const bytes = await read(path);
    if (bytes) return { path, bytes };
  }
  return undefined;
}

/** Asks git, and not the work tree: a harness on disk may be one that the repository has never held. */
async function findAtBase({ checkout, change }: Subject, location: HarnessLocation): Promise<FoundFile | undefined> {
  if (!change) return undefined;
  const formerPaths = change.files
    .filter(({ path }) => location.isNamed && location.paths.includes(path))
    .map(({ oldPath }) => oldPath);
  // If the change has made the working directory a link, the base's harness is still where the setting says.
  const asTyped = location.paths
    .filter((path) => !isOutside(path))
    .map((path) => posix.join(checkout.typedFolder, posix.relative(`/${checkout.folder}`, `/${path}`)));
  const paths = [...new Set([...asTyped, ...location.paths, ...formerPaths])].filter((path) => !isOutside(path));
  return firstPresent(
    paths,
    async (path) => (await readFiles(checkout, change.base, [path], LIMITS.harnessBytes + 1))[0],
  );
}

type Loaded = Partial<Record<"head" | "base", Harness & FoundFile>> & { problems: Problem[] };

async function loadLocation(
  subject: Subject,
  location: HarnessLocation,
  settings: HarnessSettings,
  today: string,
): Promise<Loaded> {
  const [atHead, atBase] = await Promise.all([
    firstPresent(location.paths, (path) => readFromSubject(subject, path, LIMITS.harnessBytes + 1)),
    findAtBase(subject, location),
  ]);
  const read = (file?: FoundFile): Loaded["head"] => file && { ...file, ...readHarness(file.bytes, file.path, today) };
  const head = read(atHead);
  const problems = [...(head?.problems ?? [])];
  let base: Loaded["base"];
  try {
    const isSame = atBase?.path === atHead?.path && atHead && atBase?.bytes.equals(atHead.bytes);
    base = isSame ? head : read(atBase);
  } catch (error) {
    // The change that fixes such a file must be able to pass.
    if (!(error instanceof RunError)) throw error;
    problems.push({
      severity: "error",
      message: `The base's harness cannot be read, so weakening was not looked for. ${error.message}`,
    });
  }

  // A harness that the change deletes or empties is a weakening, and the base's constraints are still tried.
  const hadConstraints = (base?.constraints.length ?? 0) > 0;
  if (!head) {
    const missing = missingHarness(location);
    if (location.isNamed && !hadConstraints) throw missing;
    if (location.isNamed) problems.push({ severity: "error", message: missing.message });
    else if (!hadConstraints) problems.push({ severity: "warning", message: missing.message });
  } else if (head.constraints.length === 0 && !hadConstraints) {
    const first = head.problems.find(({ severity }) => severity === "error") ?? head.problems.at(-1);
    if (!head.isUnfilled || settings["fail-on"] === "skip")
      throw new RunError(`${head.file}:${first?.line ?? 1}: no constraint was found`, first?.message ?? "");
  }
  return { head, base, problems };
}

/** Reads every harness file as the subject has it, and as the base had it. */
export async function loadHarnessFiles(
  subject: Subject,
  settings: HarnessSettings,
  today: string,
): Promise<HarnessFiles> {
  const { root, folder } = subject.checkout;
  const locations = harnessLocations(settings.harness, root, folder);
  const loaded = await Promise.all(locations.map((location) => loadLocation(subject, location, settings, today)));
  return {
    head: loaded.flatMap(({ head }) => head?.constraints ?? []),
    base: loaded.flatMap(({ base }) => base?.constraints ?? []),
    textOf(side, file) {
      const found = loaded.map((each) => each[side]).find((each) => each?.path === file);
      return found ? decodeAsIs(found.bytes) : "";
    },
    problems: loaded.flatMap(({ problems }) => problems),
    garbageNotes: loaded.flatMap(({ head }) => head?.garbageNote ?? []),
  };
}
