import { objectIn } from "../text/structured-data.ts";

// A manifest or a Makefile holds a checker among much else. Only the named entries are compared, and swapped.

export interface Piece {
  names: string[];
  text: string;
}

const RECIPE_HEAD = /^@?([\w.%$][\w./%$(){} -]*?)(?:\s[^:=]*=[^:]*|\s[*+$]+\w[^:]*)?\s*::?(?!=)/;
export const ASSIGNMENT = /^ *(?:(?:export|override)\s+)?([\w.-]+)\s*[:?+!]*=[ \t]*([^#\n]*)/;
const OPENS_CONDITIONAL = /^ *ifn?(def|eq)\b/gm;
const SECTION = /^\s*\[+\s*([^\]]+?)\s*\]+\s*(#.*)?$/;

function withJsonEntries(text: string, source: string, names: string[]): string {
  const [json, other] = [objectIn(text), objectIn(source)];
  if (!json || !other) return source;
  const unchanged = JSON.stringify(json);
  // Only the first dot of `scripts.test` divides, because a script's name may hold one.
  for (const [key = "", inner] of names.map((name) => name.split(/\.(.*)/s))) {
    const [table, otherTable] = [Object(json[key]), Object(other[key])];
    if (inner === undefined) json[key] = other[key];
    else if (table[inner] !== otherTable[inner]) json[key] = { ...table, [inner]: otherTable[inner] };
  }
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2;
  return JSON.stringify(json) === unchanged ? text : `${JSON.stringify(json, undefined, indent)}\n`;
}

/** Splits a text where `namesAt` finds the start of an entry. A line that is in none has no names. */
function piecesOf(text: string, namesAt: (line: string, next: string) => string[] | undefined): Piece[] {
  const pieces: Piece[] = [{ names: [], text: "" }];
  const lines = text.replace(/(?<=[^\n])$/, "\n").match(/(?:.*\\\r?\n)*[^\n]*\n/g) ?? [];
  for (const [index, line] of lines.entries()) {
    const names = namesAt(line.trimEnd(), lines[index + 1] ?? "");
    const open = pieces.at(-1);
    if (names) pieces.push({ names, text: line });
    else if (open) open.text += line;
  }
  return pieces;
}

function openConditionals(text: string): number {
  return (text.match(OPENS_CONDITIONAL)?.length ?? 0) - (text.match(/^ *endif\b/gm)?.length ?? 0);
}

/** The targets and variables of a Makefile or a justfile. A conditional around some of a recipe's lines is part of it. */
export function recipePieces(text: string): Piece[] {
  let depth = 0;
  let isInDefine = false;
  return piecesOf(text, (written, next) => {
    const line = depth > 0 ? written.replace(/^ +/, "") : written;
    const wasInDefine = isInDefine;
    isInDefine = line.startsWith("define ") || (isInDefine && line !== "endef");
    if (wasInDefine || /^(\s|#|$)/.test(line)) return undefined;
    const nesting = openConditionals(line);
    depth += nesting;
    if (nesting !== 0 || /^else\b/.test(line)) return nesting > 0 && !next.startsWith("\t") ? [] : undefined;
    const names = (/^define\s+([\w.-]+)/.exec(line) ?? ASSIGNMENT.exec(line) ?? RECIPE_HEAD.exec(line))?.[1] ?? "";
    // A setting of just, and an export, also go by that word.
    return `${names} ${/^(set|export) /.exec(line)?.[1] ?? ""}`.match(/\S+/g) ?? [];
  });
}

/** A conditional is compared and swapped whole, since its condition decides what all within it means. */
export function recipeEntries(text: string): Piece[] {
  const entries: Piece[] = [];
  for (const piece of recipePieces(text)) {
    const open = openConditionals(entries.at(-1)?.text ?? "") > 0 ? entries.pop() : undefined;
    entries.push(open ? { names: [...open.names, ...piece.names], text: open.text + piece.text } : piece);
  }
  return entries;
}

/** The tables of TOML, or the sections of INI. `[tool.ruff.lint]` goes by `tool.ruff` too. */
function sectionPieces(text: string): Piece[] {
  return piecesOf(text, (line) => {
    const steps = SECTION.exec(line)?.[1]?.replace(/["']/g, "").split(/[.:-]/);
    return steps?.map((_, index) => steps.slice(0, index + 1).join("."));
  });
}

/** The tasks of a Taskfile, which are the keys under `tasks`. Each of its other top-level keys is an entry too. */
function taskfilePieces(text: string): Piece[] {
  let [topKey, indent] = ["", ""];
  return piecesOf(text, (line) => {
    const [, margin = "", key] = /^( *)["']?([\w:*.-]+?)["']?:(?: |$)/.exec(line) ?? [];
    if (key === undefined) return undefined;
    if (margin === "") [topKey, indent] = [key, ""];
    indent ||= margin;
    if (margin === "") return [key];
    return topKey === "tasks" && margin === indent ? [`tasks.${key}`] : undefined;
  });
}

function splitterFor(path: string): (text: string) => Piece[] {
  if (/\.ya?ml$/.test(path)) return taskfilePieces;
  return /\.(toml|cfg|ini)$/.test(path) ? sectionPieces : recipeEntries;
}

function withTextEntries(pieces: Piece[], sourcePieces: Piece[], names: string[]): string | undefined {
  const isNamed = (piece: Piece): boolean => piece.names.some((name) => names.includes(name));
  const essence = (some: Piece[]): string =>
    some.map(({ text }) => text.replace(/^\s*#.*|\s+$/gm, "").trim()).join("\n");
  const wanted = sourcePieces.filter(isNamed);
  if (essence(wanted) === essence(pieces.filter(isNamed))) return undefined;
  // Each takes its namesake's place, because the order of a Makefile counts.
  const texts = pieces.map((piece) => {
    if (!isNamed(piece)) return piece.text;
    const at = wanted.findIndex((each) => each.names.some((name) => piece.names.includes(name)));
    return at === -1 ? "" : wanted.splice(at, 1)[0]?.text;
  });
  return [...texts, ...wanted.map(({ text }) => text)].join("");
}

/** `text` with the named entries as `source` has them. It is `text` itself if they do not differ. */
export function withEntriesOf(path: string, text: string, source: string, names: string[]): string {
  if (path.endsWith(".json")) return withJsonEntries(text, source, names);
  const split = splitterFor(path);
  return withTextEntries(split(text), split(source), names) ?? text;
}

/** The text of some entries of a file, which is "" if it has none of them. */
export function textOfEntries(path: string, text: string, names: string[]): string {
  const empty = path.endsWith(".json") ? "{}" : "";
  const entries = withEntriesOf(path, empty, text, names);
  return entries === empty ? "" : entries;
}
