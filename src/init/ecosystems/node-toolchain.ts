import { readPackageJson } from "../../asserts/manifests/package-json.ts";
import type { ProjectFiles } from "../project-files.ts";
import { membersOf, scriptsOf } from "../scripts/package-scripts.ts";
import { action, checkCommands, type Ecosystem, runs } from "./toolchain.ts";

const LOCKFILES = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};

/** npm's placeholder for `test` always fails. */
function usableNames(scripts: Record<string, unknown>): string[] {
  return Object.keys(scripts).filter((name) => !String(scripts[name]).includes("no test specified"));
}

function isMonorepo({ has, text }: ProjectFiles): boolean {
  return has("package.json") && (has("pnpm-workspace.yaml") || /"workspaces"\s*:/.test(text("package.json")));
}

/** For the scripts that the packages of a monorepo have, and its root lacks. */
function workspaceCommands(project: ProjectFiles, manager: string): string[] {
  if (!isMonorepo(project) || !/^p?npm$/.test(manager)) return [];
  const names = new Set(membersOf(project).flatMap((member) => usableNames(scriptsOf(member))));
  const inAll = (name: string): string =>
    manager === "pnpm" ? `pnpm -r run ${name}` : `npm run ${name} --workspaces --if-present`;
  return checkCommands([...names], inAll, project);
}

function manifestOf({ text, nameOf }: ProjectFiles): ReturnType<typeof readPackageJson> {
  return readPackageJson(text("package.json"), nameOf("package.json"));
}

/** A package of a monorepo is installed from the top, where the lockfile is. */
function installRootOf(project: ProjectFiles): ProjectFiles {
  const root = project.at("");
  return !Object.keys(LOCKFILES).some(project.has) && isMonorepo(root) ? root : project;
}

export const node: Ecosystem = (project, own) => {
  if (!project.has("package.json")) return undefined;
  const { scripts } = manifestOf(project);
  const top = installRootOf(project);
  const { has, nameOf } = top;
  const { packageManager } = manifestOf(top);
  const locked = Object.entries(LOCKFILES).find(([file]) => has(file))?.[1];
  const manager =
    /^(npm|pnpm|yarn|bun)@/.exec(packageManager ?? "")?.[1] ?? locked ?? (has("pnpm-workspace.yaml") ? "pnpm" : "npm");
  const commandFor = (name: string): string =>
    name === "test" && manager !== "bun" ? `${manager} test` : `${manager} run ${name}`;

  const frozen = manager === "yarn" && has(".yarnrc.yml") ? "--immutable" : "--frozen-lockfile";
  const install =
    locked !== manager ? `${manager} install` : manager === "npm" ? "npm ci" : `${manager} install ${frozen}`;
  const ownManager = own({ pnpm: "pnpm/action-setup", bun: "oven-sh/setup-bun" }[manager] ?? "");
  const getManager = { npm: "", bun: "npm install --global bun" }[manager] ?? "corepack enable";
  const versionFile = [".nvmrc", ".node-version"].find(has);
  const version: Record<string, string> = versionFile
    ? { "node-version-file": nameOf(versionFile) }
    : { "node-version": "24" };
  return {
    language: "node",
    commands: [...checkCommands(usableNames(scripts), commandFor, project), ...workspaceCommands(project, manager)],
    setup: () => [
      action(own, "actions/setup-node@v7", version),
      ...(ownManager ? [ownManager] : runs(getManager)),
      { run: install, "working-directory": top.folder },
    ],
  };
};
