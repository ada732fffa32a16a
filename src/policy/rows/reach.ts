import type { Subject } from "../../change/subject.ts";
import { asAdded, type ChangedFile, pathsOf, SUBMODULE_MODE } from "../../model/change.ts";
import type { Constraint, Waiver } from "../../model/constraint.ts";
import { matchGlobs, type PathTest, samplesInside } from "../../text/globs.ts";
import { getOrInsert } from "../../text/grouping.ts";

/** What a constraint is given: the files under its Paths, less those that a waiver takes out. */
export interface Reach {
  covers: PathTest;
  /** None on an event with no change. */
  files: ChangedFile[] | undefined;
  /** Whether anything under its Paths changed, waived or not. */
  isTouched: boolean;
  waiversInUse: Waiver[];
}

function reachOf({ paths, waivers }: Constraint, { checkout: { folder }, change }: Subject): Reach {
  const matches = matchGlobs(paths, folder);
  // To git a submodule is one path. Here it stands for all that the Paths could match inside it.
  const submodules = change?.files.filter(({ mode, oldMode }) => mode === SUBMODULE_MODE || oldMode === SUBMODULE_MODE);
  const insides = new Map(submodules?.flatMap(pathsOf).map((path) => [path, samplesInside(paths, folder, path)]));
  const reachedAt = (path: string): string[] => {
    const inside = insides.get(path) ?? [];
    return inside.length === 0 && matches(path) ? [path] : inside;
  };

  const matchers = waivers.map((waiver) => ({ waiver, waives: matchGlobs(waiver.paths, folder) }));
  const isWaived: PathTest = (path) => matchers.some(({ waives }) => waives(path));
  const covers: PathTest = (path) => !reachedAt(path).every(isWaived);
  const touched = change?.files.filter((file) => pathsOf(file).some((path) => reachedAt(path).length > 0));
  const inUse = matchers.filter(({ waiver, waives }) => {
    if (waiver.paths.length === 0 || !touched) return true;
    return touched.flatMap(pathsOf).flatMap(reachedAt).some(waives);
  });
  return {
    covers,
    files: touched
      ?.filter((file) => pathsOf(file).some(covers))
      .map((file) => (covers(file.oldPath) ? file : asAdded(file))),
    isTouched: touched === undefined || touched.length > 0,
    waiversInUse: inUse.map(({ waiver }) => waiver),
  };
}

/** Makes a function that gives constraints with the same Paths and waivers one and the same Reach. */
export function sharedReaches(subject: Subject): (constraint: Constraint) => Reach {
  const reaches = new Map<string, Reach>();
  return (constraint) => {
    const key = JSON.stringify([constraint.paths, constraint.waivers]);
    return getOrInsert(reaches, key, () => reachOf(constraint, subject));
  };
}
