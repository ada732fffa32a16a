import type { Finding, OmittedFile, Outcome, ReviewRecord } from "../../model/report.ts";
import { SOURCE_FIELDS } from "../../model/sources.ts";
import { distinct, groupBy } from "../../text/grouping.ts";
import { capitalised, clip, count, listOf } from "../../text/phrases.ts";
import { withIds } from "../memory/finding-ids.ts";
import type { ModelFinding } from "../prompt/answer-format.ts";
import { hasDecisionIndex } from "../prompt/documents.ts";
import { decisionAskedFor } from "../requests/model-tools.ts";
import { missingIn, type RuleReply } from "../requests/send-batch.ts";
import type { ReviewContext } from "../review-options.ts";
import type { Rule } from "../rules.ts";
import { withCheckedSuggestions } from "./suggestions.ts";
import { evidenceIn, verifyFindings } from "./verify-findings.ts";

/** What is known of a change under one rule, from this run's replies and the review before them. */
export interface Judgement extends Pick<ReviewRecord, "parts" | "dropped"> {
  rule: Rule;
  /** None, if the cached review is up to date. */
  replies: RuleReply[];
  /** The replies whose files the next run must send again. */
  inconclusive: RuleReply[];
  findings: Finding[];
  /** The open findings that the model said are resolved. */
  resolved: Finding[];
  doubts: string[];
}

const findingsIn = ({ answer }: RuleReply): ModelFinding[] => answer?.findings ?? [];
const resolves = ({ answer }: RuleReply, { id = "" }: Finding): boolean => answer?.resolved.includes(id) ?? false;

/** Why a reply leaves the rule not wholly checked, if it does. Files that were not read are named elsewhere. */
function doubtIn(reply: RuleReply): string | undefined {
  const { rule, paths, answer, failure } = reply;
  if (!answer) return paths.length > 0 ? undefined : failure;
  if (!answer.verdict) return "the model left the rule out of its answer, twice";
  if (answer.verdict === "undecided") return `the model could not decide: ${clip(answer.reason, 500)}`;
  if (answer.verdict === "pass" || answer.findings.length > 0) return undefined;
  // A violation with no finding may refer to the open findings, which the model need not repeat.
  const { open = [], askedAgain } = rule.earlier ?? {};
  if (open.some((finding) => !askedAgain?.has(finding) && !resolves(reply, finding))) return undefined;
  return `the model saw a violation but gave no finding: ${clip(answer.reason, 500)}`;
}

const isClear = (reply: RuleReply): boolean => reply.answer !== undefined && !doubtIn(reply);

export async function judgeReplies(rule: Rule, replies: RuleReply[], context: ReviewContext): Promise<Judgement> {
  const { open = [], askedAgain, cached } = rule.earlier ?? {};
  const finish = async (findings: Finding[]): Promise<Finding[]> =>
    withIds(await withCheckedSuggestions(findings, context), rule.check);
  if (cached && replies.length === 0)
    return { ...cached, rule, replies, inconclusive: [], findings: await finish(open), resolved: [], doubts: [] };

  // The closing request settles what the parts found missing. Without it, a part is believed only about its own files.
  const closing = replies.filter(({ stage }) => stage === "whole");
  const isClosed = closing.length > 0 && closing.every(isClear);
  const superseded = replies.flatMap((each) =>
    missingIn(each).filter(({ file }) => isClosed || !each.paths.includes(file)),
  );
  const isMet = isClosed && closing.flatMap(findingsIn).length === 0;
  const refuted = isMet ? distinct(superseded.map(({ file, message }) => [file, message])) : [];
  const reported = replies.flatMap(findingsIn).filter((parsed) => !superseded.includes(parsed));

  const { fresh, repeated, dropped } = verifyFindings(reported, evidenceIn(replies, rule, context.change.base));
  // Findings that cannot be verified leave the rule in doubt, unless a new one is. A repeat of an open one will not do.
  const unverified = fresh.length === 0 ? dropped.unproven + dropped.untouched + dropped.uncited : 0;
  const inconclusive = replies.filter(
    (each) =>
      !isClear(each) || (unverified > 0 && findingsIn(each).length > 0) || (!isClosed && missingIn(each).length > 0),
  );
  const doubts = replies.flatMap((reply) => doubtIn(reply) ?? []);
  if (unverified > 0)
    doubts.push(`the model gave ${count(unverified, "finding")}, but none could be verified in the change`);

  // A finding that the model does not mention stays open. Only one about the whole change must be reported again.
  const notRepeated = open.filter((finding) => !repeated.has(finding));
  const resolved = notRepeated.filter((finding) => replies.some((reply) => resolves(reply, finding)));
  const lapsed = notRepeated.filter((finding) => inconclusive.length === 0 && askedAgain?.has(finding));
  const stillOpen = open.filter((finding) => !resolved.includes(finding) && !lapsed.includes(finding));
  const findings = await finish([...stillOpen, ...fresh]);
  const parts = Math.ceil((replies.length - closing.length) / rule.sections.length);
  dropped.refuted = refuted.length;
  return { rule, replies, inconclusive, findings, resolved, doubts, parts, dropped };
}

function describeUnread(unread: OmittedFile[]): string[] {
  return [...groupBy(unread, ({ reason }) => [reason])].map(([cause, alike]) => {
    const files = new Set(alike.map(({ file }) => file));
    return `${cause}; not read: ${listOf([...files], 5)}`;
  });
}

function decisionsRecord({ check, earlier }: Rule, replies: RuleReply[]): ReviewRecord["decisions"] {
  const inForce = check.decisions?.inForce ?? [];
  if (inForce.length === 0) return undefined;
  const calls = [...(earlier?.cached.lookups ?? []), ...replies.flatMap(({ lookups }) => lookups)];
  const opened = new Set(calls.flatMap((call) => decisionAskedFor(call, inForce) ?? []));
  const wereSent = !hasDecisionIndex(check) && (earlier !== undefined || replies.some(({ answer }) => answer));
  return { inForce: inForce.length, consulted: wereSent ? inForce.length : opened.size };
}

function recordOf({ rule, replies, resolved, parts, dropped }: Judgement): ReviewRecord {
  const { check, covered, earlier, sections } = rule;
  const reused = replies.length === 0;
  const failed = replies.flatMap(({ paths, failure }) =>
    failure ? paths.map((file) => ({ file, reason: failure })) : [],
  );
  const instructionFiles = check.instructions?.inForce.map(({ file }) => file);
  return {
    parts,
    reused,
    filesKept: (!reused && earlier?.untouched.size) || undefined,
    resolved: resolved.length > 0 ? resolved.flatMap(({ id }) => id ?? []) : undefined,
    lineDigests: covered.lineDigests,
    setAside: covered.setAside,
    unread: distinct([...covered.unread, ...failed]),
    dropped,
    decisions: decisionsRecord(rule, replies),
    instructions: instructionFiles && { files: instructionFiles, sections: sections.length },
  };
}

export function outcomeOfReview(judgement: Judgement): Outcome {
  const { rule, findings } = judgement;
  const review = recordOf(judgement);
  const faulty = SOURCE_FIELDS.filter((field) => rule.check[field]?.faults.length);
  const faults = faulty.map((field) => `its ${capitalised(field)} could not all be read`);
  const doubt = [...describeUnread(review.unread), ...new Set(judgement.doubts), ...faults].slice(0, 5).join("; ");
  if (findings.length === 0) return { status: doubt ? "SKIP" : "PASS", reason: clip(doubt, 2000), findings, review };
  return { status: "ADVISORY", reason: clip(doubt && `not wholly checked: ${doubt}`, 2000), findings, review };
}
