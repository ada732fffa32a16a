import { pathsOf } from "../../model/change.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Edit } from "../../model/report.ts";
import type { CheckerPart } from "../../project/checker.ts";
import { followCommand } from "../../project/follow-command.ts";
import { whyNotTriggered } from "../../project/workflows/triggers.ts";
import { groupBy } from "../../text/grouping.ts";
import { listOf } from "../../text/phrases.ts";
import { asChange, asEdit, type EditedFile, readEditedFile } from "../edits/hunks.ts";
import { ofWholeFile, type Weakening } from "../edits/weakenings.ts";
import type { Sides } from "../sides.ts";
import { editsTo } from "./checker-swaps.ts";
import { findChecker, guardsOf } from "./find-checker.ts";
import { lossesOf } from "./workflow-losses.ts";

// A check that CI runs in our place cannot be tried with the base's scripts, so each edit to one is pointed out.

/** What the change does to one workflow, or to one excluded constraint. */
interface Impact {
  constraints: Constraint[];
  /** What its result is called. */
  name: string;
  /** Each completes "the workflow, which ...". */
  losses: string[];
  workflowFiles: EditedFile[];
  scripts: EditedFile[];
  lists: EditedFile[];
}

/** The number in `ruff==0.5`, `tool@v2`, `rev: 1.2` or `node:22`, any of three parts, and a pinned commit. */
const VERSION =
  /(?<===|@|>=|~=|\bv|\brev: ["']?|\b(node|python|golang|ruby|rust):)\d+(\.\d+)*|\d+(\.\d+){2}|\b[0-9a-f]{40}\b/g;

async function editedParts(parts: CheckerPart[], sides: Sides): Promise<Pick<Impact, "scripts" | "lists">> {
  const scripts = parts.filter(({ kind, definesTasks }) => kind === "script" || kind === "guarded" || definesTasks);
  const lists = parts.filter(({ kind }) => kind === "list");
  const goesBeyondVersions = ({ before, after }: EditedFile): boolean =>
    before.replace(VERSION, "") !== after.replace(VERSION, "");
  return { scripts: (await editsTo(scripts, sides)).filter(goesBeyondVersions), lists: await editsTo(lists, sides) };
}

async function impactOnWorkflow(path: string, constraints: Constraint[], sides: Sides): Promise<Impact[]> {
  const { openWorkflow } = await import("../../project/workflows/read-workflow.ts");
  const was = await openWorkflow(path, sides.base);
  // One that never ran on pull requests was no gate.
  if (whyNotTriggered(was, ["pr"])) return [];
  const changed = new Set(sides.change.files.flatMap(pathsOf));
  const edited = was.files.filter((file) => changed.has(file));
  const workflowFiles = await Promise.all(edited.map((file) => readEditedFile(file, sides)));
  const losses = edited.length > 0 ? lossesOf(was, await openWorkflow(path, sides.head)) : [];
  const parts = constraints.flatMap((each) => guardsOf(each, sides.checkout.folder));
  for (const step of was.steps)
    parts.push(...(await followCommand({ ...step, text: step.run, isStep: true }, sides.base)).parts);
  return [{ constraints, name: path, losses, workflowFiles, ...(await editedParts(parts, sides)) }];
}

async function impactOnExcluded(constraint: Constraint, sides: Sides): Promise<Impact[]> {
  const { parts } = await findChecker(constraint, sides.checkout.folder, sides.base, true);
  const edited = await editedParts(parts, sides);
  return [{ constraints: [constraint], name: constraint.name, losses: [], workflowFiles: [], ...edited }];
}

/** `alike` are the impacts of the same edits, which make one result. */
async function weakeningOf(alike: Impact[]): Promise<Weakening[]> {
  const constraints = [...new Set(alike.flatMap((impact) => impact.constraints))];
  if (!alike[0] || !constraints[0]) return [];
  const { name, losses, workflowFiles, scripts } = alike[0];
  const names = constraints.map((each) => each.name);
  const paths = scripts.map(({ path }) => path);
  const ofLosses = `edits the workflow that enforces ${listOf(names, 3)}, which ${listOf(losses, 4)}`;
  const ofScripts = `edits how CI checks ${listOf(names, 3)} (${listOf(paths, 4)}), which is not run here`;
  const changes = await Promise.all([
    ...(losses.length > 0 ? workflowFiles.map((file) => asChange(ofLosses, file)) : []),
    ...scripts.slice(0, 20).map((file) => asChange(ofScripts, file)),
  ]);
  return changes.length > 0 ? [ofWholeFile(constraints[0], name, changes)] : [];
}

/** `excluded` are those of the base's constraints that `exclude-constraints` leaves out. */
export async function guardChecksRunElsewhere(
  sides: Sides,
  base: Constraint[],
  excluded: Constraint[],
): Promise<{ weakenings: Weakening[]; edits: Edit[] }> {
  if (sides.change.files.length === 0) return { weakenings: [], edits: [] };
  const byWorkflow = [...groupBy(base, ({ workflows }) => workflows)];
  const found = await Promise.all([
    ...byWorkflow.map(([path, constraints]) => impactOnWorkflow(path, constraints, sides)),
    ...excluded.filter(({ commands }) => commands.length > 0).map((each) => impactOnExcluded(each, sides)),
  ]);
  const edits = found.flat().flatMap(({ constraints, losses, workflowFiles, lists }) => {
    const harmless = losses.length > 0 ? lists : [...workflowFiles, ...lists];
    return harmless.map((file) => asEdit(file, constraints));
  });
  const alike = groupBy(found.flat(), ({ name, losses, scripts }) => [
    JSON.stringify([losses.length > 0 && name, scripts.map(({ path, before }) => [path, before])]),
  ]);
  const weakenings = await Promise.all([...alike.values()].map(weakeningOf));
  return { weakenings: weakenings.flat(), edits: await Promise.all(edits) };
}
