import { posix } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { listTree } from "../change/diff/changed-files.ts";
import { treeOfVersions } from "../change/file-trees.ts";
import { localSubject } from "../change/local-subject.ts";
import type { Run } from "../enforce.ts";
import type { TreeFile } from "../model/change.ts";
import { type Constraint, isInScope } from "../model/constraint.ts";
import type { Problem } from "../model/report.ts";
import type { InstructionFile, Sources } from "../model/sources.ts";
import { findChecker } from "../policy/checkers/find-checker.ts";
import { loadPolicy } from "../policy/load-policy.ts";
import { deselectedBy } from "../policy/selection.ts";
import { instructionKindOf } from "../policy/sources/instructions/instruction-kinds.ts";
import { pathsUsedBy, selectionBy } from "../policy/sources/instructions/instruction-scope.ts";
import type { CheckerPart } from "../project/checker.ts";
import { isAtOrBelow } from "../system/disk.ts";
import { matchGlobs, type PathTest } from "../text/globs.ts";
import { RunError } from "../text/run-error.ts";

/** The rules as the work tree has them, committed or not. */
export interface TodaysRules {
  checkout: Checkout;
  /** All of the work tree's files. */
  tree: TreeFile[];
  /** These start at the root, and may lie outside it. */
  harnessFiles: string[];
  /** Those that the settings ask for. */
  constraints: Constraint[];
  /** The harness, checker and instruction files, as opposed to the code that they judge. */
  parts: CheckerPart[];
  problems: Problem[];
  notes: string[];
}

const wholeFiles = (matches: PathTest): CheckerPart => ({ kind: "script", matches });

/** Today's instruction files with their imports and links, and any that an old commit had in their place. */
function instructionsOf({ instructions }: Constraint, folder: string, today: InstructionFile[]): PathTest {
  const paths = today.flatMap(pathsUsedBy);
  const { isAuto, isNamed } = selectionBy(instructions, folder);
  // A link to a folder is one file to git, and its path is the start of theirs.
  const isInUse: PathTest = (path) => paths.some((each) => isAtOrBelow(path, each));
  return (path) => isInUse(path) || isNamed(path) || (isAuto && instructionKindOf(path) !== undefined);
}

function sourcePartsOf(constraint: Constraint, folder: string, { decisions, instructions }: Sources): CheckerPart[] {
  return [
    ...(decisions ? [matchGlobs(constraint.decisions, folder)] : []),
    ...(instructions ? [instructionsOf(constraint, folder, instructions.inForce)] : []),
  ].map(wholeFiles);
}

export function filesNamedBy(setup: string, folder: string, tree: TreeFile[]): TreeFile[] {
  const paths = new Set(setup.match(/[\w@./-]+/g)?.map((word) => posix.join(folder, word)));
  return tree.filter(({ path }) => paths.has(path));
}

export async function readTodaysRules(checkout: Checkout, run: Run, reviews: boolean): Promise<TodaysRules> {
  const { settings, context } = run;
  const subject = { ...(await localSubject(checkout, { base: "HEAD" })), change: undefined };
  const { constraints: all, problems, notes, sourcesOf } = await loadPolicy(subject, settings, context);
  const constraints = all.filter((each) => isInScope(each, settings.scope) && !deselectedBy(each, settings));
  if (constraints.length === 0) {
    const cure = notes[0] ? `${notes[0]} Name one with --scope.` : '"auto-enforcer list" shows what the harness holds.';
    throw new RunError("There is no constraint to replay", (all.length === 0 && problems[0]?.message) || cure);
  }
  const harnessFiles = [...new Set(all.map(({ file }) => file))];
  const tree = await listTree(checkout, subject.commit);
  const source = await treeOfVersions(checkout, tree);
  const named = new Set([...harnessFiles, ...constraints.flatMap(({ workflows }) => workflows)]);
  const parts = [wholeFiles((path) => named.has(path))];
  for (const constraint of constraints) {
    parts.push(...(await findChecker(constraint, checkout.folder, source)).parts);
    // A file that is laid over a commit drops out of its change, so these are left alone unless a review reads them.
    if (reviews) parts.push(...sourcePartsOf(constraint, checkout.folder, sourcesOf(constraint, "head")));
  }
  return { checkout, tree, harnessFiles, constraints, parts, problems, notes };
}
