import * as z from "zod";
import type { Finding } from "../../model/report.ts";
import { openStore } from "../../system/store.ts";
import { digestOf } from "../../text/digest.ts";
import { messageOf } from "../../text/run-error.ts";
import { keyOf } from "../claude/models.ts";
import { FIXED_PROMPT } from "../claude/send-request.ts";
import { fileNamed } from "../diff/diff-parts.ts";
import { citationOf } from "../findings/citations.ts";
import type { Judgement } from "../findings/rule-outcome.ts";
import { type AnswerTool, filesAbout } from "../requests/model-tools.ts";
import { noteOn } from "../requests/send-batch.ts";
import type { ReviewContext } from "../review-options.ts";
import { branchNamedBy, type Rule } from "../rules.ts";
import { anchor, followPush, resolversAfter } from "./follow-push.ts";
import {
  type CachedLookup,
  type CachedReview,
  cachedReviewSchema,
  type EarlierReview,
  type Note,
} from "./review-record.ts";

const MOST_NOTES = 40;
const MOST_BASES = 4;

/** The newest first. */
const entrySchema = z.array(z.object({ base: z.string().optional(), review: cachedReviewSchema }));

interface Cache {
  /** The last review against this base, or else against any. */
  read(rule: Rule): CachedReview | undefined;
  write(rule: Rule, review: CachedReview): void;
}

/**
 * Names the pull request or the branch whose pushes build on each other. A name such as HEAD is neither, since it means
 * another change each time. A branch has a review for each base, so that a check against HEAD~1 does not replace it.
 */
async function scopeOf(context: ReviewContext): Promise<{ name?: string; base?: string }> {
  const { pullRequest, checkout, change, head } = context;
  const { id, branch } = pullRequest;
  if (id !== undefined) return { name: id || undefined };
  if (!(await branchNamedBy(branch, checkout))) return {};
  // Uncommitted work has a new base after each commit, and would soon push the branch's own review out.
  return change.base === head ? { name: `uncommitted on ${branch}` } : { name: `branch ${branch}`, base: change.base };
}

export async function openCache(context: ReviewContext, warn: (message: string) => void): Promise<Cache> {
  const { claude, settings, checkout } = context;
  // An entry that is not signed could have been planted, so without a secret nothing is cached.
  const store = openStore({
    folder: claude.signingSecret && settings["cache-dir"],
    mostEntries: 2000,
    secret: claude.signingSecret,
    onError: (error) => warn(`cache-dir could not be used, so some rules may be paid for again. ${messageOf(error)}`),
  });
  const { name, base } = await scopeOf(context);
  // With no name, only the very same change reuses a review. The label tells the base's rule from the head's, and the
  // folder tells apart the packages that share one harness.
  function keyFor({ check: { constraint, label }, model, fields, digest }: Rule): string {
    const ofRule = [keyOf(model), constraint.file, label, constraint.context, fields];
    return digestOf(JSON.stringify([digestOf(FIXED_PROMPT), name ?? digest, checkout.folder, ...ofRule]));
  }
  const entryOf = (rule: Rule): z.infer<typeof entrySchema> =>
    entrySchema.safeParse(store.read(keyFor(rule))).data ?? [];
  return {
    read(rule) {
      const entry = entryOf(rule);
      return (entry.find((each) => each.base === base) ?? entry[0])?.review;
    },
    write(rule, review) {
      const others = entryOf(rule).filter((each) => each.base !== base);
      store.write(keyFor(rule), [{ base, review }, ...others].slice(0, MOST_BASES));
    },
  };
}

/** What a finding cites may now stand on another line or in another commit. If it is gone, so is the finding. */
function citedAgain(finding: Finding, { check }: Rule): Finding | undefined {
  const { message, decision, instruction, file } = finding;
  // A citation that was cut short may end in half a word or half a link, which would not be found.
  const cited = { message, decision: decision?.id ?? "", instruction: instruction?.text.replace(/\S*…$/, "") ?? "" };
  const citation = citationOf(cited, file, check);
  return citation && { ...finding, decision: undefined, instruction: undefined, ...citation };
}

/** Says what of a cached review still holds for the change as it is now. */
export async function loadReview(
  rule: Rule,
  cached: CachedReview | undefined,
  base: string,
  answerTool: AnswerTool,
): Promise<EarlierReview | undefined> {
  if (!cached) return undefined;
  const staleLookups: CachedLookup[] = [];
  for (const lookup of cached.lookups) {
    // A call that now fails has another answer too. If the model repeats it, the failure is reported then.
    const digest = digestOf((await answerTool(lookup)).text);
    if (digest !== lookup.digest) staleLookups.push({ ...lookup, digest });
  }
  const affected = new Set(staleLookups.flatMap(({ about }) => about));
  const files = cached.files.map((file) => (affected.has(file.path) ? { ...file, isRead: false } : file));
  const findings = cached.findings.flatMap((each) => {
    const finding = citedAgain(each.finding, rule);
    return finding ? { ...each, finding } : [];
  });
  const push = followPush({ files, findings }, rule.diffs, base);
  return push && { ...push, cached, staleLookups };
}

/** Whether the cached review answers for the change as it is, so that nothing need be sent. */
export function isUpToDate({ earlier, digest }: Rule): boolean {
  return earlier?.cached.settledFor === digest && earlier.staleLookups.length === 0;
}

/** The tool calls to check on the next push: this run's for this rule, and earlier ones about files not sent again. */
function lookupsAfter({ rule, replies }: Judgement, untouched: Set<string>, isSettled: boolean): CachedLookup[] {
  const { earlier, covered } = rule;
  const older = [...(earlier?.cached.lookups ?? []), ...((isSettled && earlier?.staleLookups) || [])].filter(
    ({ about }) => about.length === 0 || about.some((path) => untouched.has(path)),
  );
  const newer = replies.flatMap(({ lookups, part }) =>
    lookups.flatMap((lookup) => {
      const files = [...covered.files, ...part.map(({ file }) => file)];
      const named = filesAbout(lookup).flatMap((name) => fileNamed(name, files) ?? []);
      const about = named.filter((file) => covered.files.includes(file)).map(({ path }) => path);
      const { name, input, text } = lookup;
      return named.length > 0 && about.length === 0 ? [] : { name, input, about, digest: digestOf(text) };
    }),
  );
  // Of two entries for one call, the later counts.
  return [...new Map([...older, ...newer].map((each) => [JSON.stringify([each.name, each.input]), each])).values()];
}

/** This run's notes, and the earlier ones on files that it did not send. */
function notesAfter({ rule, replies }: Judgement, untouched: Set<string>, isSettled: boolean): Note[] {
  const older = (rule.earlier?.cached.notes ?? []).flatMap((note) => {
    const files = note.files.filter((path) => untouched.has(path));
    return files.length > 0 || (note.files.length === 0 && !isSettled) ? { ...note, files } : [];
  });
  return [...older, ...replies.map(noteOn)].filter(({ text }) => text).slice(-MOST_NOTES);
}

/** Stores what the next push builds on, unless this run got no usable answer. */
export function saveReview(judgement: Judgement, cache: Cache): void {
  const { rule, replies, findings, resolved, inconclusive, parts, dropped } = judgement;
  const { earlier, diffs, digest } = rule;
  if (replies.length === 0 || (!earlier && findings.length === 0 && inconclusive.length === replies.length)) return;
  const isSettled = inconclusive.length === 0;
  const untouched = new Set([...(earlier?.untouched ?? [])].map(({ path }) => path));
  const unread = new Set(inconclusive.flatMap(({ paths }) => paths));
  cache.write(rule, {
    ...anchor(findings, diffs, unread, earlier && resolversAfter(earlier, resolved, diffs)),
    settledFor: isSettled ? digest : undefined,
    notes: notesAfter(judgement, untouched, isSettled),
    lookups: lookupsAfter(judgement, untouched, isSettled),
    parts,
    dropped,
  });
}
