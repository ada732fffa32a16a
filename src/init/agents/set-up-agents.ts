import { isUtf8 } from "node:buffer";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { globSync } from "tinyglobby";
import skill from "../../../templates/SKILL.md";
import type { Checkout } from "../../change/checkout.ts";
import { AGENTS, type CodingAgent, RUNS_HOOK, TIMEOUT_SECONDS } from "../../model/coding-agents.ts";
import { splitList } from "../../model/settings.ts";
import { harnessPaths } from "../../policy/harness-files.ts";
import { isFile, readIfPresent } from "../../system/disk.ts";
import { listOf } from "../../text/phrases.ts";
import { messageOf, RunError } from "../../text/run-error.ts";
import { isRecord } from "../../text/structured-data.ts";
import { UNKNOWN_ACTION } from "../draft-workflow.ts";
import { createFile, isPresent, replaceFile } from "../write-files.ts";
import { insertJson, parseJson } from "./edit-json.ts";
import { endCommand, FORMER_LAUNCHER, hookLauncher, runsHookFor, startCommand } from "./hook-commands.ts";

function leftAlone(file: string, fault: string): RunError {
  return new RunError(
    `Cannot parse ${file}, so it was left as it is: ${fault}`,
    "Make it JSON in UTF-8, and run this again.",
  );
}

function parse(text: string, file: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    throw leftAlone(file, messageOf(error));
  }
}

function entriesIn(text: string, file: string, event: string): unknown[] {
  const settings = parse(text, file);
  if (!isRecord(settings)) throw leftAlone(file, "it is not an object");
  const { hooks = {} } = settings;
  if (!isRecord(hooks)) throw leftAlone(file, '"hooks" is not an object');
  const { [event]: entries = [] } = hooks;
  if (!Array.isArray(entries)) throw leftAlone(file, `"hooks.${event}" is not a list`);
  return entries;
}

function withEntry(text: string, file: string, event: string, entry: unknown): string {
  const edited = insertJson(text, ["hooks", event, -1], entry);
  // Of two equal keys the first is edited, and the last is read.
  const isUnread = isDeepStrictEqual(parse(edited, file), parse(text, file));
  if (isUnread) throw leftAlone(file, `it has "hooks" or "${event}" twice`);
  return edited;
}

/** The handlers of an entry that are ours. A group may also hold the team's own. */
function ownPartOf(entry: unknown, folder: string): unknown {
  if (!isRecord(entry) || !Array.isArray(entry.hooks)) return entry;
  return { hooks: entry.hooks.filter((handler) => runsHookFor(handler, folder)) };
}

interface Commands {
  launcher: string;
  start: string;
  end: string;
}

/** A settings file's text with the hook at each of the agent's events, or nothing if it has that already. */
function withHooks(
  bytes: Buffer | undefined,
  agent: CodingAgent,
  commands: Commands,
  folder: string,
): string | undefined {
  const { file, events, version } = agent;
  if (bytes && !isUtf8(bytes)) throw leftAlone(file, "it is not UTF-8");
  const written = bytes?.toString().trim() ? bytes.toString() : "{}\n";
  const inJson = (command: string): string => JSON.stringify(command).slice(1, -1);
  let text = written.split(inJson(FORMER_LAUNCHER)).join(inJson(commands.launcher));
  for (const event of events.start) {
    if (!entriesIn(text, file, event).some((entry) => RUNS_HOOK.test(JSON.stringify(entry))))
      text = withEntry(text, file, event, agent.entry(commands.start, TIMEOUT_SECONDS.start));
  }
  // A sub-agent is checked with the flags that the team has given its parent.
  let endEntry: unknown = agent.entry(commands.end, TIMEOUT_SECONDS.end);
  for (const event of events.end) {
    const existing = entriesIn(text, file, event).find((entry) => runsHookFor(entry, folder));
    if (existing) endEntry = ownPartOf(existing, folder);
    else text = withEntry(text, file, event, endEntry);
  }
  const settings = parse(text, file);
  if (version && isRecord(settings) && !("version" in settings)) text = insertJson(text, ["version"], version);
  return text === written ? undefined : text;
}

/** Where the program may be installed: in the folder of the harness or one above it, or wherever it is now. */
function packagesFor({ root, folder }: Checkout): string[] {
  const steps = folder.split("/").filter(Boolean);
  const upwards = steps.map((_, index) => steps.slice(0, steps.length - index).join("/"));
  const program = "/node_modules/.bin/auto-enforcer";
  const installed = globSync(`{*,*/*}${program}`, { cwd: root, ignore: "node_modules/**", expandDirectories: false });
  const others = installed.map((path) => path.slice(0, -program.length)).sort();
  return [...new Set([...upwards, "", ...others.slice(0, 1)])];
}

/** The copy that the project's pull requests are checked with. */
function actionInWorkflows(root: string): string | undefined {
  const folder = join(root, ".github/workflows");
  const paths = existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
  const uses = /^[\s-]*uses: *["']?([\w.-]+\/auto-enforcer(?:\/[\w./-]+)?@[\w./-]+)/m;
  return paths
    .filter(isFile)
    .map((path) => uses.exec(String(readIfPresent(path)))?.[1])
    .find((action) => action && action !== UNKNOWN_ACTION);
}

/** From git: a package of this name on the npm registry would be a stranger's. */
function installCommand(action: string): string {
  const [path = "", ref] = action.split("@");
  return `npm install --global --allow-git=root github:${path.split("/").slice(0, 2).join("/")}#${ref}`;
}

function agentsNamed(typed: string): [string, CodingAgent][] {
  const names = new Set(splitList(typed.toLowerCase()));
  const agents = Object.entries(AGENTS).filter(([name]) => names.has(name));
  if (agents.length > 0 && agents.length === names.size) return agents;
  throw new RunError(`--agent cannot be "${typed}"`, `Use ${listOf(Object.keys(AGENTS), undefined, "or")}.`);
}

/** Adds the hook to each agent's settings, and returns what to tell the user. An error in one file changes none. */
export function addAgentHooks(checkout: Checkout, names: string, action: string | undefined): string[] {
  const { root, folder } = checkout;
  const source = action ?? actionInWorkflows(root) ?? UNKNOWN_ACTION;
  const install = installCommand(source);
  const hasHarness = (at: string): boolean =>
    harnessPaths(undefined, root, at).some((path) => isFile(join(root, path)));
  const home = hasHarness(folder) ? folder : "";
  // Even the root is named, or an agent that stops in a folder with its own harness would be held to that alone.
  const named = home || (hasHarness("") ? "." : "");
  const launcher = hookLauncher(packagesFor(checkout));
  const plans = agentsNamed(names).map(([name, agent]) => {
    const commands = {
      launcher,
      start: startCommand(name, launcher),
      end: endCommand(name, agent, launcher, named, install),
    };
    return { ...agent, content: withHooks(readIfPresent(join(root, agent.file)), agent, commands, home) };
  });
  for (const { file, content } of plans) if (content) replaceFile(join(root, file), content);

  const done = plans.map(({ file, title, content, consent = "" }) =>
    content
      ? `Added the hook for ${title} to ${file}. ${consent}`.trim()
      : `Kept ${file} as it is: it has the hook already.`,
  );
  const isAdded = plans.some(({ content }) => content);
  return [
    done.join("\n"),
    `Start the agent in ${root}, the root of the repository. Started in a folder below it, an agent may load no hook.`,
    isAdded && `Commit that. Whoever does not have auto-enforcer is told to run:\n  ${install}`,
    isAdded &&
      source === UNKNOWN_ACTION &&
      "In the hook's command, replace OWNER with the account that holds this action.",
    !hasHarness(home) && 'There is no harness here yet. Write one with "auto-enforcer init".',
  ].filter((paragraph) => typeof paragraph === "string");
}

/** Writes the skill where each agent looks for it, and returns what to tell the user. */
export function addSkill(root: string, names: string): string[] {
  const files = new Set(agentsNamed(names).map(([, { skills }]) => `${skills}/add-constraint/SKILL.md`));
  return [...files].map((file) => {
    if (isPresent(join(root, file))) return `Kept ${file} as it is.`;
    createFile(join(root, file), skill);
    return `Wrote ${file}. With it, you can ask the agent to turn a rule into a constraint.`;
  });
}
