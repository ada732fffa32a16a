import { posix } from "node:path";
import type { FileTree } from "../model/file-tree.ts";
import type { Checker, CheckerPart } from "./checker.ts";
import type { Effect } from "./early-stops.ts";
import { hasTestName, roleOf, roleOfFolder } from "./file-roles.ts";
import { readInvocation } from "./invocation.ts";
import { type Call, readShell } from "./shell/calls.ts";

/** The state of the walk through a command's scripts and tasks: where it is, and how it got there. */
export interface Route {
  tree: FileTree;
  /** What has been found so far, on any route. */
  found: Checker;
  /** What each script and task that has been read does. */
  visited: Map<string, Effect>;
  /** The functions of the scripts that have been read, which another script may have sourced. */
  functions: Set<string>;
  folder: string;
  via: string[];
  /** `command` is the Tool itself. `test` is a script among the tests. */
  caller: "command" | "task" | "script" | "test";
  /** One of `via` is neither a task nor a helper script, and so is likely to be code that is examined. */
  isDoubtful?: boolean;
  /** It is within a step that makes what is then checked. */
  isBuild?: boolean;
  /** The Tool itself calls a build, so here a build is the check. */
  checksTheBuild?: boolean;
  /** The text may not be meant as a command, so what cannot be followed in it is no news. */
  isGuess?: boolean;
}

const MOST_SCRIPTS = 5000;
const BUILDS =
  /^(pre|post)?(build|compile|bundle|dist|all|install|deps|setup|bootstrap|prepare|generate|gen|codegen|clean|deploy|release|publish|upload)$/;
const CHECKS = /^(pre|post)?(checks?|lint\w*|tests?|verify|validate|audit|guards?|typecheck|types)$/;

export function addPart(part: CheckerPart, { found, via, isBuild, isDoubtful }: Route): void {
  const kind = isBuild && part.kind !== "config" ? "build" : part.kind;
  (isBuild || isDoubtful ? found.doubtful : found.parts).push({ ...part, kind, via });
}

export function markUnresolved(call: string, { found, isGuess, isBuild, isDoubtful }: Route): void {
  if (!isGuess && !isBuild && !isDoubtful) found.unresolved.push(call.replace(/[\ue000\ue001]/g, "…"));
}

/** Reads a script or a task once for each way of coming to it, so that they may call each other. */
export async function once(name: string, route: Route, follow: () => Promise<Effect>): Promise<Effect> {
  const { found, visited, folder, via, isDoubtful, isBuild, checksTheBuild } = route;
  const key = JSON.stringify([name, folder, via.length > 0, !isDoubtful, !isBuild, !checksTheBuild]);
  if (visited.size > MOST_SCRIPTS) found.unresolved.push(`more than ${MOST_SCRIPTS} scripts`);
  else if (!visited.has(key)) {
    // It is marked before it is read, so that a call of itself ends here.
    visited.set(key, "none");
    visited.set(key, await follow());
  }
  return visited.get(key) ?? "none";
}

/** The route on to something that is only named, and so may not be run at all. */
export function through(name: string, route: Route): Route {
  return { ...route, via: [...route.via, name] };
}

/** The whole words of a name say what is a build step. One that lints, tests or searches is none, whatever its name. */
export function routeInto(name: string, shell: string, caller: Route["caller"], route: Route): Route {
  const words = name.split(/[^A-Za-z]+|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
  const seemsToBuild = !words.some((word) => CHECKS.test(word)) && (route.isBuild || BUILDS.test(words[0] ?? ""));
  const checksTheBuild = route.checksTheBuild || (route.caller === "command" && seemsToBuild);
  const checks = (call: Call): boolean =>
    call.isNegated || /^(lint|test)$/.test(readInvocation(call.words).tool?.record.does ?? "");
  const isBuild = seemsToBuild && !checksTheBuild && !readShell(shell).calls.some(checks);
  return { ...route, caller, isBuild, checksTheBuild, isGuess: false };
}

/** Whether a script that is reached is a test or the product, and so changes with the code. */
export function isUnderTest(path: string, isShell: boolean, isSpelledOut: boolean, { caller }: Route): boolean {
  const role = roleOf(path);
  if (!isShell) return role === "test" || role === "product";
  // A shell script is held wherever it lies, but for the single tests that another script goes through, and what they try.
  if (isSpelledOut && (caller === "command" || caller === "task")) return false;
  const isSingleTest = hasTestName(path) && roleOfFolder(posix.dirname(path)) === "test";
  return isSingleTest || (role === "product" && caller === "test");
}
