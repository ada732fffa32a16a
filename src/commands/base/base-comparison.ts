import { readChange } from "../../change/diff/changed-files.ts";
import { type LineMap, readLineMap } from "../../change/diff/line-map.ts";
import type { Repository } from "../../change/git/git.ts";
import { withOverlay } from "../../change/git/snapshot.ts";
import type { Subject } from "../../change/subject.ts";
import type { Change } from "../../model/change.ts";
import { clip, listOf } from "../../text/phrases.ts";
import { RunError } from "../../text/run-error.ts";
import type { Comparison } from "../command-outcome.ts";
import type { ToolFinding } from "../output/select-findings.ts";
import { nearnessTo } from "../place-findings.ts";
import type { CommandContext, CommandRun } from "../run-checks.ts";
import { type BaseResult, type BaseRun, digestOfOutput, type Failure, runOnBase } from "./base-runs.ts";
import { findingsNotIn } from "./compare-findings.ts";
import { linesNotIn } from "./compare-lines.ts";
import { packageEditsIn } from "./package-digests.ts";

// This is `Blocks: new`. A new finding blocks. If an old fault could hide a new one (an obstacle), every finding blocks.
// If the findings look old but that cannot be proved (a doubt), the result is a SKIP.

/** A linter that cannot parse a file says nothing else about it. */
const UNPARSED = /\bParsing error\b|\bE999\b|\b(?:invalid-syntax|syntax-error)\b|^parse: /;

const LEFT_OUT =
  "its output shows that it stopped early or left findings out. Fix what stops it, lift its limit, or let it go on after a failure";

/** Why a failure's findings cannot be compared, whatever the base has. */
function obstacleIn({ run, baseline }: Failure, change: Change): string | undefined {
  if (!run.findings.some(({ file }) => file)) return "no finding names a file";
  if (run.isPartial) return LEFT_OUT;
  return baseline.chained.includes(run.command.text)
    ? "it runs several tools or stops early, so an old fault could hide a new one. Let each tool print all that it finds, and write them as `one` and `another`"
    : uncompiledIn(run, change);
}

/** Cargo stops at the first crate or target that fails, and does not say what it has left unchecked. */
function uncompiledIn({ output, findings }: CommandRun, { files }: Change): string | undefined {
  if (!/^error: could not compile /m.test(output)) return undefined;
  const targetOf = (path = ""): string => /^(.*\/)?src\/(?!main\.rs$|bin\/)/.exec(path)?.[0] ?? path;
  const reached = new Set(findings.flatMap(({ file, isWarning }) => (isWarning ? [] : targetOf(file))));
  // In a crate without a library, the modules belong to main.rs.
  if (/^error: could not compile \S+ \(bin /m.test(output))
    for (const target of [...reached])
      reached.add(target.endsWith("/") ? `${target}main.rs` : target.replace(/main\.rs$/, ""));
  const unreached = files.find(
    ({ path, status }) => path.endsWith(".rs") && status !== "deleted" && !reached.has(targetOf(path)),
  );
  return unreached && `cargo stops at the first crate that fails, and may not have come to ${unreached.path}`;
}

/** The base ran with the head's checker files, so a fault that the change put into one of those was found there too. */
async function withoutOverlayFindings(
  old: ToolFinding[],
  { baseline }: Failure,
  repository: Repository,
  change: Change,
): Promise<ToolFinding[]> {
  const oldBlobs = new Map(change.files.map(({ path, oldBlob }) => [path, oldBlob]));
  // A checker file that was only moved still has the base's text.
  const edited = baseline.overlay.filter(
    ({ path, blob, content }) => content !== undefined || oldBlobs.get(path) !== blob,
  );
  const overlaid = new Set(edited.map(({ path }) => path));
  const added = new Set(change.files.filter(({ status }) => status === "added").map(({ path }) => path));
  const inOverlay = old.filter(({ file = "" }) => overlaid.has(file));
  const nearnessOf = await nearnessTo(repository, change, inOverlay);
  return old.filter((finding) => !added.has(finding.file ?? "") && nearnessOf(finding) !== "line");
}

/** Maps the lines of the code that the base's run read to those that the change's run read, checker files included. */
async function lineMapFor(
  { check, baseline, run }: Failure,
  old: ToolFinding[],
  repository: Repository,
  change: Change,
): Promise<LineMap> {
  const base = await withOverlay(repository, change.base, baseline.overlay);
  const head = await withOverlay(repository, change.head, check.overlay);
  const asRun = base === change.base && head === change.head ? change : await readChange(repository, base, head);
  return readLineMap(repository, asRun, [...old, ...run.findings]);
}

/** Why the base's run may have failed for the change's own code. */
async function doubtAboutBase(
  { check }: Failure,
  leaked: string | undefined,
  repository: Repository,
  change: Change,
): Promise<Comparison["doubt"]> {
  const doubt = (why: string): Comparison["doubt"] => ({
    cause: `its findings are not proved to be old, because ${why}`,
    cure: "Give the constraint a Setup, such as `npm ci`, that installs the base's own packages inside its checkout",
  });
  const edits = check.constraint.setup === undefined ? await packageEditsIn(repository, change) : [];
  if (edits.length > 0)
    return doubt(`the change edits ${listOf(edits, 3)} and the base ran with the change's packages`);
  return leaked ? doubt(`the base could reach the change's ${leaked}`) : undefined;
}

/** Why a run with no new finding may still have failed for something new. */
function doubtAboutOutput({ run }: Failure, base: BaseRun, change: Change): Comparison["doubt"] {
  const { findings, unrecognised } = run;
  const edited = new Set(change.files.filter(({ blob, oldBlob }) => blob !== oldBlob).map(({ path }) => path));
  const unparsed = findings.find(({ file = "", message }) => edited.has(file) && UNPARSED.test(message));
  if (unparsed)
    return {
      cause: `an old syntax error keeps it from checking the edits to ${unparsed.file}`,
      cure: "Fix that error",
    };
  const printFindings = "Have it print each failure as file:line: message, and little else";
  if (!unrecognised || !base.unrecognised)
    return { cause: "it prints too much beside its findings to be compared with the base", cure: printFindings };
  const [line] = linesNotIn(base.unrecognised, unrecognised, findings, change.files);
  if (line === undefined) return undefined;
  return { cause: `no finding is new, but it printed "${clip(line, 120)}", and the base did not`, cure: printFindings };
}

async function compare(
  failure: Failure,
  base: BaseResult,
  repository: Repository,
  change: Change,
): Promise<Comparison> {
  if (base.obstacle !== undefined) return base;
  if (base.exitCode === 0) return { obstacle: "the base passes", basePasses: true };
  const { findings, exitCode = 0 } = failure.run;
  const doubt = (): Promise<Comparison["doubt"]> => doubtAboutBase(failure, base.leaked, repository, change);
  const isSame = exitCode === base.exitCode && digestOfOutput(failure.run, [repository.root]) === base.outputDigest;
  if (failure.isOldIfSame && isSame) return { fresh: [], doubt: await doubt() };
  const obstacle = base.isPartial ? `on the base, ${LEFT_OUT}` : obstacleIn(failure, change);
  if (obstacle && !failure.isOldIfSame) return { obstacle };
  const old = await withoutOverlayFindings(base.findings, failure, repository, change);
  const fresh = findingsNotIn(old, findings, await lineMapFor(failure, old, repository, change));
  if (fresh.length > 0) return { fresh, obstacle };
  if (obstacle) return { obstacle };
  // Pylint's code is a bit for each kind of finding, and a script's may be their number.
  const isExplained = exitCode === base.exitCode || (exitCode < base.exitCode && findings.length < old.length);
  if (!isExplained) return { obstacle: `on the base its exit code is ${base.exitCode}` };
  return { fresh, doubt: (await doubt()) ?? doubtAboutOutput(failure, base, change) };
}

/** Compares each failure with the same command on `base`, which is where `change` starts. That may be any commit. */
export async function compareWithBase(
  failures: Failure[],
  base: Subject,
  change: Change,
  context: CommandContext,
): Promise<Map<CommandRun, Comparison>> {
  const comparisons = new Map<CommandRun, Comparison>();
  for (const failure of failures) {
    const { run, isOldIfSame } = failure;
    const ofFindings = isOldIfSame ? undefined : obstacleIn(failure, change);
    const obstacle = run.failure?.isVerdict ? ofFindings : "it did not come to a verdict";
    if (obstacle) comparisons.set(run, { obstacle });
  }
  const comparable = failures.filter(({ run }) => !comparisons.has(run));
  for (const [failure, result] of await runOnBase(comparable, base, change, context)) {
    const comparison = await compare(failure, result, base.checkout, change).catch((error: unknown) => {
      if (!(error instanceof RunError) || context.signal.aborted) throw error;
      return { obstacle: `it cannot be compared with the base (${error.message})` };
    });
    comparisons.set(failure.run, comparison);
  }
  return comparisons;
}
