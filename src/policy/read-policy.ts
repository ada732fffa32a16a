import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Subject } from "../change/subject.ts";
import { pathsOf, SUBMODULE_MODE } from "../model/change.ts";
import { type Constraint, isInScope } from "../model/constraint.ts";
import type { FileTree } from "../model/file-tree.ts";
import type { Edit, Problem } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import type { Sources, SourcesOf } from "../model/sources.ts";
import type { Workflow } from "../project/workflows/read-workflow.ts";
import { distinct } from "../text/grouping.ts";
import { guardChecksRunElsewhere } from "./checkers/checks-run-elsewhere.ts";
import { type Checkers, loadCheckers } from "./checkers/load-checkers.ts";
import { hookEdits } from "./edits/hook-edits.ts";
import { harnessEdits, instructionEdits, withBaseContext } from "./edits/text-edits.ts";
import { findWeakenings, submoduleWeakenings, type Weakening } from "./edits/weakenings.ts";
import { type HarnessSettings, loadHarnessFiles } from "./harness-files.ts";
import {
  describeOtherScopes,
  deselectedBy,
  refuseEmptySelection,
  type Selection,
  unmatchedEntries,
} from "./selection.ts";
import { openSides, type Sides, type View } from "./sides.ts";
import { collectSources, sourceErrors, sourceWarnings } from "./sources/collect-sources.ts";

/** What has happened since the approval label was added. The label approves everything else. */
export interface SinceApproval {
  /** The base's constraints that have been weakened since. */
  weakened: Set<Constraint>;
  /** For each of the base's constraints, the files that decide its verdict and have been edited since. */
  checkerFiles: Map<Constraint, Set<string>>;
  /** The constraints as they were approved. */
  approved: Constraint[];
}

/** The rules that apply to a subject, and all that the plan needs to know of them. */
export interface Policy {
  judgedBy: "base" | "head";
  /** On a pull request that has the approval label, what has changed since the label was added. */
  sinceApproval?: SinceApproval;
  constraints: Constraint[];
  /** The constraints as the base has them. */
  base: Constraint[];
  weakenings: Weakening[];
  checkers: Checkers;
  /** The edits to checkers and to the words around rules that are known before anything runs. */
  edits: Edit[];
  /** What a constraint of that side names under Decisions and Instructions. */
  sourcesOf(constraint: Constraint, side: "base" | "head"): Sources;
  /** The workflows that constraints are delegated to, by their paths. */
  workflows: Map<string, Workflow>;
  /** The submodules of the change that are not checked out, as on a runner by default. */
  absentSubmodules: Set<string>;
  /** The change leaves no file in the working directory, as when it removes a package. */
  isFolderRemoved: boolean;
  problems: Problem[];
  /** What the harness holds, but this run does not check. */
  notes: string[];
}

export type PolicySettings = HarnessSettings & Selection & Pick<Settings, "scope" | "timeout">;

/** Whether the change must still meet this constraint as the base has it. */
export function isHeldToBase(before: Constraint, { judgedBy, sinceApproval }: Policy): boolean {
  return judgedBy === "base" || sinceApproval?.weakened.has(before) === true;
}

async function loadWorkflows(tree: FileTree, constraints: Constraint[]): Promise<Policy["workflows"]> {
  const paths = [...new Set(constraints.flatMap(({ workflows }) => workflows))];
  if (paths.length === 0) return new Map();
  const { openWorkflow } = await import("../project/workflows/read-workflow.ts");
  return new Map(await Promise.all(paths.map(async (path) => [path, await openWorkflow(path, tree)] as const)));
}

function absentSubmodules({ checkout, change }: Sides): Set<string> {
  const paths = change.files.filter(({ mode }) => mode === SUBMODULE_MODE).map(({ path }) => path);
  return new Set(paths.filter((path) => !existsSync(join(checkout.root, path, ".git"))));
}

async function removesFolder({ checkout, change, head }: Sides): Promise<boolean> {
  const isInside = (path: string): boolean => path.startsWith(`${checkout.folder}/`);
  const losesFile = change.files.some(
    ({ status, oldPath }) => isInside(oldPath) && ["deleted", "renamed"].includes(status),
  );
  return losesFile && !(await head.list()).some((path) => isInside(path) || path === checkout.folder);
}

function sourcesIn(sides: Sides, constraints: Constraint[], decisions: View, instructions: View): Promise<SourcesOf> {
  const opener = (view: View) => () => sides.committed(view);
  return collectSources(constraints, sides.checkout.folder, opener(decisions), opener(instructions));
}

/** `ofAllPackages` are the constraints of a whole monorepo, any of which a list of constraints may name. */
export async function readPolicy(
  subject: Subject,
  settings: PolicySettings,
  judgedBy: Policy["judgedBy"],
  today: string,
  ofAllPackages: Constraint[],
): Promise<Policy> {
  const harnessFiles = await loadHarnessFiles(subject, settings, today);
  const { head: written, base, problems, garbageNotes } = harnessFiles;
  const known = [...written, ...base, ...ofAllPackages];
  refuseEmptySelection(known, settings);

  const head = judgedBy === "base" ? withBaseContext(written, base) : written;
  const inScope = (some: Constraint[]): Constraint[] => some.filter((each) => isInScope(each, settings.scope));
  const due = (some: Constraint[]): Constraint[] => inScope(some).filter((each) => !deselectedBy(each, settings));
  const excluded = inScope(base).filter((each) => deselectedBy(each, settings) === "exclude-constraints");
  const sides = await openSides(subject);
  const [sourcesBefore, sourcesAfter, sourcesNow, workflows, checkers, ofCi] = await Promise.all([
    sourcesIn(sides, base, "base", "unedited"),
    sourcesIn(sides, head, "head", "unedited"),
    sourcesIn(sides, head, "head", judgedBy === "head" ? "head" : "unedited"),
    loadWorkflows(sides.head, head),
    // With no change there is no base, whose findings could count as old.
    loadCheckers(sides, subject.change ? due(head) : [], due(base)),
    guardChecksRunElsewhere(sides, base, excluded),
  ]);
  const weakenings = findWeakenings(base, head, {
    selection: settings,
    folder: subject.checkout.folder,
    defaultTimeoutMs: settings.timeout,
    changedPaths: new Set(sides.change.files.flatMap(pathsOf)),
    sourcesBefore,
    sourcesAfter,
  });

  return {
    judgedBy,
    constraints: head,
    base,
    weakenings: [...weakenings, ...ofCi.weakenings, ...submoduleWeakenings(sides.change, head)],
    checkers,
    edits: [
      ...(await harnessEdits(harnessFiles)),
      ...(await instructionEdits(sides, head, sourcesAfter)),
      ...ofCi.edits,
      ...(await hookEdits(sides, base)),
    ],
    sourcesOf: (constraint, side) => (side === "base" ? sourcesBefore(constraint) : sourcesNow(constraint)),
    workflows,
    absentSubmodules: absentSubmodules(sides),
    isFolderRemoved: await removesFolder(sides),
    problems: [
      ...problems,
      ...distinct(
        head.flatMap((each) => [...sourceErrors(each, sourcesNow(each)), ...sourceWarnings(sourcesNow(each))]),
      ),
      ...(known.length > 0 ? unmatchedEntries([...head, ...ofAllPackages], settings) : []),
    ],
    notes: [...describeOtherScopes(head, settings), ...(settings.scope.includes("weekly") ? garbageNotes : [])],
  };
}
