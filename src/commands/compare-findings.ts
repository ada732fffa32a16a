import { createStock, groupBy } from "../text/grouping.ts";
import type { SourcedFinding } from "./place-findings.ts";

/** "declared on line 3" and "a.js:3:1" move with the code. Any other number, such as a count, is part of the fault. */
const POSITION = /\b(lines?|col(umn)?s?) \d+(-\d+)?|(?<=\w):\d+(:\d+)?\b|(?<=\w)\(\d+,\d+\)/gi;

function essenceOf({ file, message, source }: SourcedFinding): string {
  const words = (file ? message.replaceAll(file, "") : message).replace(POSITION, "");
  return `${words}\0${source.replace(/\s+/g, "")}`;
}

/** The files whose findings are word for word the same on both sides. Nearly all are, and they need no closer look. */
function unaffectedFiles(old: SourcedFinding[], current: SourcedFinding[]): Set<string | undefined> {
  const [before, after] = [groupBy(old, ({ file }) => [file]), groupBy(current, ({ file }) => [file])];
  const isSame = (was: SourcedFinding[] = [], is: SourcedFinding[] = []): boolean =>
    was.length === is.length &&
    was.every(({ message, source }, index) => message === is[index]?.message && source === is[index].source);
  return new Set([...after.keys()].filter((file) => isSame(before.get(file), after.get(file))));
}

/**
 * The findings that the base does not have. Two are the same if they say the same of the same text, in the same file
 * or its renamed self, or in another file from which that line has gone. Each old one excuses one, and no more.
 */
export function findingsNotIn(
  old: SourcedFinding[],
  current: SourcedFinding[],
  renames: Map<string, string>,
): SourcedFinding[] {
  const unaffected = unaffectedFiles(old, current);
  const keyed = (findings: SourcedFinding[], nameOf: (file: string) => string) =>
    findings
      .filter(({ file }) => !unaffected.has(file))
      .map((finding) => {
        const essence = essenceOf(finding);
        return { finding, essence, key: `${nameOf(finding.file ?? "")}\0${essence}` };
      });
  const [before, after] = [keyed(old, (file) => renames.get(file) ?? file), keyed(current, (file) => file)];
  const [isStillThere, wasThere] = [
    createStock(after.map(({ key }) => key)),
    createStock(before.map(({ key }) => key)),
  ];
  const gone = before.filter(({ key, finding }) => !isStillThere(key) && finding.source);
  const wasMoved = createStock(gone.map(({ essence }) => essence));
  return after.filter(({ key, essence }) => !wasThere(key) && !wasMoved(essence)).map(({ finding }) => finding);
}
