import { posix } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import type { InstructionFile, LinkedFile } from "../../../model/sources.ts";
import type { PathTest } from "../../../text/globs.ts";
import { groupBy } from "../../../text/grouping.ts";
import { readDocument, type SourceTree } from "../read-documents.ts";
import { homeOf } from "./instruction-kinds.ts";
import { plainLines } from "./read-instructions.ts";

/** An instruction file may link to an index, and that to the rules. */
const HOPS = 2;
/** One instruction file may link to this many documents. */
const MOST_FILES = 100;
const PROSE_FILE = /\.(md|mdc|mdx|markdown|txt|rst|adoc)$/i;
/** What stands in angle brackets or a code span, where a name may have spaces, or else a word. */
const NAME = /(?<=[<`])[^<>`*\s]+ [^<>`*]+\.\w+(?=[>`#])|[^\s`"'<>()[\]|,;*]+/g;

interface Link {
  from: InstructionFile;
  /** The line of the instruction file at which the first hop starts. */
  line: number;
  path: string;
}

/** The documents that a text names, by their path or their folder's, from its own folder or its project's. */
function namedIn({ file, lines }: LinkedFile, byName: Map<string, string[]>): Omit<Link, "from">[] {
  const starts = [posix.dirname(file), homeOf(file) ?? "", ""];
  const named = lines.flatMap(({ number, text }) =>
    (text.match(NAME) ?? []).flatMap((word) => {
      const name = decodePercents(word).replace(/#.*|[.:!?]+$/g, "");
      if (!name.includes("/") && !PROSE_FILE.test(name)) return [];
      const places = (name.startsWith("/") ? [""] : starts).map((start) => posix.join(start, `./${name}`));
      const paths = places.map((place) => byName.get(place.replace(/\/$/, ""))).find(Boolean) ?? [];
      return { line: number, paths };
    }),
  );
  // Single files come before folders, so that a large folder cannot crowd them out.
  named.sort((a, b) => a.paths.length - b.paths.length);
  return named.flatMap(({ line, paths }) => paths.map((path) => ({ line, path })));
}

/** Gives each instruction file the documents that it links to or names. A file that is sent in its own right is left out. */
export async function addLinkedFiles(
  files: InstructionFile[],
  source: SourceTree,
  isExcluded: PathTest,
): Promise<void> {
  const inUse = files.filter(({ unused }) => !unused);
  const sent = new Set(inUse.flatMap(({ file, links }) => [file, ...links]));
  const prose = (await source.list()).filter((path) => PROSE_FILE.test(path) && !sent.has(path) && !isExcluded(path));
  const byName = groupBy(prose, (path) => [path, posix.dirname(path)].filter((name) => name !== "."));
  const reached = new Map(inUse.map((file) => [file, new Set<string>()]));
  function isFollowed({ from, line, path }: Link, hop: number): boolean {
    const paths = reached.get(from) ?? new Set();
    if (paths.has(path)) return false;
    paths.add(path);
    if (paths.size === MOST_FILES + 1 && hop === 0)
      from.unfollowed.push({
        line,
        message: `Only ${MOST_FILES} linked files can be cited, so ${path} and later ones cannot.`,
      });
    return paths.size <= MOST_FILES;
  }

  let links = inUse.flatMap((from) => namedIn(from, byName).map((link): Link => ({ ...link, from })));
  for (let hop = 0; hop < HOPS && links.length > 0; hop++) {
    const followed = links.filter((link) => isFollowed(link, hop));
    const byPath = groupBy(followed, ({ path }) => [path]);
    const documents = await Promise.all([...byPath.keys()].map((path) => readDocument(path, source, plainLines)));
    links = [];
    for (const { path, file, content, fault } of documents) {
      const linked = { file, commit: source.originOf?.(file).commit, lines: content ?? [] };
      const onward = hop + 1 < HOPS ? namedIn(linked, byName) : [];
      for (const { from, line } of byPath.get(path) ?? []) {
        if (fault) from.unfollowed.push({ line, message: `A linked file cannot be cited: ${fault}` });
        else from.linked.push(linked);
        links.push(...onward.map((link) => ({ ...link, from, line })));
      }
    }
  }
}
