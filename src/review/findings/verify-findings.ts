import type { ChangedFile } from "../../model/change.ts";
import type { Finding, ReviewRecord } from "../../model/report.ts";
import { clip } from "../../text/phrases.ts";
import { fileNamed, type Slice } from "../diff/diff-parts.ts";
import type { ModelFinding } from "../prompt/answer-format.ts";
import type { RuleReply } from "../requests/send-batch.ts";
import type { Rule } from "../rules.ts";
import { citationOf } from "./citations.ts";
import { isQuotedIn, likeliestPlace, quoteOf, squeeze } from "./quotes.ts";
import { suggestionIn } from "./suggestions.ts";

type Dropped = ReviewRecord["dropped"];

/** All that the model was given for one rule. */
interface Evidence {
  rule: Rule;
  files: ChangedFile[];
  slices: Slice[];
  /** The answers to its tool calls. */
  lookedUp: string[];
  /** The commit that a deleted line's number counts in. */
  base: string;
}

export function evidenceIn(replies: RuleReply[], rule: Rule, base: string): Evidence {
  const { covered, earlier } = rule;
  const sent = [...new Set(replies.flatMap(({ part, answer }) => (answer ? part : [])))];
  // The rule's own files come first, as a file that was moved into its Paths is new to it, and renamed to others.
  const files = [...covered.files, ...sent.map(({ file }) => file)];
  const slices = [...sent, ...covered.diffs.filter(({ file }) => earlier?.untouched.has(file))];
  return { rule, files, slices, lookedUp: replies.flatMap(({ lookups }) => lookups.map(({ text }) => text)), base };
}

/** Looks a finding's place up in what the model was given, and corrects its line number. Or else says why it has none. */
function locate(parsed: ModelFinding, file: ChangedFile | undefined, evidence: Evidence): Finding | keyof Dropped {
  const { base, slices, lookedUp, rule } = evidence;
  const { message, severity, fix, quote } = parsed;
  const finding: Finding = { message: clip(message, 1000), severity, fix: clip(fix, 1000) || undefined };
  if (!quote.trim()) {
    if (file) return { ...finding, file: file.path, commit: file.status === "deleted" ? base : undefined };
    if (parsed.file && parsed.line > 1) return "unproven";
    // A file that is not in the change cannot be linked to, so its name goes in the message.
    return message.includes(parsed.file) ? finding : { ...finding, message: clip(`${parsed.file}: ${message}`, 1000) };
  }

  const hunks = slices.filter((slice) => slice.file === file).flatMap((slice) => slice.hunks);
  const place = likeliestPlace(parsed, hunks);
  if (file && place && place.mark !== " ") {
    const side = place.mark === "-" ? { file: file.oldPath, commit: base } : { file: file.path };
    const suggestion = suggestionIn(parsed, place, hunks);
    return { ...side, line: place.number, quote: quoteOf(place.text), ...finding, suggestion };
  }

  const wasLookedUp = lookedUp.some((text) => isQuotedIn(text, quote));
  // With no file named, it quotes the title, the description or a commit message.
  if (!parsed.file && (wasLookedUp || isQuotedIn(rule.introduction, quote))) return finding;
  return place || wasLookedUp ? "untouched" : "unproven";
}

/** The finding that the model's words make, if they make one, and why it does not count, if it does not. */
function verify(parsed: ModelFinding, evidence: Evidence): { finding?: Finding; dropped?: keyof Dropped } {
  const { covered, earlier, check } = evidence.rule;
  const file = fileNamed(parsed.file, evidence.files);
  const located = locate(parsed, file, evidence);
  if (typeof located === "string") return { dropped: located };
  const citation = citationOf(parsed, located.file, check);
  const finding = { ...located, ...citation };
  // Outside the rule's Paths, a finding with no quote may be about a missing companion edit, so it leaves a doubt.
  if (file && !covered.files.includes(file)) return { finding, dropped: finding.quote ? "outsidePaths" : "unproven" };
  if (file && finding.quote && earlier?.untouched.has(file)) return { finding, dropped: "alreadyReviewed" };
  return { finding, dropped: citation ? undefined : "uncited" };
}

/** Whether the model means an open finding, whatever its words, and even if it leaves out what that breaks. */
function mayRepeat(open: Finding, parsed: ModelFinding, found: Finding | undefined): boolean {
  // The model is shown a long quote cut short, and may give it back so.
  if (!found) return open.file === parsed.file && !!open.quote && squeeze(open.quote) === squeeze(parsed.quote);
  const { file, line, commit, decision, instruction } = found;
  if (decision && decision.id !== open.decision?.id) return false;
  if (instruction && (instruction.file !== open.instruction?.file || instruction.line !== open.instruction.line))
    return false;
  return open.file === file && open.line === line && open.commit === commit;
}

/** Looks up the evidence for each finding, and tells the new ones from the open ones that were reported again. */
export function verifyFindings(
  all: ModelFinding[],
  evidence: Evidence,
): { fresh: Finding[]; repeated: Set<Finding>; dropped: Dropped } {
  const checked = all.map((parsed) => {
    const { finding, dropped } = verify(parsed, evidence);
    const candidates = evidence.rule.earlier?.open.filter((open) => mayRepeat(open, parsed, finding)) ?? [];
    const inSameWords = candidates.find(({ message }) => message.endsWith(parsed.message));
    return { finding, dropped, candidates, inSameWords };
  });
  const repeated = new Set(checked.flatMap(({ inSameWords }) => inSameWords ?? []));
  const counts: Dropped = { unproven: 0, untouched: 0, uncited: 0, refuted: 0 };
  const fresh: Finding[] = [];
  for (const { finding, dropped, candidates } of checked.filter(({ inSameWords }) => !inSameWords)) {
    // An open finding on a line absorbs any number of reworded ones. One with no line absorbs only the first.
    const same = candidates.find((open) => !repeated.has(open)) ?? candidates.find(({ line }) => line);
    if (same) repeated.add(same);
    else if (dropped) counts[dropped] = (counts[dropped] ?? 0) + 1;
    else if (finding) fresh.push(finding);
  }
  return { fresh, repeated, dropped: counts };
}
