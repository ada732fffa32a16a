import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Subject, usersCheckoutOf } from "../../change/subject.ts";
import type { Change, ChangedFile } from "../../model/change.ts";
import type { Baseline, Check } from "../../model/check.ts";
import { decidesPackages } from "../../project/packages.ts";
import { isFile } from "../../system/disk.ts";
import { openStore } from "../../system/store.ts";
import { digestOf } from "../../text/digest.ts";
import { groupBy } from "../../text/grouping.ts";
import { messageOf, RunError } from "../../text/run-error.ts";
import { hasSharedEditableInstall } from "../environment/python-imports.ts";
import type { ToolOutput } from "../output/output-parser.ts";
import { createStabiliser } from "../output/stable-message.ts";
import { type CheckRuns, type CommandContext, type CommandRun, runChecks } from "../run-checks.ts";

/** A command that failed on the change, and whose constraint is to block only on what is new. */
export interface Failure {
  check: Check;
  baseline: Baseline;
  run: CommandRun;
  /** The check as the base is to run it, where the base has a change of its own. */
  onBase?: Check;
  /** It is old if the base ends with the same exit code and output, whether or not that names a place. */
  isOldIfSame?: boolean;
  /** How the command ended when the base's files were in the work tree. It is then not run again. */
  recorded?: BaseRun;
}

/** How a command ended on the base. */
export interface BaseRun extends ToolOutput {
  exitCode: number;
  outputDigest: string;
}

/** The same command on the base, or why there is no such run. `leaked` is a file of the change that the base could see. */
export type BaseResult = (BaseRun & { leaked?: string; obstacle?: undefined }) | { obstacle: string };

const TIMES = /\b\d+(?:\.\d+)? ?(?:[mµn]?s|secs?|seconds)\b|(?<=\bduration_ms:? )[\d.]+|\b\d\d:\d\d:\d\d\b/g;

/** Equal for two runs that print the same, but for times and the folders in `roots`. */
export function digestOfOutput({ output, findings, unrecognised = [] }: CommandRun, roots: string[]): string {
  const stabilise = createStabiliser(roots);
  const lines = [...output.split("\n"), ...unrecognised].map((line) => stabilise(line.replace(TIMES, "…"), "test"));
  // The output is only an excerpt, so what was read from the whole of it counts too.
  return digestOf(JSON.stringify([lines, findings.map(({ file, line, message }) => [file, line, message])]));
}

/** What a later run is compared with. `roots` are the folders that the output may name. */
export function baseRunOf(run: CommandRun, roots: string[]): BaseRun {
  const { exitCode = 0, findings, unrecognised, isPartial } = run;
  return { exitCode, findings, unrecognised, isPartial, outputDigest: digestOfOutput(run, roots) };
}

/** The check as it runs on the base: its changed files have their old names and content, and added ones are left out. */
export function checkOnBase(check: Check): Check {
  const asItWas = ({ oldPath, oldMode, oldBlob }: ChangedFile): ChangedFile => {
    const file = { path: oldPath, pathBytes: Buffer.from(oldPath), mode: oldMode, blob: oldBlob };
    return { ...file, status: "modified", oldPath, oldMode, oldBlob };
  };
  return { ...check, files: check.files?.filter(({ status }) => status !== "added").map(asItWas) };
}

function hasBlob(path: string, blob: string): boolean {
  const content = isFile(path) ? readFileSync(path) : Buffer.alloc(0);
  const hash = createHash(blob.length === 40 ? "sha1" : "sha256").update(`blob ${content.length}\0`);
  return content.length > 0 && hash.update(content).digest("hex") === blob;
}

/**
 * A changed file that reached the base's run after all. The run named or imported it in the user's work tree, or the
 * packages hold a copy of it, as after `pip install .`.
 */
function leakedFile(files: ChangedFile[], run: CommandRun, copied: string[], base: Subject): string | undefined {
  const { findings, output, importedFiles } = run;
  const usersRoot = usersCheckoutOf(base).root;
  // A Tool that sets PYTHONPATH, or runs `python -I`, keeps Python's imports from being relocated or noted.
  const wasUnwatched =
    importedFiles.length === 0 && findings.some((each) => each.isFromTest && each.file?.endsWith(".py"));
  if (wasUnwatched && hasSharedEditableInstall(base.checkout.env, usersRoot))
    return files.find(({ path }) => path.endsWith(".py"))?.path;
  const byName = groupBy(files, ({ path }) => [basename(path)]);
  for (const usedPath of [...copied, ...importedFiles]) {
    const leaked = byName.get(basename(usedPath))?.find(({ path, status, blob, oldBlob }) => {
      const isEdited = status === "modified" && blob !== oldBlob;
      return usedPath === join(usersRoot, path) || (isEdited && hasBlob(usedPath, blob));
    });
    if (leaked) return leaked.path;
  }
  if (!output.includes(usersRoot)) return undefined;
  return files.find(({ path }) => output.includes(join(usersRoot, path)))?.path;
}

function resultOf(
  { check, runs: [run], workspace, failedSetup }: CheckRuns,
  base: Subject,
  change: Change,
): BaseResult {
  if (!run) return { obstacle: `on the base, ${failedSetup?.reason}` };
  if (run.failure && !run.failure.isVerdict)
    return { obstacle: `it cannot be run on the base (${run.failure.reason})` };
  // The base is meant to run with the change's checker files.
  const changed = change.files.filter((file) => !check.overlay.some(({ path }) => path === file.path));
  return {
    ...baseRunOf(run, [workspace.repository.root, usersCheckoutOf(base).root]),
    leaked: leakedFile(changed, run, workspace.copiedFiles ?? [], base),
  };
}

/** Runs failures that share their checker files and their Setup, and so one checkout. The results are in their order. */
async function runTogether(
  failures: Failure[],
  base: Subject,
  change: Change,
  context: CommandContext,
): Promise<BaseResult[]> {
  const checks = failures.map(({ check, onBase = checkOnBase(check), baseline, run }) => ({
    ...onBase,
    constraint: { ...check.constraint, commands: [run.command] },
    overlay: baseline.overlay,
  }));
  try {
    const ran = await runChecks(checks, base, { ...context, isComparison: true });
    context.signal.throwIfAborted();
    return ran.map((each) => resultOf(each, base, change));
  } catch (error) {
    if (!(error instanceof RunError) || context.signal.aborted) throw error;
    return failures.map(() => ({ obstacle: `it cannot be run on the base (${error.message})` }));
  }
}

/** All that the base's run depends on. With no Setup it has the change's packages, so their versions are part of it. */
function cacheKeyOf(failure: Failure, base: Subject, { files }: Change): unknown {
  const { check, onBase = checkOnBase(check), baseline, run } = failure;
  const { setup, waivers } = check.constraint;
  const packages = setup ?? files.filter(({ path }) => decidesPackages(path)).map(({ blob }) => blob);
  const given = baseline.readsChangedFiles && onBase.files?.map(({ path }) => path);
  const code = [base.commit, base.change?.base, base.checkout.folder, base.buildOutput, baseline.overlay];
  return [code, run.command, packages, given, waivers];
}

/** How each of the commands ends on the change's base: from the cache, or else from a temporary checkout. */
export async function runOnBase(
  failures: Failure[],
  base: Subject,
  change: Change,
  context: CommandContext,
): Promise<Map<Failure, BaseResult>> {
  const cache = openStore<BaseRun>({
    folder: context.settings["cache-dir"],
    name: "base",
    mostEntries: 30,
    onError: (error) =>
      context.warn(`cache-dir could not be used, so commands may run on the base again. ${messageOf(error)}`),
  });
  const results = new Map<Failure, BaseResult>();
  for (const failure of failures) {
    const cached = failure.recorded ?? cache.read(cacheKeyOf(failure, base, change));
    if (cached) results.set(failure, cached);
  }
  const due = failures.filter((failure) => !results.has(failure));
  const groups = groupBy(due, ({ check, baseline }) => [JSON.stringify([baseline.overlay, check.constraint.setup])]);
  for (const alike of groups.values()) {
    for (const [index, result] of (await runTogether(alike, base, change, context)).entries()) {
      const failure = alike[index] as Failure;
      results.set(failure, result);
      if (result.obstacle === undefined && !result.leaked) cache.write(cacheKeyOf(failure, base, change), result);
    }
  }
  return results;
}
