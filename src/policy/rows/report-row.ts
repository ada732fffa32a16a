import { posix } from "node:path";
import { SUBMODULE_MODE } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Outcome, Result } from "../../model/report.ts";
import { splitExclusions } from "../../text/globs.ts";
import { clip, listOf } from "../../text/phrases.ts";

/** Something that running a check will leave unchecked. */
interface Gap {
  text: string;
  /** It is the very thing that the constraint asks for, so the result cannot be PASS. */
  isDecisive?: boolean;
}

/** All of a result that is known before anything runs. */
export type Heading = Omit<Result, "status" | "reason">;

/** One row of the report. It has a check to run, or else its outcome is settled already. */
export type Row = { heading: Heading } & (
  | { check: Check; gaps: Gap[]; settled?: undefined }
  | { check?: undefined; gaps?: undefined; settled: Outcome }
);

const READS_THE_CHANGE = /\bHARNESS_CHANGED_FILES\b|\bassert (no-match|changed)\b/;

export function headingOf({ name, id, file, line, rule, why }: Constraint, type: Result["type"]): Heading {
  const texts = { rule: clip(rule, 4000) || undefined, why: clip(why, 2000) || undefined };
  return { name, id, file, line, ...texts, findings: [], type };
}

/** `absent` are the submodules that are not checked out. */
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

/** A row's result. It says what was left unchecked, and is no PASS if that was the point of the constraint. */
export function resultOf({ heading, gaps = [] }: Row, outcome: Outcome): Result {
  const decisive = outcome.status === "PASS" ? gaps.find(({ isDecisive }) => isDecisive) : undefined;
  const notes = [...(outcome.notes ?? []), ...gaps.filter((gap) => gap !== decisive).map(({ text }) => text)];
  return {
    ...heading,
    ...outcome,
    ...(decisive && { status: "SKIP", reason: decisive.text }),
    ...(notes.length > 0 && { notes }),
  };
}
