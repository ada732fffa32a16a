import * as z from "zod";
import { resolveCommit } from "../../change/checkout.ts";
import type { Repository } from "../../change/git.ts";
import type { Check } from "../../model/check.ts";
import type { PullRequestText } from "../../model/occasion.ts";
import { findingSchema, reviewSchema } from "../../model/report.ts";
import { ANSWER_FORMAT } from "../answer-format.ts";
import { type AnswerTool, TOOL_DEFINITIONS } from "../model-tools.ts";
import { digestOf, SYSTEM_PROMPT } from "../prompt.ts";
import type { Material } from "../review-material.ts";
import type { Store } from "./signed-store.ts";

const FIXED_PART = digestOf(JSON.stringify([SYSTEM_PROMPT, TOOL_DEFINITIONS, ANSWER_FORMAT]));

const keptFileSchema = z.object({
  path: z.string(),
  oldPath: z.string(),
  digest: z.string(),
  /** Every line of that diff was judged. */
  isRead: z.boolean(),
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

/** All that is known of a change under one brief, as of the last run. */
export type KeptReview = z.infer<typeof keptReviewSchema>;
export type KeptFile = z.infer<typeof keptFileSchema>;
export type Note = z.infer<typeof noteSchema>;

export interface Memory {
  store: Store;
  /** The pull request, merge request or branch whose pushes build on each other. */
  series: string | undefined;
  /** With its effort. */
  model: string;
  answerTool: AnswerTool;
}

/** With no pull request, only a real branch will do: a name such as HEAD or main~2 means another change each time. */
export async function seriesOf(
  { id, branch }: Partial<PullRequestText>,
  repository: Repository,
): Promise<string | undefined> {
  if (id !== undefined) return id || undefined;
  if (!branch || /[~^:]|@\{|(^|\/)HEAD$/.test(branch)) return undefined;
  const isBranch =
    (await resolveCommit(repository, `refs/heads/${branch}`)) ??
    (await resolveCommit(repository, `refs/remotes/${branch}`));
  return isBranch && `branch ${branch}`;
}

/** Outside a series, a review serves only the very same material. The label tells the base's rule from the head's. */
export function keyFor({ constraint, label }: Check, brief: string, material: Material, memory: Memory): string {
  const { series = material.digest, model } = memory;
  return digestOf(JSON.stringify([FIXED_PART, series, model, constraint.file, label, constraint.context, brief]));
}

/** The last review, if all that the model asked for on the way is still the same. */
export async function recall(key: string, check: Check, memory: Memory): Promise<KeptReview | undefined> {
  const kept = keptReviewSchema.safeParse(memory.store.read(key)).data;
  for (const { name, input, digest } of kept?.calls ?? []) {
    const text = await memory.answerTool({ name, input }, check.decisions?.inForce ?? []);
    if (digestOf(text) !== digest) return undefined;
  }
  return kept;
}
