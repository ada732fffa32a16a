import type { Command, Constraint } from "../../model/constraint.ts";
import type { FileTree } from "../../model/file-tree.ts";
import { type Checker, type CheckerPart, entriesAt, stopsEarly } from "../../project/checker.ts";
import { textOfEntries } from "../../project/entries.ts";
import { readText } from "../../project/files.ts";
import { followCommand } from "../../project/follow-command.ts";
import { matchGlobs } from "../../text/globs.ts";

/** What decides a constraint's verdict, apart from the code under test. */
export interface ConstraintChecker extends Pick<Checker, "parts" | "doubtful" | "unresolved" | "texts"> {
  /** The commands in which one fault can hide the next. */
  chained: string[];
}

export function guardsOf({ guards }: Constraint, folder: string): CheckerPart[] {
  return guards.length > 0 ? [{ kind: "guarded", matches: matchGlobs(guards, folder) }] : [];
}

/**
 * Follows a constraint's commands through one side's files. `folder` is the working directory, from the root.
 * With `isStep`, they are read as steps of CI, among which a build is no check.
 */
export async function findChecker(
  constraint: Constraint,
  folder: string,
  tree: FileTree,
  isStep = false,
): Promise<ConstraintChecker> {
  const { commands } = constraint;
  const follow = ({ text, isScript }: Command): Promise<Checker> =>
    followCommand({ text, folder: folder || ".", exitsOnError: isScript, isStep }, tree);
  const checkers = await Promise.all(commands.map(follow));
  const areChained = await Promise.all(checkers.map((each) => stopsEarly(each, tree)));
  const guards = guardsOf(constraint, folder);
  const doubtful = checkers.flatMap((checker) => checker.doubtful);
  // With Guards, the team has said what else the commands depend on, and nothing is left to guess.
  const isGuessing = guards.length === 0;
  return {
    parts: [...guards, ...checkers.flatMap((checker) => checker.parts)],
    doubtful: doubtful.filter(({ kind }) => isGuessing || kind !== "possible"),
    unresolved: isGuessing ? [...new Set(checkers.flatMap((checker) => checker.unresolved))] : [],
    texts: checkers.flatMap((checker) => checker.texts),
    chained: commands.filter((_, index) => areChained[index]).map(({ text }) => text),
  };
}

export interface CheckerFile {
  file: string;
  /** If given, only these entries of the file count. */
  entries?: string[];
  /** False for configuration that a tool finds by itself. */
  blocks: boolean;
}

/** A checker's files, as `list` shows them: first those that block. */
export async function listCheckerFiles({ parts, doubtful }: ConstraintChecker, tree: FileTree): Promise<CheckerFile[]> {
  const held = [...parts, ...doubtful].filter(({ kind }) => ["script", "list", "guarded"].includes(kind));
  const config = parts.filter(({ kind }) => kind === "config");
  const files: CheckerFile[] = [];
  for (const some of [held, config])
    for (const file of some.length > 0 ? await tree.list() : []) {
      const names = entriesAt(file, some);
      const text = names?.length ? ((await readText(tree, file)) ?? "") : "";
      const entries = names?.filter((name) => textOfEntries(file, text, [name]));
      if (entries?.length === 0 || files.some((each) => each.file === file && !each.entries)) continue;
      files.push({ file, entries, blocks: some === held });
    }
  return files;
}
