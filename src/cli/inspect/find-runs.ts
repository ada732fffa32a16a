// Finds what runs Auto-Enforcer in a project, so that `lint` counts only the constraints that something runs.
import { resolve } from "node:path";
import { gitHookPath } from "../../change/checkout.ts";
import { AGENTS } from "../../model/coding-agents.ts";
import type { Constraint, Enforcement } from "../../model/constraint.ts";
import { splitList } from "../../model/settings.ts";
import { deselectedBy } from "../../policy/selection.ts";
import { readText } from "../../project/files.ts";
import { findOwnSteps } from "../../project/workflows/read-workflow.ts";
import { readIfPresent } from "../../system/disk.ts";
import type { InspectedProject } from "./open-project.ts";

/** One place that starts a run, with the settings that it gives. */
export interface ConfiguredRun {
  file: string;
  inputs: Record<string, string | undefined>;
}

/** The files of git hooks, task runners and CI. */
const MAY_START_RUNS =
  /^(\.(husky|githooks|circleci|buildkite|github\/workflows)\/[^/]+|\.?lefthook\.ya?ml|\.pre-commit-config\.ya?ml|\.gitlab-ci\.yml|package\.json|Makefile|justfile|Jenkinsfile)$/;
const COMMAND_LINE = /^(?!\s*#).*(?:auto-enforcer["')\\]*|dist\/cli\.js) +(check|hook|--\w+)\b.*/gm;
const OPTION = /--([a-z-]+)[ =](?:"([^"$]*)"|'([^']*)'|([\w,.-]+))/g;

function runsInText(file: string, text: string): ConfiguredRun[] {
  const runs = [...text.matchAll(COMMAND_LINE)].map(([line, command]): ConfiguredRun => {
    const options = [...line.matchAll(OPTION)].map(([, name, ...values]) => [name, values.join("")]);
    // The hook runs the pr scope too, but no pull request has to pass it.
    const ofHook = command === "hook" && {
      scope: "commit",
      only: /--review\b/.test(line) ? undefined : "deterministic",
    };
    return { file, inputs: { ...Object.fromEntries(options), ...ofHook } };
  });
  const isPreCommitHook = /^[\s-]*id: *auto-enforcer\b/m.test(text);
  return isPreCommitHook ? [...runs, { file, inputs: { scope: "commit" } }] : runs;
}

export async function findRuns({ tree, folder, root, checkout }: InspectedProject): Promise<ConfiguredRun[]> {
  const steps = (await findOwnSteps(tree)).filter(
    ({ checksFolder, inputs }) => checksFolder(folder) && !inputs["merge-reports"],
  );
  const files = [
    ...Object.values(AGENTS).map(({ file }) => file),
    ...(await tree.list()).filter((path) => MAY_START_RUNS.test(path)),
  ];
  const ofFiles = await Promise.all(files.map(async (file) => runsInText(file, (await readText(tree, file)) ?? "")));
  const gitHook = checkout && (await gitHookPath(checkout, "pre-commit"));
  const ofGitHook = gitHook ? runsInText(gitHook, String(readIfPresent(resolve(root, gitHook)) ?? "")) : [];
  return [...steps.map(({ path, inputs }) => ({ file: path, inputs })), ...ofFiles.flat(), ...ofGitHook];
}

const scopesOf = ({ inputs }: ConfiguredRun): string[] => splitList(inputs.scope || "pr");

export function checksPullRequests(runs: ConfiguredRun[]): boolean {
  return runs.some((run) => scopesOf(run).includes("pr"));
}

/** Why none of the runs checks a constraint in this way, or undefined if one does. */
export function whyNotRun(constraint: Constraint, type: Enforcement, runs: ConfiguredRun[]): string | undefined {
  // Pull requests may be checked by CI that is set up outside the repository.
  if (constraint.scopes.includes("pr") && !checksPullRequests(runs)) return undefined;
  const inScope = runs.filter((run) => constraint.scopes.some((scope) => scopesOf(run).includes(scope)));
  const leavesOut = ({ inputs }: ConfiguredRun): boolean => {
    const selection = {
      "include-constraints": splitList(inputs["include-constraints"] ?? ""),
      "exclude-constraints": splitList(inputs["exclude-constraints"] ?? ""),
    };
    return (inputs.only || type) !== type || deselectedBy(constraint, selection) !== undefined;
  };
  const [first] = inScope;
  if (!first) return `no workflow or hook runs the scope ${constraint.scopes.join(" or ")}`;
  return inScope.every(leavesOut) ? `${first.file} leaves them out` : undefined;
}
