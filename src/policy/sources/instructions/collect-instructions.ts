import { posix } from "node:path";
import type { Problem } from "../../../model/report.ts";
import type { InstructionFile, SourceSet } from "../../../model/sources.ts";
import { realPath } from "../../../project/files.ts";
import { matchGlobs, splitExclusions, unmatchedGlobs } from "../../../text/globs.ts";
import { createCounter, distinct } from "../../../text/grouping.ts";
import { isCredentialFile } from "../../../text/redact.ts";
import { type Document, filesOf, readDocument, type SourceTree } from "../read-documents.ts";
import { type Applicability, applicabilityOf, readClaudeExcludes } from "./applicability.ts";
import { homeOf, instructionKindOf } from "./instruction-kinds.ts";
import { coveredBy, selectionBy } from "./instruction-scope.ts";
import { addLinkedFiles } from "./linked-files.ts";
import { type Instructions, readInstructions } from "./read-instructions.ts";

const USUAL_HOPS = 4;
const AGENT_FOLDER = /(^|\/)\.(\w+($|\/(rules|instructions|steering)($|\/))|clinerules\/)/;
const NOT_TEXT = /\.(png|jpe?g|gif|webp|ico|svg|pdf|zip|woff2?|mp[34])$/i;
/** Any other `@word` that names no file is a person, a package or a decorator. */
const MEANT_AS_IMPORT = /^(~|\.\.?)\/|\.(md|mdc|txt)$/i;

/** One way in which a file comes to count: by its own name, or as an import. */
interface Visit {
  document: Document<Instructions>;
  applies: Applicability;
  hopsLeft: number;
}

/** Every path. A link to a folder of an agent's stands for the files that the agent sees through it. */
function visiblePaths(paths: string[], source: SourceTree): string[] {
  return paths.flatMap((link) => {
    if (!AGENT_FOLDER.test(link) || source.linkTarget(link) === undefined) return link;
    const folder = `${realPath(link, source)}/`;
    const inside = paths.filter((path) => path.startsWith(folder));
    return inside.length > 0 ? inside.map((path) => `${link}/${path.slice(folder.length)}`) : link;
  });
}

/** Whether a coding agent would read the file by itself, for work in `folder`. */
function isAutomatic(path: string, folder: string): boolean {
  const home = homeOf(path);
  if (home === undefined) return false;
  return home === "" || folder === "" || `${home}/`.startsWith(`${folder}/`) || folder.startsWith(`${home}/`);
}

/** The file that an import names, or else why it is not followed. Neither, if it was not meant as one. */
function resolveImport(
  target: string,
  { document, hopsLeft }: Visit,
  source: SourceTree,
  known: Set<string>,
): { path?: string; obstacle?: string } {
  // Cursor's imports start at the project's folder, and those of a link may start at either of its ends.
  const starts = [posix.dirname(document.file), posix.dirname(document.path), homeOf(document.path) ?? ""];
  const candidates = /^[~/]/.test(target) ? [] : starts.map((start) => posix.join(start, target));
  const path = candidates.find((each) => known.has(realPath(each, source) ?? ""));
  if (!path) return MEANT_AS_IMPORT.test(target) ? { obstacle: "it is no file of the repository" } : {};
  if ([path, realPath(path, source) ?? path].some(isCredentialFile)) return { obstacle: "it is a credential file" };
  if (NOT_TEXT.test(path)) return { obstacle: "it is not text" };
  return hopsLeft > 0 ? { path } : { obstacle: "an agent does not follow imports that far" };
}

/** Adds a visit to what is known of its file, so that a file counts once however it is reached. */
function record(
  { document, applies }: Visit,
  files: Map<string, InstructionFile>,
  source: SourceTree,
): InstructionFile {
  const { path, file, content, fault } = document;
  const blank = { file, ...source.originOf?.(file), links: [], linked: [], scopes: [], unfollowed: [] };
  const entry: InstructionFile = files.get(file) ?? { ...blank, lines: content?.lines ?? [], fault };
  if (entry.scopes.length === 0) Object.assign(entry, { condition: applies.condition, unused: applies.unused });
  else if (applies.scopes.length > 0 && applies.condition !== entry.condition) entry.condition = undefined;
  entry.scopes = distinct([...entry.scopes, ...applies.scopes]);
  if (path !== file) entry.links = distinct([...entry.links, path]);
  files.set(file, entry);
  return entry;
}

/** The files of the first visits, and all that they import, one hop at a time. An import has its importer's scope. */
async function followImports(first: Visit[], source: SourceTree): Promise<Omit<SourceSet<InstructionFile>, "faults">> {
  const known = await filesOf(source);
  const files = new Map<string, InstructionFile>();
  const warnings: Problem[] = [];
  const countVisit = createCounter();
  const isNew = (path: string, applies: Applicability): boolean => countVisit(JSON.stringify([path, applies])) === 1;
  for (let visits = first.filter(({ document, applies }) => isNew(document.path, applies)); visits.length > 0; ) {
    const next: Promise<Visit>[] = [];
    for (const visit of visits) {
      const { document, applies, hopsLeft } = visit;
      const entry = record(visit, files, source);
      warnings.push(...document.warnings);
      const mayImport = !applies.unused && instructionKindOf(document.path)?.hops !== 0;
      const visitTo = (imported: Visit["document"]): Visit => ({ document: imported, applies, hopsLeft: hopsLeft - 1 });
      for (const { target, line } of (mayImport && document.content?.imports) || []) {
        const { path, obstacle } = resolveImport(target, visit, source, known);
        if (path && isNew(path, applies)) next.push(readDocument(path, source, readInstructions).then(visitTo));
        const message = `The import @${target} is not followed: ${obstacle}.`;
        if (obstacle) entry.unfollowed = distinct([...entry.unfollowed, { line, message }]);
      }
    }
    visits = await Promise.all(next);
  }
  return { inForce: [...files.values()], warnings: distinct(warnings) };
}

/** The files that an Instructions field names. An exclusion holds for `auto` too. */
export async function collectInstructions(
  entries: string[],
  folder: string,
  source: SourceTree,
): Promise<SourceSet<InstructionFile>> {
  const { isAuto, globs, isNamed } = selectionBy(entries, folder);
  const { excluded } = splitExclusions(entries);
  const isExcluded = excluded.length > 0 ? matchGlobs(excluded, folder) : () => false;
  const all = await source.list();
  const paths = visiblePaths(all, source).filter((path) =>
    isNamed(path) ? !NOT_TEXT.test(path) : isAuto && isAutomatic(path, folder) && !isExcluded(path),
  );

  const documents = await Promise.all(paths.map((path) => readDocument(path, source, readInstructions)));
  const ofClaude = await readClaudeExcludes(folder, source);
  const visits = documents.map((document): Visit => {
    const { path, content } = document;
    const applies =
      ofClaude.excludes(path) && !isNamed(path)
        ? { scopes: [], unused: "claudeMdExcludes leaves it out" }
        : applicabilityOf(path, content?.frontMatter ?? new Map(), folder, isNamed(path) || !content);
    return { document, applies, hopsLeft: instructionKindOf(path)?.hops ?? USUAL_HOPS };
  });
  const { inForce, warnings } = await followImports(visits, source);
  await addLinkedFiles(inForce, source, isExcluded);
  for (const file of inForce) file.coversNothing = !file.unused && !all.some(coveredBy(file.scopes));
  const unmatched = (globs.length > 0 ? unmatchedGlobs(globs, folder, paths) : []).map(
    (glob) => `Instructions names \`${glob}\`, which matches no file. Correct the glob, or commit the files.`,
  );
  const unreadable = inForce.flatMap(({ fault, unused }) => (fault && !unused ? fault : []));
  return { inForce, faults: [...unmatched, ...unreadable], warnings: [...warnings, ...ofClaude.warnings] };
}
