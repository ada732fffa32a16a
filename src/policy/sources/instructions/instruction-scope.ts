import { posix } from "node:path";
import type { InstructionFile, InstructionScope, SourceSet } from "../../../model/sources.ts";
import { matchGlobs, type PathTest } from "../../../text/globs.ts";

/** Makes the test of whether a scope holds any of the paths. */
export function holdsAny(paths: string[]): (scope: InstructionScope) => boolean {
  return ({ globs, folder }) => paths.some(matchGlobs(globs, folder));
}

export function coveredBy(scopes: InstructionScope[]): PathTest {
  const tests = scopes.map(({ globs, folder }) => matchGlobs(globs, folder));
  return (path) => tests.some((matches) => matches(path));
}

/** The scopes of a file, as globs from the repository's root. */
export function globsOf({ scopes }: InstructionFile): string[] {
  const globs = scopes.flatMap(({ folder, globs: own }) =>
    (own.length > 0 ? own : ["**"]).map((glob) =>
      glob.replace(/^(!?)\/*(.*)/s, (_, not, rest) => not + posix.join(folder, rest)),
    ),
  );
  return [...new Set(globs)];
}

/** Those of the files that have such a scope. A file that cannot be read is a fault only where it would apply. */
export function narrowedTo(
  isWanted: (scope: InstructionScope) => boolean,
  { inForce, faults, warnings }: SourceSet<InstructionFile>,
): SourceSet<InstructionFile> {
  const bearing = inForce.filter(({ scopes }) => scopes.some(isWanted));
  const elsewhere = new Set(inForce.filter((file) => !bearing.includes(file)).map(({ fault }) => fault));
  return {
    inForce: bearing.filter(({ lines }) => lines.some(({ text }) => text.trim())),
    faults: faults.filter((fault) => !elsewhere.has(fault)),
    warnings,
  };
}

/** What an Instructions field asks for. With only exclusions, it means `auto` less those. */
export function selectionBy(
  entries: string[],
  folder: string,
): { isAuto: boolean; globs: string[]; isNamed: PathTest } {
  const all = entries.filter((entry) => entry !== "auto");
  const globs = all.some((glob) => !glob.startsWith("!")) ? all : [];
  const isNamed = globs.length > 0 ? matchGlobs(globs, folder) : () => false;
  return { isAuto: entries.includes("auto") || globs.length === 0, globs, isNamed };
}

/** Its own path, and those of the links to it and of the documents that it links to. */
export function pathsUsedBy({ file, links, linked }: InstructionFile): string[] {
  return [file, ...links, ...linked.map((each) => each.file)];
}
