import * as z from "zod";
import { PARTLY_SHOWN } from "../../model/outcomes.ts";
import type { Finding, Report, Result } from "../../model/report.ts";
import { copiesIn, digestOf, LINE_DIGEST_LENGTH, lineDigestOf } from "../../text/digest.ts";
import { matchGlobs } from "../../text/globs.ts";
import { clip } from "../../text/phrases.ts";
import { isWaivedByDismissal } from "../dismissals.ts";
import { placeOf } from "../result-wording.ts";

const LONGEST_PATH = 200;
const LONGEST_MESSAGE = 100;

const shortId = z.string().regex(/^[0-9a-f]{8}$/);
/**
 * What must change for a finding to count as fixed. If it quotes a line, that line must go, and `copies` says how many
 * equal lines the change had. Otherwise any new commit or edit of the description will do.
 */
const evidenceSchema = z.union([
  z.object({ line: z.string().length(LINE_DIGEST_LENGTH), copies: z.int().positive() }),
  z.object({ version: shortId }),
]);
export const pastFindingSchema = z.object({
  id: shortId,
  rule: shortId,
  evidence: evidenceSchema,
  file: z.string().max(LONGEST_PATH).optional(),
  message: z.string().max(LONGEST_MESSAGE).optional(),
});

type ProofOfFix = z.infer<typeof evidenceSchema>;
type PastFinding = z.infer<typeof pastFindingSchema>;
/** A past finding with the name of its rule. */
export type NamedFinding = PastFinding & { name: string };

/** The agent findings that a comment has shown. With `isPartial`, it may have shown others too. */
export interface PastFindings {
  findings: PastFinding[];
  isPartial: boolean;
}

/** The agent findings, against the comment's last version. */
export interface FindingHistory {
  /** The age of each finding by its id. A finding whose age is not known has no entry. */
  ages: Map<string, "new" | "still open">;
  fixed: NamedFinding[];
  /** No longer reported, but nothing shows that they are fixed. */
  unrepeated: NamedFinding[];
  /** No longer reported, but their rule was not wholly checked this time. */
  unchecked: number;
  next: PastFindings;
}

export function shortDigest(values: unknown[]): string {
  return digestOf(JSON.stringify(values)).slice(0, 8);
}

export function ruleKey({ file, id, from, folder }: Result): string {
  // Several packages may be held to one harness that lies outside them.
  const isShared = folder && !file.startsWith(`${folder}/`);
  return shortDigest(isShared ? [file, id, from, folder] : [file, id, from]);
}

/** Whether the result would have had the finding, were it still there. */
function wouldHaveShown(result: Result, { file }: PastFinding): boolean {
  const { status, reason, waivers = [], review, nothingToCheck = false } = result;
  if (status === "N/A") return nothingToCheck;
  const isWhollyChecked = status === "PASS" || (status === "ADVISORY" && !reason) || isWaivedByDismissal(result);
  // A waiver's paths start at the working directory, which a report does not name.
  const waived = waivers.flatMap(({ paths }) => paths.flatMap((path) => [path, `**/${path}`]));
  const isWaived = waived.length > 0 && (!file || matchGlobs(waived)(file));
  const isSetAside = review?.setAside.some(
    (each) => each.file === file && !Object.values(PARTLY_SHOWN).includes(each.reason),
  );
  return isWhollyChecked && !isWaived && !isSetAside;
}

/** Names the commit and the pull request's text that a report speaks of. */
function versionOf({ head, pullRequest }: Report): string {
  return shortDigest([head, pullRequest?.digest]);
}

function evidenceFor({ quote }: Finding, { review }: Result, report: Report): ProofOfFix {
  if (!quote) return { version: versionOf(report) };
  const line = lineDigestOf(quote);
  return { line, copies: copiesIn(review?.lineDigests ?? "", line) || 1 };
}

/** A model may leave out what it said before, so its silence is no proof. `last` are all the earlier findings. */
function isShownFixed(
  { id, rule, evidence }: PastFinding,
  last: PastFinding[],
  result: Result,
  report: Report,
): boolean {
  const { nothingToCheck, review, findings } = result;
  if (nothingToCheck || review?.resolved?.includes(id)) return true;
  if ("version" in evidence) return evidence.version !== versionOf(report);
  if (review?.lineDigests === undefined) return false;
  const onEqualLines = last.filter(
    (each) => each.rule === rule && "line" in each.evidence && each.evidence.line === evidence.line,
  );
  const repeated = findings.filter((finding) => onEqualLines.some((each) => each.id === finding.id));
  const left = copiesIn(review.lineDigests, evidence.line);
  const gone = evidence.copies - left;
  // Either a line has gone for each finding that is missing, or all that are left have findings of their own.
  const isEachLeftReported = left <= new Set(repeated.map(placeOf)).size;
  return left === 0 || gone >= onEqualLines.length - repeated.length || (gone > 0 && isEachLeftReported);
}

/** A finding as the next run will know it. One from an earlier release's report has no id, and cannot be followed. */
export function asPastFinding(finding: Finding, result: Result, report: Report): PastFinding | undefined {
  const { id, file, message } = finding;
  const text = { file: file && clip(file, LONGEST_PATH - 1), message: clip(message, LONGEST_MESSAGE - 1) };
  const evidence = evidenceFor(finding, result, report);
  return pastFindingSchema.safeParse({ id, rule: ruleKey(result), evidence, ...text }).data;
}

export function compareWith(last: PastFindings, report: Report): FindingHistory {
  const results = report.results.filter(({ type }) => type === "agent");
  const current = results.flatMap((result) =>
    result.findings.flatMap((finding) => asPastFinding(finding, result, report) ?? []),
  );
  const idsIn = (entries: PastFinding[]): Set<string> => new Set(entries.map(({ id }) => id));
  const [before, now] = [idsIn(last.findings), idsIn(current)];
  const next = { findings: current, isPartial: false };
  const history: FindingHistory = { ages: new Map(), fixed: [], unrepeated: [], unchecked: 0, next };
  for (const { id } of current) {
    if (before.has(id)) history.ages.set(id, "still open");
    else if (!last.isPartial) history.ages.set(id, "new");
  }
  // An earlier release's report gives no ids, so any of its findings may be one that seems to be missing.
  const comparable = results.filter(({ findings }) => findings.every(({ id }) => id));
  const byKey = new Map(comparable.map((result) => [ruleKey(result), result]));
  const missing = last.findings.filter(({ id }) => !now.has(id));
  for (const entry of missing) {
    const result = byKey.get(entry.rule);
    const isChecked = result && wouldHaveShown(result, entry);
    if (isChecked && isShownFixed(entry, last.findings, result, report)) {
      history.fixed.push({ ...entry, name: result.name });
      continue;
    }
    next.findings.push(entry);
    if (isChecked) history.unrepeated.push({ ...entry, name: result.name });
    else if (result) history.unchecked++;
  }
  return history;
}
