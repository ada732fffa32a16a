import type { Scope } from "../../model/constraint.ts";
import { groupBy } from "../../text/grouping.ts";
import { listOf } from "../../text/phrases.ts";
import type { Filter, Trigger, Workflow } from "./read-workflow.ts";

/** What is known of the change. A filter on something that is not known stops no workflow. */
interface Situation {
  changedPaths?: string[];
  baseBranch?: string;
  branch?: string;
  activity?: string;
}

/** Why a workflow does not check a change. `cause` follows the workflow's name. */
interface NotTriggered {
  path: string;
  /** `events`: it has no trigger for this scope. `filters`: its branches or its types leave this run out. */
  kind: "fault" | "events" | "paths" | "filters";
  cause: string;
}

/** The events by which a workflow can stand in for a run of each scope, besides pull requests. */
const OTHER_EVENTS: Record<Scope, string[]> = {
  pr: [],
  commit: ["push"],
  weekly: ["schedule"],
  manual: ["workflow_dispatch"],
};

/** The activities that bring a commit. After any other, such as a label, the workflow may have run for it already. */
const NEW_COMMIT = ["opened", "synchronize"];

// GitHub's filter patterns are not globs: `?` and `+` repeat the character before them, and the last match decides.
const TOKEN = /(\*\*\/|\*+)|(?:\[((?:[a-zA-Z\d]-[a-zA-Z\d]|[^\]])+)\]|\\?(.))([?+]?)/gs;
const WILDCARDS: Record<string, string> = { "*": "[^/]*", "**/": "(?:.*/)?" };

function literal(character: string): string {
  return character.replace(/[^\w\s\u0080-\uffff]/, "\\$&");
}

function characterClass(members: string): string {
  const parts = members.match(/[a-zA-Z\d]-[a-zA-Z\d]|./gs) ?? [];
  const isBackwardsRange = (part: string): boolean => part.length > 1 && part.charAt(0) > part.charAt(2);
  const usable = parts.filter((part) => !isBackwardsRange(part));
  return `[${usable.map((part) => (part.length === 1 ? literal(part) : part)).join("")}]`;
}

function expressionOf(pattern: string): RegExp {
  const parts = [...pattern.matchAll(TOKEN)].map(([, stars, members, character = "", repeat = ""]) => {
    if (stars) return WILDCARDS[stars] ?? ".*";
    return (members ? characterClass(members) : literal(character)) + repeat;
  });
  return new RegExp(`^${parts.join("")}$`, "s");
}

function fits(name: string, patterns: string[]): boolean {
  const last = patterns.findLast((pattern) => expressionOf(pattern.replace(/^!/, "")).test(name));
  return last !== undefined && !last.startsWith("!");
}

/** Whether any of these paths, or this branch, gets through the filter. */
export function passesFilter({ only, ignored }: Filter, names: string[]): boolean {
  if (!only && !ignored) return true;
  return names.some((name) => fits(name, only ?? ["**"]) && !fits(name, ignored ?? []));
}

/** A workflow that only hears of closed or labelled pull requests checks none of their commits. */
function checksPullRequests({ event, types }: Trigger): boolean {
  return /^pull_request(_target)?$/.test(event) && (types ?? NEW_COMMIT).some((type) => NEW_COMMIT.includes(type));
}

function branchObstacle({ event, branches, filtersTags }: Trigger, situation: Situation): string | undefined {
  const { baseBranch, branch } = situation;
  // Outside a pull request, it is not known where the commits will be pushed.
  if (!baseBranch) return undefined;
  if (event !== "push")
    return passesFilter(branches, [baseBranch]) ? undefined : `does not run on pull requests into ${baseBranch}`;
  if (filtersTags && !branches.only && !branches.ignored) return "does not run on pushes to a branch";
  return !branch || passesFilter(branches, [branch]) ? undefined : `does not run on pushes to ${branch}`;
}

function triggerObstacle(path: string, trigger: Trigger, situation: Situation): NotTriggered | undefined {
  const { changedPaths, activity = "" } = situation;
  const { paths, types } = trigger;
  if (changedPaths && !passesFilter(paths, changedPaths)) {
    const why = paths.only ? "no changed file matches its paths" : "its paths-ignore covers every changed file";
    return { path, kind: "paths", cause: `does not run for this change: ${why}` };
  }
  const missesCommit = types && NEW_COMMIT.includes(activity) && !types.includes(activity);
  const cause =
    branchObstacle(trigger, situation) ??
    (missesCommit && `does not run for this commit: its types do not include ${activity}`);
  return cause ? { path, kind: "filters", cause } : undefined;
}

/** Why a workflow does not enforce a constraint of these scopes in this situation, or undefined if it does. */
export function whyNotTriggered(
  workflow: Workflow,
  scopes: Scope[],
  situation: Situation = {},
): NotTriggered | undefined {
  const { path, fault } = workflow;
  if (fault) return { path, kind: "fault", cause: fault };
  const otherEvents = scopes.includes("pr") ? [] : scopes.flatMap((scope) => OTHER_EVENTS[scope]);
  const obstacles = workflow.triggers
    .filter((trigger) => checksPullRequests(trigger) || otherEvents.includes(trigger.event))
    .map((trigger) => (/^pu(sh|ll)/.test(trigger.event) ? triggerObstacle(path, trigger, situation) : undefined));
  if (obstacles.length === 0)
    return { path, kind: "events", cause: `does not run on ${["pull requests", ...otherEvents].join(" or ")}` };
  if (obstacles.includes(undefined)) return undefined;
  return obstacles.find((obstacle) => obstacle?.kind === "filters") ?? obstacles[0];
}

/** Whether a workflow checks a pull request as it was opened, and none of the commits that are pushed to it later. */
export function missesLaterCommits({ triggers }: Workflow): boolean {
  const ofPullRequests = triggers.filter(checksPullRequests);
  return ofPullRequests.length > 0 && ofPullRequests.every(({ types }) => types && !types.includes("synchronize"));
}

/** Says what is wrong with each workflow, once for those that share a fault. */
export function describeObstacles(obstacles: NotTriggered[]): string {
  const described = [...groupBy(obstacles, ({ cause }) => [cause])].map(([shared, alike]) => {
    const [first, ...others] = alike.map(({ path }) => path);
    const names = others.map((path) => path.replace(/.*\//, ""));
    return `${first} ${shared}${others.length > 0 ? ` (likewise ${listOf(names)})` : ""}`;
  });
  return described.join("; ");
}
