/** A location as the tool printed it. */
export interface PrintedLocation {
  path: string;
  line?: number;
  column?: number;
}

/**
 * What a piece of output is, which decides its rank among the findings.
 * - `error`, `test` and `warning` are what a tool reports.
 * - `crash` is an exception with its stack, and `mention` is other text that names a location. A test that passes may
 *   print either, so they come after the errors.
 * - `listed` is a path alone on its line, and `trace` is a lone frame or note. They count when nothing else does.
 */
export type FindingKind = "error" | "test" | "warning" | "crash" | "mention" | "listed" | "trace";

/** A finding whose paths are not yet resolved. */
export interface ParsedFinding {
  kind: FindingKind;
  message: string;
  /** The first of them that is a file of the repository is the finding's location. */
  locations: PrintedLocation[];
  /** The text only looks like a finding, and is none unless it names a file. */
  needsFile?: boolean;
  /** A test's name, by which a summary is matched with the full report. */
  test?: string;
  /** It may be a summary of a finding that the output also reports in full. */
  isEcho?: boolean;
  /** A package's import path, which tells files of the same name apart. */
  importPath?: string;
  /** The line that it was read from, if it may yet turn out to be no finding. */
  text?: string;
}

/** What formats remember between the lines of one program. */
export interface Memory {
  /** The last line at the margin that no format took. */
  header: string;
  section: string;
  /** The file that the entries below it are about. */
  file: string;
  /** Findings that a later line completes. */
  waiting: ParsedFinding[];
}

export type Groups = Record<string, string | undefined>;

export interface Block {
  first: string;
  /** The named groups of `start`. */
  groups: Groups;
  /** The lines after the first. */
  body: string[];
  memory: Memory;
}

/** One kind of entry in a tool's output. The first format whose `start` matches a line takes it. */
export interface Format {
  /** Begins with `^`, and has no flags. Without `read`, its groups path, line, column and message are the finding. */
  start: RegExp;
  /** Text that the first line must have. It spares a `start` that would search every line to its end. */
  has?: string;
  /** The entry counts only in this section of the output. */
  section?: string;
  /** The section that begins here. An empty one ends the last. */
  opens?: string;
  /** Whether a line still belongs to the entry. Without this or `until`, the entry is one line. */
  holds?: RegExp | ((line: string, block: Block) => boolean);
  /** The first line that no longer does. */
  until?: RegExp;
  /** For a tool that names the location, and says the same of each. */
  message?: string;
  read?(block: Block): ParsedFinding[];
}

/** No pattern sees more of a line than this, which bounds the time that it can take. */
export const LONGEST_READ = 2000;

const WARNS = /^(?:warn(?:ing)?\b|WARN(?:ING)?\b|Warning\b|info(?:rmation)?\b|hint:|[⚠ℹ]|\w+Warning: )/;

export function belongsTo(line: string, { holds, until }: Format, block: Block): boolean {
  if (until) return !until.test(line);
  return holds instanceof RegExp ? holds.test(line) : holds?.(line, block) === true;
}

export function kindOf(message: string): FindingKind {
  return WARNS.test(message) ? "warning" : "error";
}

export function locationsIn({ path, line, column }: Groups): PrintedLocation[] {
  return path ? [{ path, line: Number(line) || undefined, column: Number(column) || undefined }] : [];
}

export function findingOf(groups: Groups, message = groups.message ?? "", kind = kindOf(message)): ParsedFinding {
  return { kind, message, locations: locationsIn(groups) };
}

/** The groups of each line that matches. */
export function findAll(lines: string[], pattern: RegExp): Groups[] {
  return lines.map((line) => pattern.exec(line)?.groups).filter((groups) => groups !== undefined);
}

export function find(lines: string[], pattern: RegExp): Groups {
  return findAll(lines, pattern)[0] ?? {};
}

export function indentOf(line: string): number {
  return line.search(/\S|$/);
}

/** The entry goes on while lines are blank, or indented further than its first. */
export function indented(line: string, { first }: Block): boolean {
  const indent = indentOf(line);
  return indent === line.length || indent > indentOf(first);
}

/** For text that looks like a finding, and is none. */
export function nothing(): ParsedFinding[] {
  return [];
}

/** Reads a line that names the file of the entries below it. */
export function rememberFile({ groups, memory }: Block): ParsedFinding[] {
  memory.file = groups.path ?? "";
  return [];
}
