import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { readPackageJson } from "../asserts/manifests/package-json.ts";
import { listWorkTree } from "../change/work-tree.ts";
import type { Surroundings } from "../harness/lint/lint-constraint.ts";
import { readWorkflow } from "../harness/read-workflow.ts";
import type { Constraint } from "../model/constraint.ts";
import type { DecisionSet } from "../model/decision.ts";
import type { Problem } from "../model/report.ts";
import { collectDecisions, type FileSource } from "../policy/decisions/collect-decisions.ts";
import { todayInUtc } from "../system/clock.ts";
import { readIfPresent, readTextIfPresent } from "../system/disk.ts";
import { distinct } from "../text/grouping.ts";
import { hasCode } from "../text/run-error.ts";
import type { Project } from "./open-project.ts";

function stateOf(path: string): ReturnType<Surroundings["fileState"]> {
  try {
    if (!statSync(path).isFile()) return "missing";
    accessSync(path, constants.X_OK);
    return "executable";
  } catch (error) {
    if (hasCode(error, "ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP")) return "missing";
    if (hasCode(error, "EACCES")) return "not-executable";
    throw error;
  }
}

function isInstalled(program: string): boolean {
  const endings = ["", ...(process.env.PATHEXT?.split(";") ?? [])];
  return (process.env.PATH ?? "")
    .split(delimiter)
    .some((folder) => endings.some((ending) => stateOf(join(folder, program + ending)) === "executable"));
}

export async function filesOf({ root, checkout }: Pick<Project, "root" | "checkout">): Promise<FileSource> {
  const paths = checkout
    ? await listWorkTree(checkout)
    : globSync("**", { cwd: root, dot: true, ignore: ["**/node_modules/**", "**/.git/**"] });
  return { paths, read: async (wanted) => wanted.map((path) => readIfPresent(join(root, path))) };
}

/** The decision records of each constraint that names some, as they are on disk. */
export async function decisionsByConstraint(
  { harnesses, folder }: Project,
  source: FileSource,
): Promise<Map<Constraint, DecisionSet>> {
  const sets = new Map<Constraint, DecisionSet>();
  for (const constraint of harnesses.flatMap(({ constraints }) => constraints)) {
    if (constraint.decisions.length > 0)
      sets.set(constraint, await collectDecisions(constraint.decisions, folder, source));
  }
  return sets;
}

/** Looks at the project and the machine, for `lint`. */
export async function survey(project: Project): Promise<Surroundings & { recordWarnings: Problem[] }> {
  const { root, folder } = project;
  const source = await filesOf(project);
  const textOf = (path: string): string | undefined => readTextIfPresent(resolve(root, path), path);
  const decisions = await decisionsByConstraint(project, source);
  const manifest = join(folder, "package.json");
  const manifestText = textOf(manifest);
  return {
    files: source.paths,
    folder,
    today: todayInUtc(),
    fileState: (path) => stateOf(resolve(root, folder, path)),
    isInstalled,
    packageScripts:
      manifestText === undefined ? undefined : Object.keys(readPackageJson(manifestText, manifest).scripts),
    workflowAt: (path) => readWorkflow(textOf(path)),
    decisionFaults: (constraint) => decisions.get(constraint)?.faults ?? [],
    recordWarnings: distinct([...decisions.values()].flatMap(({ warnings }) => warnings)),
  };
}
