import { isDeepStrictEqual } from "node:util";
import type { Subject } from "../../change/subject.ts";
import { AGENTS, RUNS_HOOK } from "../../model/coding-agents.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Edit } from "../../model/report.ts";
import { readText } from "../../project/files.ts";
import { isRecord } from "../../text/records.ts";
import type { Sides } from "../sides.ts";
import { hunksBetween } from "./hunks.ts";

/** Copilot reads every file in its folder of hooks. */
function isAgentSettings(path: string): boolean {
  const isNamed = Object.values(AGENTS).some(({ file }) => `/${path}`.endsWith(`/${file}`));
  return isNamed || /(^|\/)\.github\/hooks\/[^/]+\.json$/.test(path);
}

/** Each place where settings run the hook, with all that could keep it from running there. */
async function callsIn(text: string): Promise<unknown[]> {
  const { parse } = await import("jsonc-parser");
  const settings: unknown = parse(text.replace(/^\ufeff/, ""));
  if (!isRecord(settings) || !isRecord(settings.hooks)) return [];
  const { hooks, disableAllHooks, hooksConfig } = settings;
  const switches = [disableAllHooks === true, hooksConfig, hooks.enabled, hooks.disabled];
  return Object.entries(hooks).flatMap(([event, entries]) =>
    [entries]
      .flat()
      .filter(isRecord)
      .flatMap(({ hooks: handlers, ...entry }) =>
        Array.isArray(handlers) ? handlers.map((handler: unknown) => [entry, handler]) : [[entry]],
      )
      .filter((call) => RUNS_HOOK.test(JSON.stringify(call)))
      .map((call) => [event, switches, call]),
  );
}

/** The coding agents' settings in which the change removes the hook, or alters how it is run. */
export async function hookEdits({ change }: Subject, sides: Sides, base: Constraint[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  for (const { oldPath: file } of change?.files.filter(({ oldPath }) => isAgentSettings(oldPath)) ?? []) {
    const [was = "", is = ""] = await Promise.all([readText(sides.base, file), readText(sides.head, file)]);
    const [before, after] = await Promise.all([callsIn(was), callsIn(is)]);
    if (before.every((call) => after.some((each) => isDeepStrictEqual(each, call)))) continue;
    const constraints = base.filter(({ commands }) => commands.length > 0).map(({ name }) => name);
    const diff = await hunksBetween(was, is);
    edits.push({ file, constraints: constraints.length > 0 ? constraints : ["the coding agent's hook"], diff });
  }
  return edits;
}
