import { posix } from "node:path";
import { parse, YAMLError } from "yaml";
import type { FileTree } from "../../model/file-tree.ts";
import { isGlob, matchGlobs } from "../../text/globs.ts";
import { messageOf } from "../../text/run-error.ts";
import { isRecord } from "../../text/structured-data.ts";
import { readText } from "../files.ts";
import { isUnknown, pathOf, ROOT, UNKNOWN } from "../shell/words.ts";

/** A workflow's `paths` and `paths-ignore`, or its `branches` and `branches-ignore`. */
export interface Filter {
  only: string[] | undefined;
  ignored: string[] | undefined;
}

export interface Trigger {
  event: string;
  types: string[] | undefined;
  paths: Filter;
  branches: Filter;
  filtersTags: boolean;
}

/** A setting as the workflow has it, less the braces of an expression. */
export type WayOut = { key: "if" | "continue-on-error" | "shell"; value: string };

/** A step, with what it inherits from its job and its workflow. A job that calls another workflow is one step. */
export interface Step {
  /** Its shell script, or "". */
  run: string;
  /** The action or the workflow that it uses, or "". */
  uses: string;
  folder: string;
  variables: Map<string, string[]>;
  inputs: Record<string, string>;
  /** Its inputs, and the values of its job's matrix. */
  values: string[];
  /** All that could keep it from running, or keep its failure from failing the job. */
  waysOut: WayOut[];
}

/** A GitHub workflow, or a composite action, which has no triggers. */
export interface Workflow {
  path: string;
  triggers: Trigger[];
  steps: Step[];
  /** Why the file cannot be read. */
  fault?: string;
}

type Yaml = Record<string, unknown>;

/** The parser's own limit, of 100, is within reach of a real workflow. */
const MOST_ALIASES = 10_000;
const ACTION_PATH = /\$\{\{\s*github\.action_path\s*\}\}|\$GITHUB_ACTION_PATH/g;
const NO_WAY_OUT = {
  if: /^(|always\(\)|! ?cancelled\(\)|success\(\)( \|\| failure\(\))?|true)$/,
  "continue-on-error": /^(|false)$/,
  shell: /^(?!.*\{0\})|^(ba)?sh\b.* -\w*e/,
};

const recordAt = (holder: Yaml, key: string): Yaml => (isRecord(holder[key]) ? holder[key] : {});
const mapValues = <Value>(record: Yaml, map: (value: unknown) => Value): [string, Value][] =>
  Object.entries(record).map(([name, value]) => [name, map(value)]);
const textsIn = (value: unknown): string[] =>
  typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(textsIn);

function readTrigger(event: string, filters: unknown): Trigger {
  const list = (key: string): string[] | undefined => {
    const entries = isRecord(filters) && filters[key] ? [filters[key]].flat() : [];
    return entries.length > 0 ? entries.map(String) : undefined;
  };
  return {
    event,
    types: list("types"),
    paths: { only: list("paths"), ignored: list("paths-ignore") },
    branches: { only: list("branches"), ignored: list("branches-ignore") },
    filtersTags: (list("tags") ?? list("tags-ignore")) !== undefined,
  };
}

/** No expression is evaluated. One that names a variable or the workspace becomes the shell's form of it. */
function withoutExpressions(value: unknown): string {
  return String(value ?? "")
    .replace(/\$\{\{\s*github\.workspace\s*\}\}/g, ROOT)
    .replace(/\$\{\{\s*env\.(\w+)\s*\}\}/g, "$$$1")
    .replace(/\$\{\{.*?\}\}/gs, UNKNOWN);
}

/** `holder` is a job or a step. A condition that picks rows which the matrix has still leaves it running in those. */
function waysOutOf(holder: Yaml, matrix: Yaml = {}): WayOut[] {
  const picksRows = (test: string): boolean => {
    const [, name = "", wanted = ""] = /^matrix\.([\w-]+) ?== ?'?([^' ]+)'?$/.exec(test) ?? [];
    return !matrix.exclude && textsIn(matrix[name]).includes(wanted);
  };
  return (["if", "continue-on-error", "shell"] as const).flatMap((key) => {
    const value = String(holder[key] ?? "")
      .replace(/\s+/g, " ")
      .replace(/^ ?(\$\{\{ ?)?| ?(\}\} ?)?$/g, "");
    return NO_WAY_OUT[key].test(value) || (key === "if" && value.split(" && ").every(picksRows)) ? [] : { key, value };
  });
}

/** A job is skipped when one that it needs is. */
function conditionsOfNeeds(job: Yaml, jobs: Yaml): WayOut[] {
  const needed = new Set(textsIn(job.needs));
  for (const name of needed) for (const next of textsIn(recordAt(jobs, name).needs)) needed.add(next);
  return [...needed].flatMap((name) => waysOutOf({ if: recordAt(jobs, name).if }));
}

function stepsOfJob(job: Yaml, workflow: Yaml): Step[] {
  const [ofWorkflow, ofJob] = [workflow, job].map((each) => recordAt(recordAt(each, "defaults"), "run"));
  const matrix = recordAt(recordAt(job, "strategy"), "matrix");
  const inherited = [...waysOutOf(job), ...conditionsOfNeeds(job, recordAt(workflow, "jobs"))];
  const steps = job.uses ? [{ uses: job.uses, with: job.with }] : [job.steps].flat().filter(isRecord);
  return steps.map((written: Yaml) => {
    const step = written.run ? { ...ofWorkflow, ...ofJob, ...written } : written;
    const env = {
      GITHUB_WORKSPACE: ROOT,
      ...recordAt(workflow, "env"),
      ...recordAt(job, "env"),
      ...recordAt(step, "env"),
    };
    // GitHub gives pipefail only to a step that asks for bash by name.
    const hasPipefail = /^bash$|pipefail/.test(String(step.shell));
    return {
      run: (hasPipefail ? "set -o pipefail\n" : "") + withoutExpressions(step.run),
      uses: String(step.uses ?? ""),
      folder: pathOf(withoutExpressions(step["working-directory"] ?? "."), ".") ?? "**",
      variables: new Map(mapValues(env, (value) => [withoutExpressions(value)])),
      inputs: Object.fromEntries(mapValues(recordAt(step, "with"), withoutExpressions)),
      values: textsIn([step.with, matrix]),
      waysOut: [...inherited, ...waysOutOf(step, matrix)],
    };
  });
}

/** `text` is undefined for a file that does not exist. */
export function readWorkflow(text: string | undefined, path: string): Workflow {
  if (text === undefined) return { path, triggers: [], steps: [], fault: "does not exist" };
  let parsed: unknown;
  try {
    // The failsafe schema keeps a branch called 1.10 as it is written.
    parsed = parse(text, { schema: "failsafe", logLevel: "error", maxAliasCount: MOST_ALIASES });
  } catch (error) {
    // A fault in an alias, such as a glob with no quotes, has no line.
    const place = error instanceof YAMLError ? `line ${error.linePos?.[0].line}` : messageOf(error);
    return { path, triggers: [], steps: [], fault: `is not valid YAML (${place})` };
  }
  const workflow = isRecord(parsed) ? parsed : {};
  const { on } = workflow;
  const events = isRecord(on) ? Object.entries(on) : [on].flat().map((name): [string, unknown] => [String(name), null]);
  const jobs = [...Object.values(recordAt(workflow, "jobs")), workflow.runs].filter(isRecord);
  return {
    path,
    triggers: events.map(([event, filters]) => readTrigger(event, filters)),
    steps: jobs.flatMap((job) => stepsOfJob(job, workflow)),
  };
}

/** The files that may hold the project's own action or workflow, if a step uses one. */
function filesUsedBy({ uses }: Step): string[] {
  const endings = /\.ya?ml$/.test(uses) ? [""] : ["action.yml", "action.yaml"];
  return /^[.$]\//.test(uses) ? endings.map((ending) => posix.join(uses.slice(2), ending)) : [];
}

/** A workflow with the steps of the project's own actions and workflows that it uses. `files` are all that were read. */
export async function openWorkflow(
  path: string,
  tree: FileTree,
  files = [path],
): Promise<Workflow & { files: string[] }> {
  const text = await readText(tree, path);
  const workflow = readWorkflow(text?.replace(ACTION_PATH, `${ROOT}/${posix.dirname(path)}`), path);
  const steps = [...workflow.steps];
  for (const step of workflow.steps)
    for (const file of filesUsedBy(step).filter((each) => !files.includes(each))) {
      files.push(file);
      const inner = await openWorkflow(file, tree, files);
      steps.push(...inner.steps.map((each) => ({ ...each, waysOut: [...step.waysOut, ...each.waysOut] })));
    }
  return { ...workflow, steps, files };
}

/** All of a repository's workflows, by their paths. */
export async function openWorkflows(tree: FileTree): Promise<Workflow[]> {
  const paths = (await tree.list()).filter((path) => /^\.github\/workflows\/[^/]+\.ya?ml$/.test(path)).sort();
  return Promise.all(paths.map((path) => openWorkflow(path, tree)));
}

/** Whether a step uses this action, or its reusable workflow. */
export function usesAutoEnforcer({ uses }: Step): boolean {
  return /\/auto-enforcer[@/]/i.test(uses);
}

/** A step of one of the project's workflows that runs Auto-Enforcer. */
interface OwnStep {
  path: string;
  /** Its inputs, but for those that are known only in a run. */
  inputs: Record<string, string>;
  /** `folder` is from the repository's root, which is "". */
  checksFolder(folder: string): boolean;
}

export async function findOwnSteps(tree: FileTree): Promise<OwnStep[]> {
  return (await openWorkflows(tree)).flatMap(({ path, steps }) =>
    steps.filter(usesAutoEnforcer).map(({ inputs }) => {
      const directory = posix.join(inputs["working-directory"] ?? "", ".").replace(/\/$/, "");
      const known = Object.entries(inputs).filter(([, value]) => !isUnknown(value) && !value.includes("$"));
      const fits = isGlob(directory) ? matchGlobs([directory]) : (folder: string) => folder === directory;
      const checksFolder = (folder: string): boolean => isUnknown(directory) || fits(folder || ".");
      return { path, inputs: Object.fromEntries(known), checksFolder };
    }),
  );
}
