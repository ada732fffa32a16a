import { readChange } from "../change/diff/changed-files.ts";
import type { Subject } from "../change/subject.ts";
import type { Constraint } from "../model/constraint.ts";
import type { Edit, PolicyChange } from "../model/report.ts";
import type { RunContext } from "../model/run-context.ts";
import type { Settings } from "../model/settings.ts";
import { RunError } from "../text/run-error.ts";
import { loadCheckers } from "./checkers/load-checkers.ts";
import { linesMarked } from "./edits/hunks.ts";
import type { Weakening } from "./edits/weakenings.ts";
import { type Policy, type PolicySettings, readPolicy, type SinceApproval } from "./read-policy.ts";
import { openSides } from "./sides.ts";

/** What only some runs know besides their subject. */
export interface PolicyContext {
  /** The pull request as it stood when the approval label was added, if it has been pushed to since. */
  approved?: Subject;
  /** In a monorepo, the constraints of every package, any of which a list of constraints may name. */
  ofAllPackages?: Constraint[];
}

function covers(approved: Weakening, { before, changes }: Weakening): boolean {
  if (approved.before.file !== before.file || approved.before.id !== before.id) return false;
  // An approved removal covers any later edit. A weakening of a whole file has no `after` either, but is no removal.
  if (!approved.after && before.enforcement.length > 0) return true;
  const fingerprintOf = (change: PolicyChange): string => JSON.stringify([change.what, change.before, change.after]);
  const known = new Set(approved.changes.map(fingerprintOf));
  return changes.every((change) => known.has(fingerprintOf(change)));
}

async function checkerFilesEditedSince(
  commit: string,
  subject: Subject,
  { base, weakenings }: Policy,
): Promise<SinceApproval["checkerFiles"]> {
  const sides = await openSides({ ...subject, change: await readChange(subject.checkout, commit, subject.commit) });
  const successors = weakenings.flatMap(({ after }) => after ?? []);
  const { edits } = await loadCheckers(sides, [], [...new Set([...base, ...successors])]);
  const edited = [...edits].map(([constraint, { experiments }]) => {
    const files = experiments.filter(({ isBlocking }) => isBlocking).flatMap((each) => each.files);
    return [constraint, new Set(files.map(({ path }) => path))] as const;
  });
  return new Map(edited);
}

/** Compares the change as it is now with the change as it stood when it was approved. */
async function readApprovedPolicy(
  subject: Subject,
  approved: Subject,
  read: (subject: Subject, judgedBy: Policy["judgedBy"]) => Promise<Policy>,
): Promise<Policy> {
  const policy = await read(subject, "head");
  const then = await read({ ...approved, checkout: subject.checkout }, "head").catch((error: unknown) => {
    // A harness that could not be read then has had nothing approved.
    if (error instanceof RunError) return { constraints: [], weakenings: [], edits: [] };
    throw error;
  });
  // The model is given the change's own Context and instructions only as they were approved.
  const wordsOf = ({ file, diff }: Edit): string =>
    JSON.stringify([file, linesMarked("-", diff), linesMarked("+", diff)]);
  const approvedWords = new Set(then.edits.map(wordsOf));
  const isReworded = policy.edits.some((edit) => !approvedWords.has(wordsOf(edit)));
  const now = isReworded ? await read(subject, "base") : policy;

  const checkerFiles = await checkerFilesEditedSince(approved.commit, subject, now);
  // The approval of a new command lapses when the scripts that it runs are edited.
  const isCovered = (weakening: Weakening): boolean =>
    then.weakenings.some((each) => covers(each, weakening)) &&
    !(weakening.after && checkerFiles.get(weakening.after)?.size);
  const weakened = new Set(now.weakenings.filter((each) => !isCovered(each)).map(({ before }) => before));
  return { ...now, judgedBy: "head", sinceApproval: { weakened, checkerFiles, approved: then.constraints } };
}

/** Chooses the side whose rules judge a subject, and works out what an approval label covers. */
export async function loadPolicy(
  subject: Subject,
  settings: PolicySettings & Pick<Settings, "policy" | "approval-label">,
  { pullRequest, isPastGate, today }: RunContext,
  { approved, ofAllPackages = [] }: PolicyContext = {},
): Promise<Policy> {
  const read = (of: Subject, judgedBy: Policy["judgedBy"]): Promise<Policy> =>
    readPolicy(of, settings, judgedBy, today, ofAllPackages);
  if (isPastGate || settings.policy === "head") return read(subject, "head");
  const hasLabel = pullRequest.labels?.some((each) => each.toLowerCase() === settings["approval-label"].toLowerCase());
  if (!hasLabel) return read(subject, "base");
  if (approved) return readApprovedPolicy(subject, approved, read);
  const policy = await read(subject, "head");
  return { ...policy, sinceApproval: { weakened: new Set(), checkerFiles: new Map(), approved: policy.constraints } };
}
