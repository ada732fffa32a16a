import * as z from "zod";
import { resolveCommit } from "../../change/checkout.ts";
import type { Check } from "../../model/check.ts";
import type { PullRequestText } from "../../model/occasion.ts";
import { findingSchema, reviewSchema } from "../../model/report.ts";
import { digestOf } from "../../text/digest.ts";
import { ANSWER_FORMAT } from "../answer-format.ts";
import { type AnswerTool, TOOL_DEFINITIONS } from "../model-tools.ts";
import { SYSTEM_PROMPT } from "../prompt.ts";
import type { Material } from "../review-material.ts";
import type { ChangedSubject } from "../review-options.ts";
import type { Store } from "./signed-store.ts";

const MOST_BASES = 4;
const FIXED_PART = digestOf(JSON.stringify([SYSTEM_PROMPT, TOOL_DEFINITIONS, ANSWER_FORMAT]));

const keptFileSchema = z.object({
  path: z.string(),
  oldPath: z.string(),
  digest: z.string(),
  /** Every line of that diff was judged. */
  isRead: z.boolean(),
  /** A finding here was resolved by a push to these other files, so this one is read again when they change. */
  grounds: z.array(z.string()).optional(),
  /** A short digest of each line of the diff, if the file has findings. */
  lines: z.array(z.string()),
});

const noteSchema = z.object({
  /** None for the note on the change as a whole. */
  files: z.array(z.string()),
  text: z.string(),
  /** What a part found missing, and no answer on the whole has settled yet. */
  doubts: z.array(z.string()),
});

const keptReviewSchema = z.object({
  /** The digest of the material that the review is complete for. Absent if anything was left in doubt. */
  settledFor: z.string().optional(),
  files: z.array(keptFileSchema),
  /** `path` is that of one of the files, and `at` an index into its `lines`. */
  findings: z.array(z.object({ finding: findingSchema, path: z.string().optional(), at: z.int().optional() })),
  notes: z.array(noteSchema),
  /** What the model asked for, with a digest of what it got. The review holds while each gets the same again. */
  calls: z.array(z.object({ name: z.string(), input: z.unknown(), digest: z.string() })),
  parts: reviewSchema.shape.parts,
  dropped: reviewSchema.shape.dropped,
});

/** The newest first. */
const entrySchema = z.array(z.object({ base: z.string().optional(), review: keptReviewSchema }));

/** All that is known of a change under one brief, as of the last run. */
export type KeptReview = z.infer<typeof keptReviewSchema>;
export type KeptFile = z.infer<typeof keptFileSchema>;
export type Note = z.infer<typeof noteSchema>;

/** The pull request, merge request or branch whose pushes build on each other. */
interface Series {
  name: string;
  /** Of a branch. A check against another base, such as HEAD~1, sees less of it and must not replace its review. */
  base?: string;
}

export interface Memory {
  store: Store;
  series: Series | undefined;
  /** With its effort. */
  model: string;
  answerTool: AnswerTool;
}

/** With no pull request, only a real branch will do: a name such as HEAD or main~2 means another change each time. */
export async function seriesOf(
  { id, branch }: Partial<PullRequestText>,
  { checkout, change, head }: ChangedSubject,
): Promise<Series | undefined> {
  if (id !== undefined) return id ? { name: id } : undefined;
  if (!branch || /[~^:]|@\{|(^|\/)HEAD$/.test(branch)) return undefined;
  const isBranch =
    (await resolveCommit(checkout, `refs/heads/${branch}`)) ??
    (await resolveCommit(checkout, `refs/remotes/${branch}`));
  if (!isBranch) return undefined;
  // Uncommitted work has a new base after each commit, and would soon push the branch's own review out.
  return change.base === head ? { name: `uncommitted on ${branch}` } : { name: `branch ${branch}`, base: change.base };
}

/** Outside a series, a review serves only the very same material. The label tells the base's rule from the head's. */
export function keyFor({ constraint, label }: Check, brief: string, material: Material, memory: Memory): string {
  const name = memory.series?.name ?? material.digest;
  return digestOf(JSON.stringify([FIXED_PART, name, memory.model, constraint.file, label, constraint.context, brief]));
}

function readEntry(key: string, { store }: Memory): z.infer<typeof entrySchema> {
  return entrySchema.safeParse(store.read(key)).data ?? [];
}

export function remember(key: string, review: KeptReview, memory: Memory): void {
  const base = memory.series?.base;
  const others = readEntry(key, memory).filter((each) => each.base !== base);
  memory.store.write(key, [{ base, review }, ...others].slice(0, MOST_BASES));
}

/** The last review against this base, or else against any, if all that the model asked for on the way is the same. */
export async function recall(key: string, check: Check, memory: Memory): Promise<KeptReview | undefined> {
  const entry = readEntry(key, memory);
  const kept = (entry.find(({ base }) => base === memory.series?.base) ?? entry[0])?.review;
  for (const { name, input, digest } of kept?.calls ?? []) {
    const text = await memory.answerTool({ name, input }, check.decisions?.inForce ?? []);
    if (digestOf(text) !== digest) return undefined;
  }
  return kept;
}
