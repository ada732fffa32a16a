import { posix } from "node:path";
import { pathsWithAttribute } from "../../change/git/attributes.ts";
import { readObjects } from "../../change/git/git-objects.ts";
import type { Patch } from "../../model/change.ts";
import { matchGlobs, splitExclusions } from "../../text/globs.ts";
import type { ReviewContext } from "../review-options.ts";

/** Why a file is not worth sending. */
export type SetAsideKind = "binary" | "lockfile" | "generated" | "minified";

const OPENING_BYTES = 4096;

const LOCKFILE =
  /^((package-lock|npm-shrinkwrap|packages\.lock)\.json|pnpm-lock\.yaml|go(\.work)?\.sum|Package\.resolved|gradle\.lockfile|\.terraform\.lock\.hcl|(yarn|bun|deno|Cargo|Gemfile|Pipfile|Podfile|poetry|pdm|uv|pixi|composer|mix|flake|pubspec|conan)\.lock)$/;
const GENERATED_FOLDER = /(?<=^|\/)(dist|node_modules|__generated__)(?=\/)/g;
const GENERATED_NAME =
  /(\.pb\.(go|cc|h)|_pb2(_grpc)?\.pyi?|\.(generated|gen)\.\w+|\.(g|freezed)\.dart|\.(js|css)\.map)$/;
const GENERATED_HEADER =
  /^\W*(@generated\b|((this )?(code|file) (is |was )?)?(auto-?|automatically )?generated\b.{0,120}\bdo not edit)/im;
const MINIFIED_NAME = /\.min\.(m?js|css)$/;

function looksMinified(opening: string): boolean {
  return opening.length >= OPENING_BYTES && opening.split("\n").length <= 8;
}

/**
 * `openings` are the file's first bytes on each side that has it. A test of content must hold on both, so that a
 * change can neither hide a file by adding a header nor slip code in while taking one away.
 */
function setAsideKind({ file, isBinary }: Patch, openings: string[], isMarked: boolean): SetAsideKind | undefined {
  const { path } = file;
  const allSides = (test: (opening: string) => boolean): boolean => openings.length > 0 && openings.every(test);
  if (isBinary) return "binary";
  if (LOCKFILE.test(posix.basename(path))) return "lockfile";
  if (MINIFIED_NAME.test(path) || (/\.([cm]?js|css)$/.test(path) && allSides(looksMinified))) return "minified";
  const hasHeader = allSides((opening) => GENERATED_HEADER.test(opening.split("\n", 5).join("\n")));
  const isGenerated = isMarked || hasHeader || path.search(GENERATED_FOLDER) !== -1 || GENERATED_NAME.test(path);
  return isGenerated ? "generated" : undefined;
}

export async function setAsideKinds(patches: Patch[], context: ReviewContext): Promise<(SetAsideKind | undefined)[]> {
  const { checkout, change } = context;
  const blobs = patches.flatMap(({ file }) => [file.oldBlob, file.blob]);
  const paths = patches.map(({ file }) => file.path);
  const [openings, marked] = await Promise.all([
    readObjects(checkout, blobs, OPENING_BYTES),
    pathsWithAttribute(checkout, change.base, "linguist-generated", paths),
  ]);
  const openingsOf = (index: number): string[] =>
    openings.slice(2 * index, 2 * index + 2).flatMap((bytes) => bytes?.toString("latin1") ?? []);
  return patches.map((patch, index) => setAsideKind(patch, openingsOf(index), marked.has(patch.file.path)));
}

/**
 * Makes the test of whether Paths single a file out. `yarn.lock` and `dist/**` do. `src/**` does not, because it
 * would as well match an ordinary file in that one's place.
 */
export function namedBy(paths: string[], folder: string): (path: string, kind: SetAsideKind) => boolean {
  const globs = splitExclusions(paths).included.map((glob) => ({ glob, matches: matchGlobs([glob], folder) }));
  return (path, kind) => {
    const { dir, ext } = posix.parse(path.replace(GENERATED_FOLDER, "source"));
    const keepsExtension = kind !== "binary" && !/^\.(lock|sum|map|resolved|lockfile)$/.test(ext);
    const ordinary = posix.join(dir, `ordinary${keepsExtension ? ext : ".txt"}`);
    const saysSo = (glob: string): boolean => kind === "generated" && /\bgen(erated)?\b/i.test(glob);
    return globs.some(({ glob, matches }) => matches(path) && (!matches(ordinary) || saysSo(glob)));
  };
}
