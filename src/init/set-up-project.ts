import { join, posix } from "node:path";
import { type Checkout, findDefaultBranch } from "../change/checkout.ts";
import { treeOnDisk } from "../change/file-trees.ts";
import { listWorkTree } from "../change/work-tree.ts";
import { readHarness } from "../harness/read-harness.ts";
import { AGENTS, RUNS_HOOK } from "../model/coding-agents.ts";
import type { Constraint, Scope } from "../model/constraint.ts";
import type { FileTree } from "../model/file-tree.ts";
import { harnessPaths } from "../policy/harness-files.ts";
import { collectDecisions } from "../policy/sources/decisions/collect-decisions.ts";
import { readText } from "../project/files.ts";
import { findOwnSteps } from "../project/workflows/read-workflow.ts";
import { todayInUtc } from "../system/clock.ts";
import { readIfPresent } from "../system/disk.ts";
import { draftHarness } from "./draft-harness.ts";
import { draftWorkflow, UNKNOWN_ACTION } from "./draft-workflow.ts";
import { chooseCommands } from "./survey/choose-commands.ts";
import { type Ci, findCi } from "./survey/find-ci.ts";
import { findProjects, languagesOf, type Project, setupFor } from "./survey/find-projects.ts";
import { type Folder, openFolder } from "./survey/folder.ts";
import { suppressionsOf } from "./survey/languages.ts";
import { typicalCost } from "./typical-cost.ts";
import { createFile, isPresent } from "./write-files.ts";

const WORKFLOW = ".github/workflows/auto-enforcer.yml";

/** One of the two files. It has no `content` if it is there already. */
interface PlannedFile {
  path: string;
  content?: string;
  /** What the user should know of it. */
  notes: string[];
}

export interface SetUp {
  harness: PlannedFile;
  workflow: PlannedFile;
  constraints: Constraint[];
  ci: Ci;
  costUsd: number;
  /** The coding agents that the project has files for, and that have no hook. */
  agents: string[];
}

/** The places where this project seems to keep decision records. */
function decisionGlobs({ files }: Folder): string[] {
  const globs = files.flatMap((file) => {
    if (/(^|\/)project_memory\.json$/.test(file)) return file;
    const folder = /^((?:[\w.-]+\/){0,3}(?:adrs?|decisions|decision-records))\/[^/]*\d[^/]*\.md$/i.exec(file)?.[1];
    return folder ? `${folder}/*.md` : [];
  });
  return [...new Set(globs)].filter((glob) => !/(^|\/)(tests?|fixtures|examples?)\//.test(glob));
}

async function planHarness(
  { root, folder }: Checkout,
  home: Folder,
  projects: Project[],
  ci: Ci,
): Promise<PlannedFile> {
  const candidates = harnessPaths(undefined, root, folder);
  const existing = candidates.find((path) => isPresent(join(root, path)));
  if (existing) return { path: existing, notes: [] };

  const globs = decisionGlobs(home);
  const { inForce = [], faults = [] } = globs.length > 0 ? await collectDecisions(globs, folder, home.tree) : {};
  const decisions = inForce.length > 0 && faults.length === 0 ? globs : [];
  const { commands, refused } = await chooseCommands(projects);
  const suppressions = suppressionsOf(home, projects.flatMap(languagesOf));
  const content = await draftHarness(home, { ci, commands, decisions, suppressions });
  const notes = [
    ...refused.map(({ command, reason }) => `Did not take "${command}": it ${reason}.`),
    ...faults.map((fault) => `Your decision records were left out. ${fault}`),
  ];
  return { path: posix.join(folder, "HARNESS.md"), content, notes };
}

/** The commands that a run of one scope starts, apart from the asserts, which need no set-up. */
export function ownCommandsAt(scope: Scope, constraints: Constraint[]): string[] {
  const commands = constraints.filter(({ scopes }) => scopes.includes(scope)).flatMap((each) => each.commands);
  return commands.map(({ text }) => text).filter((text) => !text.startsWith("auto-enforcer "));
}

/** The workflow that runs this action already, if there is one. */
async function existingWorkflow({ root, folder }: Checkout, { tree }: Folder): Promise<PlannedFile | undefined> {
  const steps = await findOwnSteps(tree);
  const covering = steps.find(({ checksFolder }) => checksFolder(folder));
  const path = covering?.path ?? steps[0]?.path ?? (isPresent(join(root, WORKFLOW)) ? WORKFLOW : undefined);
  const advice = `That workflow does not check ${folder || "."}/. Add a step with "working-directory: ${folder || "."}".`;
  return path === undefined ? undefined : { path, notes: covering ? [] : [advice] };
}

/** The agents that the project has files for, but has not given the hook. */
async function agentsWithoutHook(tree: FileTree): Promise<string[]> {
  const paths = await tree.list();
  const names: string[] = [];
  for (const [name, { signs, file }] of Object.entries(AGENTS)) {
    const isUsed = paths.some((path) => signs.test(path));
    if (isUsed && !RUNS_HOOK.test((await readText(tree, file)) ?? "")) names.push(name);
  }
  return names;
}

/** Writes a harness and a workflow, each only if it is missing. All is read first, so an error leaves no half. */
export async function setUpProject(checkout: Checkout, action = UNKNOWN_ACTION): Promise<SetUp> {
  const { root, folder } = checkout;
  const tree = treeOnDisk(root, () => listWorkTree(checkout));
  const home = await openFolder(folder || ".", tree);
  const baseBranch = (await findDefaultBranch(checkout))?.ref.replace(/^refs\/(heads|remotes\/origin)\//, "");
  const [projects, ci] = await Promise.all([findProjects(home), findCi(home, baseBranch)]);
  const harness = await planHarness(checkout, home, projects, ci);
  const bytes = harness.content ? Buffer.from(harness.content) : readIfPresent(join(root, harness.path));
  const { constraints, problems } = readHarness(bytes ?? Buffer.of(), harness.path, todayInUtc());
  if (problems.some(({ severity }) => severity === "error"))
    harness.notes.push(`${harness.path} has errors, so the lists above may be incomplete. Run "auto-enforcer lint".`);

  const commands = ownCommandsAt("pr", constraints);
  // A pull request into a branch that CI leaves out is SKIP, and its author could do nothing about that.
  const blocksOnSkip = !ci.skipsBranches || commands.length > 0;
  const inputs = { ...(blocksOnSkip && { "fail-on": "skip" }), ...(folder && { "working-directory": folder }) };
  const workflow = (await existingWorkflow(checkout, home)) ?? {
    path: WORKFLOW,
    content: draftWorkflow(action, setupFor(projects, commands), inputs),
    notes: action === UNKNOWN_ACTION ? ["In the workflow, replace OWNER with the account that holds this action."] : [],
  };
  const [costUsd, agents] = await Promise.all([typicalCost(constraints, folder, tree), agentsWithoutHook(tree)]);
  // The workflow goes first, as its folder is the likelier one to be unwritable.
  for (const { path, content } of [workflow, harness]) if (content) createFile(join(root, path), content);
  return { harness, workflow, constraints, ci, costUsd, agents };
}
