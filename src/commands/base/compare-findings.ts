import type { LineMap, Location, Side } from "../../change/diff/line-map.ts";
import { groupBy } from "../../text/grouping.ts";
import type { ToolFinding } from "../output/select-findings.ts";
import { isNoWorse, type MessageParts, partsOf } from "./message-parts.ts";

interface LocatedFinding extends Location, MessageParts {
  finding: ToolFinding;
  /** The lines that its message names. */
  named: Location[];
}

/** One way in which an old finding excuses one of the change's. Only findings with the same key are tried. */
interface Match {
  /** None for a finding that this way does not apply to. */
  keyOf(entry: LocatedFinding): unknown[] | undefined;
  excuses(old: LocatedFinding, current: LocatedFinding): boolean;
}

/** The numbers in "Expected 2 arguments" do not measure how bad a fault is. Those of any other message may. */
const STATES_AN_EXPECTATION = /\bexpected\b/i;
const ABOUT_THE_FILE = /\b(?:file|module)\b/i;

/** A line that the message names is the same line, or one that the change has edited. */
function namesSameLines(old: LocatedFinding, current: LocatedFinding): boolean {
  return old.named.every(({ untouched }, index) => {
    const isUnmoved = old.lines[index] === current.lines[index];
    return isUnmoved || untouched === undefined || untouched === current.named[index]?.untouched;
  });
}

function hasSameNumbers(old: LocatedFinding, current: LocatedFinding): boolean {
  return old.numbers.every((number, index) => number === current.numbers[index]) && namesSameLines(old, current);
}

/** Whether two findings with the same wording differ at most in a measure that has not become worse. */
function saysNoMore(old: LocatedFinding, current: LocatedFinding): boolean {
  return current.worse ? isNoWorse(old, current) && namesSameLines(old, current) : hasSameNumbers(old, current);
}

/** The line's text, less what a formatter may change as it moves the line. None if the line is untouched. */
function changedText({ hunk, finding }: LocatedFinding): string | undefined {
  return hunk === undefined ? undefined : finding.source.replace(/[\s'"]+|[;,]$/g, "") || undefined;
}

const onItsLine = (entry: LocatedFinding): unknown[] | undefined =>
  entry.hunk === undefined ? [entry.file, entry.untouched] : undefined;
const inItsHunk = (entry: LocatedFinding): unknown[] | undefined =>
  entry.hunk === undefined ? undefined : [entry.file, entry.hunk];
const onMovedLine = (entry: LocatedFinding): unknown[] | undefined =>
  changedText(entry) ? [changedText(entry)] : undefined;

/** A fault of a whole file, such as its length, is reported on a line that stays where it is when the code moves. */
function inItsFile({ file, wording, worse, numbers, finding }: LocatedFinding): unknown[] | undefined {
  if (finding.isFromTest || !ABOUT_THE_FILE.test(wording.replace(/(['"`]).*?\1/g, ""))) return undefined;
  if (worse && numbers.length > 0) return [file];
  return finding.line === 1 ? [file] : undefined;
}

function byWording(locationOf: Match["keyOf"], excuses: Match["excuses"]): Match {
  return { keyOf: (entry) => locationOf(entry)?.concat(entry.wording), excuses };
}

function byRule(locationOf: Match["keyOf"]): Match {
  return {
    keyOf: (entry) =>
      entry.finding.rule && entry.finding.line
        ? locationOf(entry)?.concat(entry.finding.rule, entry.finding.isWarning)
        : undefined,
    excuses: (old, current) =>
      isNoWorse(old, current) || (!current.worse && STATES_AN_EXPECTATION.test(current.wording)),
  };
}

/** The closest matches come first, so that a looser one does not use up the old finding that they need. */
const MATCHES: Match[] = [
  ...[onItsLine, onMovedLine, inItsHunk].map((locationOf) => byWording(locationOf, hasSameNumbers)),
  ...[onItsLine, onMovedLine, inItsHunk, inItsFile].map((locationOf) => byWording(locationOf, saysNoMore)),
  ...[onItsLine, onMovedLine].map(byRule),
];

/** Takes out each pair that matches, and returns what is left of both sides. */
function withoutMatches(
  old: LocatedFinding[],
  current: LocatedFinding[],
  { keyOf, excuses }: Match,
): [LocatedFinding[], LocatedFinding[]] {
  const textKeyOf = (entry: LocatedFinding): string | undefined => keyOf(entry)?.join("\0");
  const candidates = groupBy(old, (entry) => [textKeyOf(entry)]);
  candidates.delete(undefined);
  const used = new Set<LocatedFinding>();
  const unmatched: LocatedFinding[] = [];
  for (const entry of current) {
    const alike = candidates.get(textKeyOf(entry)) ?? [];
    const match = alike.find((candidate) => excuses(candidate, entry));
    if (match) {
      alike.splice(alike.indexOf(match), 1);
      used.add(match);
    } else unmatched.push(entry);
  }
  return [old.filter((entry) => !used.has(entry)), unmatched];
}

/** The files whose findings are word for word the same on both sides. Nearly all are, and they need no closer look. */
function unaffectedFiles(old: ToolFinding[], current: ToolFinding[], locate: LineMap): Set<string | undefined> {
  const [before, after] = [groupBy(old, ({ file }) => [file]), groupBy(current, ({ file }) => [file])];
  const isSame = (was: ToolFinding, is: ToolFinding | undefined): boolean => {
    if (was.message !== is?.message) return false;
    const [from, to] = [locate("base", was.file ?? "", was.line), locate("head", is.file ?? "", is.line)];
    return from.hunk === undefined && to.hunk === undefined && from.file === to.file && from.untouched === to.untouched;
  };
  const isUnaffected = ([file, is]: [string | undefined, ToolFinding[]]): boolean =>
    before.get(file)?.length === is.length && before.get(file)?.every((was, index) => isSame(was, is[index])) === true;
  return new Set([...after].filter(isUnaffected).map(([file]) => file));
}

/**
 * The findings that the base does not have. On an untouched or moved line, one is old if the base has one of the same
 * rule there. On an edited line, the base must have the same message in the same hunk. Each old one excuses one.
 */
export function findingsNotIn(old: ToolFinding[], current: ToolFinding[], locate: LineMap): ToolFinding[] {
  const unaffected = unaffectedFiles(old, current, locate);
  const entriesOf = (side: Side, findings: ToolFinding[]): LocatedFinding[] =>
    findings
      .filter(({ file }) => !unaffected.has(file))
      .map((finding) => {
        const file = finding.file ?? "";
        const parts = partsOf(finding);
        const named = parts.lines.map((line) => locate(side, file, line));
        return { finding, named, ...parts, ...locate(side, file, finding.line) };
      });
  // The smallest measure that is large enough excuses a finding, which leaves the larger ones for others.
  const smallestFirst = entriesOf("base", old).sort((a, b) => (a.numbers[0] ?? 0) - (b.numbers[0] ?? 0));
  let [before, after] = [smallestFirst, entriesOf("head", current)];
  for (const match of MATCHES) [before, after] = withoutMatches(before, after, match);
  return after.map(({ finding }) => finding);
}
