import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { SUBMODULE_MODE } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import { splitExclusions } from "../../text/globs.ts";
import { listOf } from "../../text/phrases.ts";
import type { Sides } from "../sides.ts";

/** Something that running a check will leave unchecked. */
export interface Gap {
  text: string;
  /** It is the very thing that the constraint asks for, so the result cannot be PASS. */
  isDecisive?: boolean;
}

const READS_THE_CHANGE = /\bHARNESS_CHANGED_FILES\b|\bassert (no-match|changed)\b/;

/** The submodules of the change that are not checked out, as on a runner by default. */
export function absentSubmodules({ checkout, change }: Sides): Set<string> {
  const paths = change.files.filter(({ mode }) => mode === SUBMODULE_MODE).map(({ path }) => path);
  return new Set(paths.filter((path) => !existsSync(join(checkout.root, path, ".git"))));
}

export function gapsOf(
  { constraint, files = [], type, instructions }: Check,
  folder: string,
  absent: Set<string>,
): Gap[] {
  const globs = splitExclusions(constraint.paths).included.map((glob) => posix.join(folder, ".", glob));
  // Files that are not seen keep a check from PASS only if its Paths name files in the submodule. Most rules are not
  // about other people's code, and every update would raise an alarm.
  const inSubmodules = (paths: string[], what: string, isUnseen: boolean): Gap[] => {
    const isDecisive = isUnseen && paths.some((path) => globs.some((glob) => glob.startsWith(`${path}/`)));
    return paths.length > 0 ? [{ text: `the files in the submodule ${listOf(paths, 4)} ${what}`, isDecisive }] : [];
  };
  const moved = files.filter(({ mode }) => mode === SUBMODULE_MODE).map(({ path }) => path);
  if (type === "agent") {
    const ofImports = (instructions?.inForce ?? []).flatMap(({ file, unfollowed }) =>
      unfollowed.map(({ line, message }) => ({ text: `${file}:${line}: ${message}` })),
    );
    return [...ofImports, ...inSubmodules(moved, "were not reviewed", true)];
  }

  const { notRun, commands, commandsInRemarks } = constraint;
  const isGivenOnlyChanges = commands.some(({ text }) => READS_THE_CHANGE.test(text));
  const missing = isGivenOnlyChanges ? [] : moved.filter((path) => absent.has(path));
  const unlisted = moved.filter((path) => !missing.includes(path));
  return [
    ...(notRun ? [{ text: notRun, isDecisive: true }] : []),
    ...commandsInRemarks.map((text) => ({ text: `\`${text}\` stands in a remark, and was not run` })),
    ...inSubmodules(missing, "are not checked out, so no command saw them", true),
    ...inSubmodules(unlisted, "are not among the changed files that a command is given", isGivenOnlyChanges),
  ];
}
