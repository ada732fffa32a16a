import { indentOf } from "../formats/format.ts";

const MOST_LINES = 20_000;
const LONGEST_LINE = 500;

/** Lines that say that something went well, or was left out. A test's name in one may hold any word. */
const SUCCESS =
  /^\s*(?:[✓✔√▶○↓﹣] |(?:ok|PASS)\b|# Subtest: )|(?:\.\.\. ?|: |(?<!\b(?:not|NOT|Not)) (?=[A-Z]))(?:ok|OK|PASSED|Passed)$|\.\.\. ?(?:skipped|ignored)\b/;
/** Lines that only name the file or the package that is being worked on. */
const PROGRESS =
  /^[\W\d]*(?:(?:check|lint|scann|process|runn|test|analy[sz]|compil|build|download|install)ing|downloaded) (?:\S*\w[./]\w\S*|\S+ v\d\S*(?: \(\S+\))?)(?: ?\.\.\.)?$/i;
/** What well-known tools print beside their findings. */
const HARMLESS = [
  /^npm (?:notice|warn)\b/i,
  // npm's heading for a script, and unittest's for a test that has a docstring.
  /^> \S+@\d\S* \S+$|^test\w* \([\w.]+\)$/,
  // ESLint says this only once the last error is fixed. The warnings are findings.
  /^ESLint found too many warnings/,
  // A row of Istanbul's or coverage.py's table. A threshold that is missed has a line of its own.
  /^ *\S+ +(?:\| +[\d.]+ +){4}\|[\d,. -]*$|^\S+\.py(?: +\d+){2,4} +[\d.]+%[\d,> -]*$/,
];
/** Mocha prints a pending test as an item of a list. Only its count at the end tells those from any other list. */
const LIST_ITEM = /^ {2,}- /;
const PENDING_COUNT = /^ {2}(\d+) pending$/;
const QUOTED_CODE = /^\s*>?\s*\d+ ?[|│]/;
/** It has no word, or only a mark for each test. */
const SAYS_NOTHING = /^[^\p{L}]*$|^[.FEWCRSsxX*]+(?: +[^\p{L}]*)?$/u;

/** V8 keeps a whole string in memory for as long as a slice of it lives. This copy lets a chunk of output be freed. */
export function copyOf(text: string): string {
  return ` ${text}`.slice(1);
}

/** Keeps the lines that might tell of a failure in words that no format knows. It lists none if there are too many. */
export function createUnrecognisedLines(): { add(line: string): void; list(): string[] | undefined } {
  const lines: string[] = [];
  /** How many of the last lines are each indented further than the one before, as the titles of suites are. */
  let titles = 0;
  /** For each item of a list, the indexes of its line and its titles. */
  let items: number[][] = [];
  const ofPendingTests = new Set<number>();

  function keep(line: string, isBelowLast: boolean): void {
    const mayBeTitle = indentOf(line) > 0;
    titles = mayBeTitle ? (isBelowLast ? titles : 0) + 1 : 0;
    lines.push(copyOf(line.slice(0, LONGEST_LINE)));
    if (!LIST_ITEM.test(line)) return;
    items.push(Array.from({ length: titles }, (_, back) => lines.length - 1 - back));
    titles = 0;
  }

  return {
    add(line) {
      if (lines.length > MOST_LINES || SAYS_NOTHING.test(line)) return;
      const isBelowLast = indentOf(line) > indentOf(lines.at(-1) ?? "");
      const pending = PENDING_COUNT.exec(line)?.[1];
      if (SUCCESS.test(line)) {
        if (isBelowLast) lines.length -= titles;
        titles = 0;
      } else if (pending) {
        if (items.length === Number(pending)) for (const index of items.flat()) ofPendingTests.add(index);
        items = [];
      } else if (![QUOTED_CODE, PROGRESS, ...HARMLESS].some((harmless) => harmless.test(line))) keep(line, isBelowLast);
    },
    list: () => (lines.length > MOST_LINES ? undefined : lines.filter((_, index) => !ofPendingTests.has(index))),
  };
}
