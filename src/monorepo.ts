import { existsSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import { type Checkout, openCheckout } from "./change/checkout.ts";
import { listTree } from "./change/diff/changed-files.ts";
import type { Subject } from "./change/subject.ts";
import { enforce, type Run } from "./enforce.ts";
import { pathsOf } from "./model/change.ts";
import type { Constraint } from "./model/constraint.ts";
import type { Report } from "./model/report.ts";
import { harnessPaths, loadHarnessFiles } from "./policy/harness-files.ts";
import { buildReport } from "./report/build-report.ts";
import { totalUsage } from "./report/merge-reports.ts";
import { relativePath } from "./system/disk.ts";
import { isGlob, matchGlobs } from "./text/globs.ts";
import { distinct } from "./text/grouping.ts";
import { listOf } from "./text/phrases.ts";
import { RunError } from "./text/run-error.ts";
import { maskFor } from "./text/sanitize.ts";

/** The working directory or, of a glob, as much of it as exists. */
export function nearestFolder(typed: string): string {
  if (!isGlob(typed)) return typed;
  let folder = resolve(typed);
  while (!existsSync(folder)) folder = dirname(folder);
  return folder;
}

/** `glob` is from the repository's root, and is given if the working directory could be one. */
export async function openWorkingDirectory(
  typed: string,
  access: Parameters<typeof openCheckout>[1],
): Promise<{ checkout: Checkout; glob?: string }> {
  if (!isGlob(typed)) return { checkout: await openCheckout(typed, access) };
  const existing = nearestFolder(typed);
  const checkout = await openCheckout(existing, access);
  const glob = posix.join(checkout.typedFolder, relativePath(existing, resolve(typed)));
  // Only the path to the repository may look like a glob.
  return isGlob(glob) ? { checkout, glob } : { checkout: await openCheckout(typed, access) };
}

/** Every folder that holds one of the paths, at any depth. The root is "". */
function foldersOf(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    folders.add("");
    for (let end = path.indexOf("/"); end !== -1; end = path.indexOf("/", end + 1)) folders.add(path.slice(0, end));
  }
  return folders;
}

/** The paths of the files on either side of the change, and of those that were there before it. */
async function filesOf({ checkout, commit, change }: Subject): Promise<{ all: Set<string>; old: Set<string> }> {
  const changed = change?.files ?? [];
  const atHead = (await listTree(checkout, commit)).map(({ path }) => path);
  const old = new Set(atHead);
  for (const { path } of changed) old.delete(path);
  for (const { status, oldPath } of changed) if (status !== "added") old.add(oldPath);
  return { all: new Set([...atHead, ...old]), old };
}

function harnessPathsIn(folder: string, { checkout }: Subject, named: string[] | undefined): string[] {
  // .claude/HARNESS.md is the harness of the folder above.
  if (posix.basename(folder) === ".claude") return [];
  return harnessPaths(named, checkout.root, folder);
}

/** The folders that the glob names and that have a harness. Undefined if it is the name of a real folder. */
async function packagesOf(glob: string, subject: Subject, named: string[] | undefined): Promise<string[] | undefined> {
  const files = await filesOf(subject);
  // A glob also matches all that is below a folder that it names. With a file name added, it matches at one depth.
  const matches = matchGlobs([posix.join(glob, "file")]);
  const hasHarness = (folder: string): boolean => {
    const paths = harnessPathsIn(folder, subject, named);
    const own = paths.filter((path) => path.startsWith(`${folder}/`) || folder === "");
    // If only shared files are named, every folder is held to them.
    return own.length > 0 ? own.some((path) => files.all.has(path)) : paths.length > 0;
  };
  const packages = [...foldersOf(files.all)].filter((each) => matches(posix.join(each, "file")) && hasHarness(each));
  // A change must not get round every package's harness by adding a folder that is called "*".
  const isRealFolder = packages.every((folder) => folder === glob) || foldersOf(files.old).has(glob);
  if (subject.checkout.typedFolder === glob && isRealFolder) return undefined;
  if (packages.length > 0) return packages.sort();
  throw new RunError(`No folder that matches ${glob} has a harness`, "Correct working-directory, or add one.");
}

function inFolder(subject: Subject, folder: string): Subject {
  return { ...subject, checkout: { ...subject.checkout, folder, typedFolder: folder } };
}

/** A name in include-constraints or exclude-constraints is no mistake if any package has it. */
async function constraintsOfAll(folders: string[], subject: Subject, run: Run): Promise<Constraint[]> {
  const { settings, context } = run;
  const constraints: Constraint[] = [];
  for (const folder of settings["include-constraints"] || settings["exclude-constraints"] ? folders : []) {
    try {
      constraints.push(...(await loadHarnessFiles(inFolder(subject, folder), settings, context.today)).head);
    } catch (error) {
      // A harness that cannot be read stops the run once the change touches its package, and not before.
      if (!(error instanceof RunError)) throw error;
    }
  }
  return constraints;
}

/** One report of several packages. They are checked in turn, because they share a work tree and max-cost. */
async function enforceInEach(folders: string[], glob: string, subject: Subject, run: Run): Promise<Report> {
  const reports: Report[] = [];
  for (const folder of folders) {
    const spent = totalUsage(reports.map(({ usage, estimate = usage }) => estimate)).costUsd;
    const left = Math.max(0, Number((run.settings["max-cost"] - spent).toFixed(4)));
    const settings = { ...run.settings, "max-cost": left };
    const report = await enforce({ ...inFolder(subject, folder), warnings: [] }, { ...run, settings });
    reports.push({ ...report, results: report.results.map((result) => ({ ...result, folder })) });
  }
  const ofReports = reports.flatMap(({ notes = [] }) => notes);
  const contents = {
    results: reports.flatMap(({ results }) => results),
    problems: distinct(reports.flatMap(({ problems }) => problems)),
    edits: reports.flatMap(({ edits = [] }) => edits),
    notes:
      folders.length > 0 ? distinct(ofReports) : [`No folder that matches ${glob} has a changed file and a harness.`],
    usage: totalUsage(reports.map(({ usage }) => usage)),
    estimate: run.planOnly ? totalUsage(reports.flatMap(({ estimate }) => estimate ?? [])) : undefined,
  };
  const policy = reports[0]?.settings?.policy ?? run.settings.policy;
  const whole = { ...subject, checkout: { ...subject.checkout, typedFolder: glob } };
  return buildReport(contents, whole, { ...run.settings, policy }, run.controls.secrets);
}

/** The harness files that stand above a changed file, and that were not run. */
async function harnessesLeftOut(
  changed: Set<string>,
  checked: string[],
  subject: Subject,
  run: Run,
): Promise<string[]> {
  const others = [...changed].filter((folder) => !checked.includes(folder));
  if (others.length === 0) return [];
  const { all } = await filesOf(subject);
  const used = new Set(checked.flatMap((folder) => harnessPathsIn(folder, subject, run.settings.harness)));
  return others.flatMap((folder) => {
    const harness = harnessPathsIn(folder, subject, undefined).find((path) => all.has(path));
    return harness && !used.has(harness) ? harness : [];
  });
}

/** Checks the working directory or, for a glob, each package that the change touches. It says what that leaves out. */
export async function enforceInPackages(subject: Subject, glob: string | undefined, run: Run): Promise<Report> {
  const changedPaths = new Set(subject.change?.files.flatMap(pathsOf));
  const changed = foldersOf(changedPaths);
  const packages = glob === undefined ? undefined : await packagesOf(glob, subject, run.settings.harness);
  // A harness that packages share lies outside them, and an edit to it bears on them all.
  const editsHarness = (folder: string): boolean =>
    harnessPathsIn(folder, subject, run.settings.harness).some((path) => changedPaths.has(path));
  const touched = packages?.filter((folder) => !subject.change || changed.has(folder) || editsHarness(folder));
  const ofAllPackages = await constraintsOfAll(packages ?? [], subject, run);
  const checking =
    glob && touched ? enforceInEach(touched, glob, subject, { ...run, ofAllPackages }) : enforce(subject, run);
  const listing = harnessesLeftOut(changed, touched ?? [subject.checkout.folder], subject, run);
  // The commands must have ended before an error in either is reported.
  await Promise.allSettled([checking, listing]);
  const report = await checking;
  const leftOut = await listing;
  if (leftOut.length === 0) return report;
  const note = `Not run here, though the change has files under them: ${listOf(leftOut.sort(), 10)}. To run a folder's harness, name the folder in working-directory, which takes a glob.`;
  return { ...report, notes: [...(report.notes ?? []), maskFor(run.controls.secrets)(note)] };
}
