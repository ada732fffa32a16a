import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import { type Finding, type LineContext, lineContextSchema, type Report, type Result } from "../../model/report.ts";
import { copiesIn, lineDigestOf } from "../../text/digest.ts";
import { type PastFindings, ruleKey, shortDigest } from "./finding-history.ts";
import { likeness } from "./line-context.ts";

// The review makes an id from the rule, the file and the line's text, and numbers equal lines from the top. So when
// one of them goes, another would get its id, and with it its dismissal and its thread. The comment therefore
// remembers which line each id was given to.

const MOST_KNOWN_LINES = 200;

const SAME_ID_BONUS = 0.5;
/** A match across a rename scores lower than any match within a file. */
const RENAMED_SCORE = 0.25;

/** `key` is a digest of the rule and the line's text, and `file` is a digest of the path. */
export const knownLineSchema = z.object({
  id: z.string(),
  key: z.string(),
  file: z.string(),
  context: lineContextSchema,
});

type KnownLine = z.infer<typeof knownLineSchema>;

export function knownLineOf({ id, file = "", quote = "", context }: Finding, result: Result): KnownLine | undefined {
  if (result.type !== "agent" || !id || !context) return undefined;
  return { id, key: shortDigest([ruleKey(result), lineDigestOf(quote)]), file: lineDigestOf(file), context };
}

/** How much speaks for a line being one that is known. It is 0 if too little. */
function scoreOf(now: KnownLine, then: KnownLine, fileDigests: string | undefined): number {
  // A cached finding keeps its id even when its file is renamed.
  const hasSameId = now.id === then.id;
  if (hasSameId || (now.key === then.key && now.file === then.file)) {
    const score = likeness(now.context, then.context);
    // Several findings on one line are told apart by their ids.
    return score > 0 && hasSameId && hasSameNumber(now.context, then.context) ? score + SAME_ID_BONUS : score;
  }
  if (now.key !== then.key || fileDigests === undefined) return 0;
  const isRenamed = copiesIn(fileDigests, then.file) === 0 && isDeepStrictEqual(now.context, then.context);
  return isRenamed ? RENAMED_SCORE : 0;
}

/** Pairs each line with the known one that it is most like. Where two are equally so, it is taken for neither. */
function matchLines(lines: (KnownLine | undefined)[], known: KnownLine[], report: Report): Map<KnownLine, KnownLine> {
  let pairs = lines
    .filter((line) => line !== undefined)
    .flatMap((now) => known.map((then) => ({ now, then, score: scoreOf(now, then, report.pullRequest?.fileDigests) })))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score);
  const matches = new Map<KnownLine, KnownLine>();
  for (let [best] = pairs; best; [best] = pairs) {
    const { now, then, score } = best;
    const rivals = pairs.filter((pair) => pair.now === now || pair.then === then);
    if (rivals[1]?.score !== score) matches.set(now, then);
    pairs = pairs.filter((pair) => !rivals.includes(pair));
  }
  return matches;
}

function hasSameNumber(a: LineContext, b: LineContext): boolean {
  return a.copy === b.copy && a.copies === b.copies;
}

/** A comment of an earlier release knows only how many equal lines there were. If that has changed, so may the ids. */
function shiftedIds({ findings: entries }: PastFindings, result: Result): string[] {
  return result.findings.flatMap(({ id, context }) => {
    const entry = entries.find((each) => each.id === id);
    if (!entry || !("line" in entry.evidence) || result.review?.lineDigests === undefined) return [];
    const { line, copies } = entry.evidence;
    const alike = entries.filter(
      ({ rule, file, evidence }) =>
        rule === entry.rule && file === entry.file && "line" in evidence && evidence.line === line,
    );
    const hasEqualLines = alike.length > 1 || !context?.isUnique;
    return hasEqualLines && copiesIn(result.review.lineDigests, line) !== copies ? entry.id : [];
  });
}

/** Gives each finding the id that its line had, or else one that no other line has had. */
export function withKnownIds(report: Report, known: KnownLine[], past: PastFindings): Report {
  const results = report.results.map((result) => {
    const lines = result.findings.map((finding) => knownLineOf(finding, result));
    const matches = matchLines(lines, known, report);
    const taken = new Set(known.length > 0 ? known.map(({ id }) => id) : shiftedIds(past, result));
    function freeId({ id, context }: KnownLine): string {
      while (taken.has(id)) id = shortDigest([id, context]);
      taken.add(id);
      return id;
    }
    const findings = result.findings.map((finding, index) => {
      const line = lines[index];
      return line ? { ...finding, id: matches.get(line)?.id ?? freeId(line) } : finding;
    });
    return { ...result, findings };
  });
  return { ...report, results };
}

/** The lines that are gone are remembered too, as far as there is room, so that their ids are not given again. */
export function linesToRemember(report: Report, known: KnownLine[]): KnownLine[] {
  const current = report.results.flatMap((result) =>
    result.findings.flatMap((finding) => knownLineOf(finding, result) ?? []),
  );
  const ids = new Set(current.map(({ id }) => id));
  return [...current, ...known.filter(({ id }) => !ids.has(id))].slice(0, MOST_KNOWN_LINES);
}
