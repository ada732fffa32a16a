import { join } from "node:path";
import { readPatches } from "../change/diff/patches.ts";
import { readOutline, textOf } from "../harness/markdown/outline.ts";
import { readTextIfPresent } from "../system/disk.ts";
import { withinTime } from "../system/time-limit.ts";
import { createStock } from "../text/grouping.ts";
import { count, listOf } from "../text/phrases.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import type { AssertContext, AssertResult, Breach } from "./assert-context.ts";

const TIME_LIMIT_MS = 5000;

interface SearchedLine {
  file: string;
  line: number;
  text: string;
}

interface Pattern {
  source: string;
  expression: RegExp;
}

function compile(source: string, ignoreCase: boolean): RegExp {
  if (/\[:\w+:\]/.test(source))
    throw new RunError(
      `/${source}/ has a POSIX class, which JavaScript would read as plain letters`,
      "Use \\s, \\d or \\w.",
    );
  const foreign = /\\(?:[AZzhHQEKR<>]|x\{)/.exec(source.replaceAll("\\\\", ""))?.[0];
  if (foreign)
    throw new RunError(
      `/${source}/ has ${foreign}, which JavaScript would read as a plain character`,
      "Use ^, $, \\b, \\s or \\uXXXX.",
    );
  if (source === "") throw new RunError("A pattern is empty", "Check the quoting of the command.");
  const flags = `g${ignoreCase || source.startsWith("(?i)") ? "i" : ""}${/\\p\{/i.test(source) ? "u" : ""}`;
  try {
    return new RegExp(source.replace(/^\(\?i\)/, ""), flags);
  } catch (error) {
    throw new RunError(messageOf(error), "Write it as a JavaScript regular expression, in single quotes.");
  }
}

/** A constraint that forbids a word has to spell it. Its own section of the harness is no breach. */
function linesOfOwnDefinition(context: AssertContext, path: string, sources: string[]): Set<number> {
  if (!/(^|\/)[^/]*harness[^/]*\.md$/i.test(path)) return new Set();
  const own = readOutline(readTextIfPresent(join(context.checkout.root, path), path) ?? "").sections.filter(
    ({ body }) => {
      const text = textOf(body);
      return text.includes("assert no-match") && sources.every((source) => text.includes(source));
    },
  );
  return new Set(own.flatMap(({ line, body }) => [line, ...body.map(({ number }) => number)]));
}

/** An old match excuses one new one: on the same line elsewhere, or with the same text in the same hunk. */
function search(hunks: { added: SearchedLine[]; removed: SearchedLine[] }[], patterns: Pattern[]): Breach[] {
  const added = hunks.flatMap((hunk) => hunk.added);
  let current = { source: "", at: added[0] };
  const matchesIn = (at: SearchedLine): { source: string; text: string }[] =>
    patterns.flatMap(({ source, expression }) => {
      current = { source, at };
      return [...at.text.matchAll(expression)].map(([text]) => ({ source, text: text.trim() }));
    });
  const takeRemovedLine = createStock(hunks.flatMap(({ removed }) => removed.map(({ text }) => text.trim())));
  const takeAddedLine = createStock(added.map(({ text }) => text.trim()));
  const breachesIn = (hunk: (typeof hunks)[number]): Breach[] => {
    const replaced = hunk.removed.filter(({ text }) => !takeAddedLine(text.trim()));
    const takeOldMatch = createStock(replaced.flatMap(matchesIn).map(({ text }) => text));
    const written = hunk.added.filter(({ text }) => !takeRemovedLine(text.trim()));
    return written.flatMap((at) => {
      const hit = matchesIn(at).find(({ text }) => !takeOldMatch(text));
      return hit ? { file: at.file, line: at.line, message: `an added line matches /${hit.source}/` } : [];
    });
  };
  const tooSlow = (): RunError =>
    new RunError(
      `The pattern /${current.source}/ took too long, on line ${current.at?.line} of ${current.at?.file}`,
      "Simplify it: a repeat inside a repeat, such as (a+)+, can run without end.",
    );
  return withinTime(TIME_LIMIT_MS + Math.ceil(added.length / 100), () => hunks.flatMap(breachesIn), tooSlow);
}

export async function noMatch(
  context: AssertContext,
  sources: string[],
  { ignoreCase = false, onlyNew }: { ignoreCase?: boolean; onlyNew?: boolean },
): Promise<AssertResult> {
  const patterns = sources.map((source) => ({ source, expression: compile(source, ignoreCase) }));
  const { change, files } = await context.requiredChange();
  const searched = files.filter(({ status }) => onlyNew || status !== "deleted");
  const patches = await readPatches(context.checkout, change, searched, 0);
  const hunks = patches.flatMap(({ file: { path }, hunks: ofFile }) => {
    const exempt = linesOfOwnDefinition(context, path, sources);
    return ofFile.map((hunk) => {
      const linesMarked = (wanted: string): SearchedLine[] =>
        hunk.filter(({ mark }) => mark === wanted).map(({ number, text }) => ({ file: path, line: number, text }));
      return {
        added: linesMarked("+").filter(({ line }) => !exempt.has(line)),
        removed: onlyNew ? linesMarked("-") : [],
      };
    });
  });
  const added = hunks.flatMap((hunk) => hunk.added);

  const unsearched = patches
    .filter(({ isBinary }) => isBinary)
    .map(({ file, isLfsPointer }) => `${file.path} (${isLfsPointer ? "in Git LFS" : "binary"})`);
  return {
    breaches: search(hunks, patterns),
    summary: `no ${onlyNew ? "new " : ""}match in ${count(added.length, "added line")}`,
    note: unsearched.length > 0 ? `not searched: ${listOf(unsearched, 10)}` : undefined,
  };
}
