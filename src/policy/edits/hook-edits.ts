import { isDeepStrictEqual } from "node:util";
import { AGENTS, RUNS_HOOK } from "../../model/coding-agents.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { Edit } from "../../model/report.ts";
import { isRecord } from "../../text/structured-data.ts";
import type { Sides } from "../sides.ts";
import { asEdit, readEditedFile } from "./hunks.ts";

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
export async function hookEdits(sides: Sides, base: Constraint[]): Promise<Edit[]> {
  const commands = base.filter((constraint) => constraint.commands.length > 0);
  const edits: Edit[] = [];
  for (const { oldPath } of sides.change.files.filter(({ oldPath }) => isAgentSettings(oldPath))) {
    const file = await readEditedFile(oldPath, sides);
    const [before, after] = await Promise.all([callsIn(file.before), callsIn(file.after)]);
    if (before.every((call) => after.some((each) => isDeepStrictEqual(each, call)))) continue;
    edits.push(await asEdit(file, commands.length > 0 ? commands : [{ name: "the coding agent's hook" }]));
  }
  return edits;
}
