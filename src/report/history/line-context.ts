import type { LineContext } from "../../model/report.ts";
import { lineDigestOf } from "../../text/digest.ts";

// What tells one line from another that has the same text, once the lines above them have changed.

/** Lines that open no scope: code that is wrapped in a condition or a loop is still the same code. */
const UNNAMED_BLOCK =
  /^\s*(?:[{})\]]|(?:if|el(?:se|s?if)|unless|for|foreach|while|do|try|catch|except|finally|with)\b)/;
/** Matches a function's parameters and all after them, which change more often than its name. A test's title stays. */
const PARAMETERS = /\((?!["'`]).*/;
const HAS_WORD = /[\p{L}\p{N}]/u;
const NEIGHBOURS = 2;

/** For each line, a digest of the functions and classes that it stands in, as far as indentation shows them. */
function scopesOf(lines: string[]): string[] {
  const open: { indent: number; digest: string }[] = [];
  return lines.map((line) => {
    const indent = line.search(/\S/);
    // A bracket at a function's own indent ends its parameters or opens its body, and so does not leave it.
    const isInside = (block: { indent: number }): boolean =>
      indent === -1 || indent > block.indent || (indent === block.indent && /^\s*[){]/.test(line));
    open.length = open.findLastIndex(isInside) + 1;
    const scope = open.at(-1)?.digest ?? "";
    if (indent !== -1 && !UNNAMED_BLOCK.test(line))
      open.push({ indent, digest: lineDigestOf(scope + line.replace(PARAMETERS, "")) });
    return scope;
  });
}

function nearestWithWords(lines: string[]): string[] {
  const nearest = lines.filter((line) => HAS_WORD.test(line));
  return nearest.slice(0, NEIGHBOURS).map(lineDigestOf);
}

/** Makes a function that describes a line of this file, by its number. */
export function contextsIn(lines: string[]): (line: number) => LineContext {
  const scopes = scopesOf(lines);
  const texts = lines.map((line) => line.replace(/\s+/g, ""));
  return (line) => {
    const at = line - 1;
    const inFile = [...texts.keys()].filter((index) => texts[index] === texts[at]);
    const inScope = inFile.filter((index) => scopes[index] === scopes[at]);
    return {
      scope: scopes[at] ?? "",
      above: nearestWithWords(lines.slice(0, at).reverse()),
      below: nearestWithWords(lines.slice(at + 1)),
      copy: inScope.indexOf(at) + 1,
      copies: inScope.length,
      isUnique: inFile.length === 1,
    };
  };
}

/** How much speaks for two lines of the same text being one line, in two versions of a file. It is 0 if too little. */
export function likeness(a: LineContext, b: LineContext): number {
  const compared = (["above", "below"] as const).flatMap((side) =>
    a[side].slice(0, b[side].length).map((digest, index) => digest === b[side][index]),
  );
  const same = compared.filter(Boolean).length;
  const different = compared.length - same;
  // Its function may have been renamed, if no other line could be meant.
  if (a.scope !== b.scope) return a.isUnique && b.isUnique && same >= NEIGHBOURS ? same : 0;
  if (a.copies === 1 && b.copies === 1) return same + 1;
  if (a.copies === b.copies && a.copy !== b.copy) return 0;
  return same >= different ? same : 0;
}
