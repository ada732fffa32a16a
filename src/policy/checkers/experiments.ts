import type { Check, Checked } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import { hasFailed, labelOf, notChecked } from "../../model/outcomes.ts";
import type { Edit, Outcome, Result } from "../../model/report.ts";
import type { Settings } from "../../model/settings.ts";
import { listOf } from "../../text/phrases.ts";
import { asChange, asEdit } from "../edits/hunks.ts";
import { isHeldToBase, type Policy } from "../read-policy.ts";
import { headingOf, type Row } from "../rows/report-row.ts";
import { leftToOtherJob } from "../selection.ts";
import { type Swap, without } from "./checker-swaps.ts";
import type { CheckerEdit, Experiment } from "./load-checkers.ts";

// A checker that lets through what the base's would not is a weakening. Any other change to one is an edit.

/** An edited checker, and the check whose pass would call for its experiments. */
export interface EditedCheck extends CheckerEdit {
  /** The base's constraint. */
  before: Constraint;
  /** What the head calls it. */
  name: string;
  check: Check | undefined;
}

/** How commands are run. The policy itself starts none. */
export interface Runners {
  run(checks: Check[]): Promise<Checked["outcomes"]>;
  /** The control of an experiment: the same command on the base's own code. */
  runOnBase(check: Check): Promise<Outcome | undefined>;
  changesPackages(): Promise<boolean>;
}

export interface ExperimentResults {
  outcomes: Checked["outcomes"];
  results: Result[];
  edits: Edit[];
}

type FailedExperiment = Experiment & { outcome: Outcome };

const MOST_FILES_SHOWN = 20;

const withNote = (outcome: Outcome, note: string): Outcome => ({ ...outcome, notes: [...(outcome.notes ?? []), note] });
const namesOf = (files: Swap[]): string => listOf([...new Set(files.map(({ path }) => path))], 4);

/** Whether a check runs all of a constraint's commands. */
export function runsCommandsOf(before: Constraint, { commands }: Constraint): boolean {
  return before.commands.every(({ text }) => commands.some((each) => each.text === text));
}

/** The head's row that runs a base constraint's commands: its namesake, if there is a choice. */
function successorOf(before: Constraint, rows: Row[]): Row | undefined {
  const candidates = rows.filter(
    ({ check }) => check?.type === "deterministic" && runsCommandsOf(before, check.constraint),
  );
  return candidates.find(({ heading }) => heading.id === before.id) ?? candidates[0];
}

/** The files that have been edited since an approval are tried first and by themselves, since only they can block. */
function underPolicy(experiments: Experiment[], before: Constraint, policy: Policy): Experiment[] {
  if (isHeldToBase(before, policy)) return experiments;
  const { sinceApproval } = policy;
  // Once its weakening is approved, nothing of the base's version has to hold.
  const isGivenUp = policy.weakenings.some((each) => each.before === before);
  const since = (!isGivenUp && sinceApproval?.checkerFiles.get(before)) || new Set();
  const edited = new Set(experiments.flatMap(({ files }) => files.map(({ path }) => path)));
  const isApproved = (file: string): boolean => edited.has(file) && !since.has(file);
  const unapproved = experiments.flatMap((each) => {
    const files = each.files.filter(({ path }) => !isApproved(path));
    const overlay = each.overlay.filter(({ path }) => !isApproved(path));
    return each.isBlocking && files.length > 0 ? { ...each, files, overlay, approved: false } : [];
  });
  const advisory = experiments.map((each) => ({
    ...each,
    isBlocking: false,
    approved: sinceApproval && each.isBlocking ? true : undefined,
  }));
  return [...unapproved, ...advisory];
}

/** `baseRows` has the rows of each weakened constraint that is run as the base wrote it. */
export function planExperiments(
  policy: Policy,
  rows: Row[],
  baseRows: Map<Constraint, Row[]>,
  settings: Pick<Settings, "only" | "shard">,
): EditedCheck[] {
  const leftOut = new Set(
    rows.filter(({ settled }) => settled?.leftOutBy).map(({ heading }) => `${heading.type} ${heading.id}`),
  );
  return [...policy.checkers.edits].flatMap(([before, edit]) => {
    const row = successorOf(before, baseRows.get(before) ?? rows);
    const isAnotherJobs =
      leftOut.has(`deterministic ${before.id}`) || (!row && leftToOtherJob(before.id, "deterministic", settings));
    if (isAnotherJobs) return [];
    const experiments = underPolicy(edit.experiments, before, policy)
      .filter(({ overlay }) => JSON.stringify(overlay) !== JSON.stringify(row?.check?.overlay))
      .map((each) => ({ ...each, isBlocking: each.isBlocking && !before.advisory }));
    return { ...edit, experiments, before, name: row?.heading.name ?? before.name, check: row?.check };
  });
}

function checkFor(before: Constraint, check: Check, { overlay, baseline, isBlocking }: Experiment): Check {
  const constraint = { ...before, waivers: check.constraint.waivers };
  const label = labelOf({ name: before.name, from: "base" });
  return { ...check, label, constraint, overlay, baseline, isAdvisory: !isBlocking };
}

/** Whether a failure prints nothing that another does not, but for times, counts and temporary folders. */
function addsNothingTo(outcome: Outcome, other: Outcome): boolean {
  const linesOf = ({ output = "" }: Outcome): string[] =>
    output.split("\n").map((line) => line.replace(/auto-enforcer-\w+|\d+/g, "").trim());
  const known = new Set(["", ...linesOf(other)]);
  return linesOf(outcome).every((line) => known.has(line));
}

/** The base's version of a check does not "fail" if the change has taken away what it runs on. */
async function unlessUnrunnable(check: Check, outcome: Outcome, runners: Runners): Promise<Outcome> {
  const wasCompared = !outcome.couldNotRun && outcome.oldFindings !== undefined;
  if (!hasFailed(outcome) || wasCompared) return outcome;
  const changesPackages = await runners.changesPackages();
  const mayLackPackages = !outcome.couldNotRun && changesPackages;
  const control = mayLackPackages ? await runners.runOnBase(check) : undefined;
  const failsAlike = control && hasFailed(control) && addsNothingTo(outcome, control);
  if (!outcome.couldNotRun && !failsAlike) return outcome;
  const cause = `the base's version cannot run${changesPackages ? " with this change's packages" : ""} (${outcome.reason})`;
  const cure = "Nothing shows that the new one checks as much, so a maintainer has to approve it";
  return { ...notChecked(cause, cure), output: outcome.output, durationMs: outcome.durationMs, couldNotRun: true };
}

/** What an experiment's failure says of the change. Undefined if it has let nothing through. */
async function judge(
  check: Check,
  experiment: Experiment,
  outcome: Outcome,
  runners: Runners,
): Promise<Outcome | undefined> {
  // A comparison of findings has had its control already.
  const isSettled = !hasFailed(outcome) || outcome.couldNotRun || outcome.oldFindings !== undefined;
  if (!experiment.needsControl || isSettled) return unlessUnrunnable(check, outcome, runners);
  const control = await runners.runOnBase(check);
  if (control?.status === "PASS") return outcome;
  if (control && hasFailed(control) && addsNothingTo(outcome, control)) return undefined;
  const note = "it does not pass on the base either, so it is not known whether this edit lets anything through";
  return withNote({ ...outcome, status: "ADVISORY", advisory: true }, note);
}

async function noticeOf(before: Constraint, reason: string, files: Swap[]): Promise<Result> {
  const changes = await Promise.all(
    files.slice(0, MOST_FILES_SHOWN).map((file) => asChange(`edits ${file.path}`, file)),
  );
  return { ...headingOf(before, "policy"), status: "ADVISORY", reason, changes };
}

/** The first experiment of each check to expose something. They go in rounds, so that equal commands run once. */
async function firstFailures(passing: EditedCheck[], runners: Runners): Promise<Map<EditedCheck, FailedExperiment>> {
  const failures = new Map<EditedCheck, FailedExperiment>();
  for (let round = 0; passing.some(({ experiments }) => experiments[round]); round++) {
    const due = passing.flatMap((edited) => {
      const { before, check, experiments } = edited;
      const experiment = failures.has(edited) ? undefined : experiments[round];
      return check && experiment ? { edited, experiment, check: checkFor(before, check, experiment) } : [];
    });
    const outcomes = await runners.run(due.map(({ check }) => check));
    for (const { edited, experiment, check } of due) {
      const ran = outcomes.get(check);
      const outcome = ran && ran.status !== "PASS" && (await judge(check, experiment, ran, runners));
      if (outcome)
        failures.set(edited, { ...experiment, outcome: { advisory: check.isAdvisory || undefined, ...outcome } });
    }
  }
  return failures;
}

/** What is said of a check that passed with its edited checker. */
async function resultsOf(
  { before, unresolved }: EditedCheck,
  failure: FailedExperiment | undefined,
): Promise<Result[]> {
  if (failure) {
    const { files, approved, outcome } = failure;
    const blocks = before.blocksOnlyNew ? "new" : undefined;
    const notice = await noticeOf(before, `this change edits its checker (${namesOf(files)})`, files);
    const ofBase: Result = { ...headingOf(before, "deterministic"), from: "base", blocks, ...outcome };
    return [{ ...notice, approved }, ofBase];
  }
  const calls = unresolved.calls.map((call) => `\`${call}\``);
  const reason = `this change edits ${namesOf(unresolved.files)}, which its command might run: ${listOf(calls, 2)} cannot be followed. Name the files that decide its verdict under Guards`;
  return unresolved.files.length > 0 ? [await noticeOf(before, reason, unresolved.files)] : [];
}

/** Where a constraint has a row for the base's version already, a failed experiment replaces that row's outcome. */
export async function runExperiments(
  all: EditedCheck[],
  ran: Checked["outcomes"],
  runners: Runners,
): Promise<ExperimentResults> {
  const outcomes = new Map(ran);
  for (const [check, outcome] of ran)
    if (check.isOfBase) outcomes.set(check, await unlessUnrunnable(check, outcome, runners));
  const passing = all.filter(({ check }) => check && outcomes.get(check)?.status === "PASS");
  const failures = await firstFailures(passing, runners);
  const found: ExperimentResults = { outcomes, results: [], edits: [] };
  for (const edited of all) {
    const { name, check, files } = edited;
    const failure = failures.get(edited);
    if (failure && check?.isOfBase) {
      const { outcome, files: putBack } = failure;
      outcomes.set(check, withNote(outcome, `it ran with the base's ${namesOf(putBack)}`));
    } else if (passing.includes(edited)) found.results.push(...(await resultsOf(edited, failure)));
    const exposed = (!check?.isOfBase && failure?.files) || [];
    for (const file of without(files, exposed)) found.edits.push(await asEdit(file, [{ name }]));
  }
  return found;
}
