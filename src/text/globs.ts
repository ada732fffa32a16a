import { posix } from "node:path";
import { expand } from "brace-expansion";
import picomatch from "picomatch";

export type PathTest = (path: string) => boolean;

// The `s` flag lets a glob match a file name that holds a line break.
const OPTIONS = { dot: true, windows: false, nonegate: true, flags: "s" };

export function splitExclusions(globs: string[]): { included: string[]; excluded: string[] } {
  const included = globs.filter((glob) => !glob.startsWith("!"));
  const excluded = globs.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
  return { included: included.length > 0 ? included : ["**"], excluded };
}

/** The patterns that a glob stands for: a plain name or a trailing slash also means all that is below it. */
export function patternsOf(glob: string): string[] {
  // `**.ts` is how a workflow's own filters say "at any depth".
  const pattern = posix
    .normalize(glob.replace(/^\/+/, "") || ".")
    .replace(/\/$/, "")
    .replace(/(?<=^|\/)\*\*(?=[^/*])/g, "**/*");
  if (pattern === ".") return ["**"];
  return glob.endsWith("/") || !/[*?]/.test(pattern) ? [pattern, `${pattern}/**`] : [pattern];
}

function matchAny(globs: string[], folder: string): PathTest {
  if (globs.length === 0) return () => false;
  const prefix = folder.replace(/[*?[\]{}()!+@|]/g, "\\$&");
  // Folders such as `(auth)` and `[id]` are common, so brackets are also taken as they stand.
  const literal = (pattern: string): string => pattern.replace(/(?<!\\)[[\]()]/g, "\\$&");
  const spellings = globs.flatMap(patternsOf).flatMap((pattern) => [pattern, literal(pattern)]);
  const patterns = [...new Set(spellings)].map((pattern) => posix.join(prefix, pattern));
  const expressions = patterns.map((pattern) => picomatch.makeRe(pattern, OPTIONS));
  return (path) => patterns.includes(path) || expressions.some((expression) => expression.test(path));
}

/**
 * Tests paths from the repository's root against globs written from `folder`.
 * `!` excludes, whatever the order. With nothing to include, all of `folder` is included.
 */
export function matchGlobs(globs: string[], folder = ""): PathTest {
  const { included, excluded } = splitExclusions(globs);
  const [isIncluded, isExcluded] = [matchAny(included, folder), matchAny(excluded, folder)];
  return (path) => isIncluded(path) && !isExcluded(path);
}

/** Those of the globs, exclusions apart, that match none of the paths. */
export function unmatchedGlobs(globs: string[], folder: string, paths: string[]): string[] {
  return splitExclusions(globs).included.filter((glob) => !paths.some(matchGlobs([glob], folder)));
}

/** A private-use character that stands for any name in a made-up path. */
export const ANY_NAME = "\ue000";

/** The part of a pattern that applies below these folders. Undefined if it matches nothing there. */
function remainderOf(pattern: string[], folders: string[]): string | undefined {
  const [segment, ...rest] = pattern;
  const [name, ...deeper] = folders;
  if (segment === undefined) return undefined;
  if (name === undefined || segment === "**") return pattern.join("/");
  return matchAny([segment], "")(name) ? remainderOf(rest, deeper) : undefined;
}

/**
 * Made-up paths that stand for what the globs could match inside a folder whose files are not known, such as a
 * submodule. There are none if the globs cannot reach into it, or exclude all that they reach.
 */
export function samplesInside(globs: string[], folder: string, unknownFolder: string): string[] {
  const { included, excluded } = splitExclusions(globs);
  const isExcluded = matchAny(excluded, folder);
  return included
    .flatMap((glob) => expand(glob, { max: 1000 }).flatMap(patternsOf))
    .flatMap((pattern) => remainderOf(posix.join(folder, pattern).split("/"), unknownFolder.split("/")) ?? [])
    .map((rest) => rest.replaceAll("**", `${ANY_NAME}/${ANY_NAME}`).replace(/[*?]/g, ANY_NAME))
    .map((rest) => `${unknownFolder}/${rest}`)
    .filter((path) => !isExcluded(path));
}

export function isGlob(path: string): boolean {
  return /[*?[{]/.test(path);
}
