import { resolve } from "node:path";
import { type Checkout, findCheckout, realFolder } from "../../change/checkout.ts";
import { treeOnDisk } from "../../change/file-trees.ts";
import { listWorkTree } from "../../change/work-tree.ts";
import { readHarness } from "../../harness/read-harness.ts";
import type { Constraint, Harness } from "../../model/constraint.ts";
import type { FileTree } from "../../model/file-tree.ts";
import type { SourcesOf } from "../../model/sources.ts";
import { type ConstraintChecker, findChecker } from "../../policy/checkers/find-checker.ts";
import { firstPresent, harnessLocations, missingHarness } from "../../policy/harness-files.ts";
import { collectSources } from "../../policy/sources/collect-sources.ts";
import { todayInUtc } from "../../system/clock.ts";
import { readIfPresent } from "../../system/disk.ts";
import { type Flags, settingsFrom } from "../flags.ts";
import { atNearestHarness } from "../local-run.ts";

export interface InspectedProject {
  root: string;
  folder: string;
  /** None outside a repository. */
  checkout: Checkout | undefined;
  harnesses: Harness[];
  /** The constraints of all the harnesses. */
  constraints: Constraint[];
  tree: FileTree;
  sourcesOf: SourcesOf;
  checkers: Map<Constraint, ConstraintChecker>;
}

async function listFiles(root: string, checkout: Checkout | undefined): Promise<string[]> {
  if (checkout) return listWorkTree(checkout);
  const { globSync } = await import("tinyglobby");
  return globSync("**", { cwd: root, dot: true, ignore: ["**/node_modules/**", "**/.git/**"] });
}

/** The harness files and what they name, as they are on disk, for the commands that need no change. */
export async function openProject(flags: Flags): Promise<InspectedProject> {
  const settings = settingsFrom(flags);
  const found = await findCheckout(settings["working-directory"], { env: process.env });
  const checkout = found && atNearestHarness(found, flags);
  const { root, folder } = checkout ?? { root: realFolder(settings["working-directory"]), folder: "" };
  const reading = harnessLocations(settings.harness, root, folder).map(async (location): Promise<Harness> => {
    const file = await firstPresent(location.paths, async (path) => readIfPresent(resolve(root, path)));
    if (file) return readHarness(file.bytes, file.path, todayInUtc());
    if (location.isNamed) throw missingHarness(location);
    return {
      file: "",
      constraints: [],
      problems: [{ severity: "warning", message: missingHarness(location).message }],
    };
  });
  const tree = treeOnDisk(root, () => listFiles(root, checkout));
  const harnesses = await Promise.all(reading);
  const constraints = harnesses.flatMap((harness) => harness.constraints);
  const sourcesOf = await collectSources(constraints, folder, async () => tree);
  const checkers: InspectedProject["checkers"] = new Map();
  for (const constraint of constraints) checkers.set(constraint, await findChecker(constraint, folder, tree));
  return { root, folder, checkout, harnesses, constraints, tree, sourcesOf, checkers };
}
