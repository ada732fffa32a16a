import { type Checkout, resolveCommit } from "../change/checkout.ts";
import type { Check } from "../model/check.ts";
import { coveredBy } from "../policy/sources/instructions/instruction-scope.ts";
import { digestOf } from "../text/digest.ts";
import { createCounter } from "../text/grouping.ts";
import type { Mask } from "../text/sanitize.ts";
import { type Model, modelFor } from "./claude/models.ts";
import { type CoveredChange, type FileDiff, readDiff } from "./diff/read-diff.ts";
import type { EarlierReview } from "./memory/review-record.ts";
import { decisionsText, documentsOf } from "./prompt/documents.ts";
import { fieldsText, introductionText } from "./prompt/prompt.ts";
import type { ReviewContext } from "./review-options.ts";

/** An agent check, with all that the model is told of it. */
export interface Rule {
  /** Unique in the run, in lower case and with no spaces. */
  id: string;
  check: Check;
  model: Model;
  /** The Context and the pull request's text. */
  introduction: string;
  fields: string;
  /** Its decisions and instructions, as one list for each request that they need. */
  sections: string[][];
  covered: CoveredChange;
  /** Those of `covered`, with digests that also cover the documents that each file is held to. */
  diffs: FileDiff[];
  /** A digest of the introduction and the diffs. */
  digest: string;
  /** The cached review that this one builds on. */
  earlier?: EarlierReview;
}

/** The branch that a ref names, without its remote. None for a name such as HEAD or main~2, a tag or a commit. */
export async function branchNamedBy(ref: string | undefined, checkout: Checkout): Promise<string | undefined> {
  if (!ref || /[~^:]|@\{|(^|\/)HEAD$/.test(ref)) return undefined;
  const name = ref.replace(/^refs\/(heads|remotes)\//, "");
  if (await resolveCommit(checkout, `refs/heads/${name}`)) return name;
  return (await resolveCommit(checkout, `refs/remotes/${name}`)) && name.slice(name.indexOf("/") + 1);
}

/** Adds to each file's digest the documents that cover it, so that an edit to one has only those files read again. */
function withDocumentDigests(diffs: FileDiff[], check: Check, mask: Mask): FileDiff[] {
  if (!check.decisions && !check.instructions) return diffs;
  const ofDecisions = digestOf(decisionsText(check, mask));
  const instructions = (check.instructions?.inForce ?? []).map((file) => ({
    covers: coveredBy(file.scopes),
    digest: digestOf(JSON.stringify([file.file, file.condition, file.lines.map(({ text }) => text)])),
  }));
  return diffs.map((diff) => {
    const covering = instructions.filter(({ covers }) => covers(diff.file.path) || covers(diff.file.oldPath));
    return { ...diff, digest: digestOf([diff.digest, ofDecisions, ...covering.map(({ digest }) => digest)].join()) };
  });
}

export async function prepareRules(checks: Check[], context: ReviewContext): Promise<Rule[]> {
  const { pullRequest, settings, claude, mask } = context;
  const diff = await readDiff(checks, context);
  const baseBranch = pullRequest.baseBranch ?? (await branchNamedBy(context.baseRef, context.checkout));
  const countUse = createCounter();
  return [...diff].map(([check, covered]) => {
    const { constraint } = check;
    const name = constraint.id || "rule";
    const use = countUse(name);
    const introduction = introductionText(constraint.context, { ...pullRequest, baseBranch }, mask);
    const diffs = withDocumentDigests(covered.diffs, check, mask);
    return {
      // No constraint's id has a dot, so this cannot be another's.
      id: use > 1 ? `${name}.${use}` : name,
      check,
      model: modelFor(constraint, settings, claude),
      introduction,
      fields: fieldsText(constraint, mask),
      sections: documentsOf(check, mask),
      covered,
      diffs,
      digest: digestOf([introduction, ...diffs.map(({ digest }) => digest)].join()),
    };
  });
}
