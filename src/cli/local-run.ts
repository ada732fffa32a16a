import { existsSync, realpathSync } from "node:fs";
import { join, posix } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import type { Run } from "../enforce.ts";
import type { Settings } from "../model/settings.ts";
import { harnessPaths } from "../policy/harness-files.ts";
import { readAccess } from "../review/claude/access.ts";
import { todayInUtc } from "../system/clock.ts";
import type { Controls } from "../system/log.ts";
import { type Flags, textFlag } from "./flags.ts";

export function defaultHarnessIn(root: string, folder: string): string | undefined {
  return harnessPaths(undefined, root, folder).find((path) => existsSync(join(root, path)));
}

/** Like git, the CLI works from anywhere in a project: unless told where, it goes up to the nearest harness. */
export function atNearestHarness(checkout: Checkout, flags: Flags): Checkout {
  if (textFlag(flags, "working-directory") || textFlag(flags, "harness")) return checkout;
  // The harness in a .claude folder belongs to the folder above.
  const hasHarness = (folder: string): boolean =>
    defaultHarnessIn(checkout.root, folder) !== undefined && posix.basename(folder) !== ".claude";
  let { folder } = checkout;
  while (folder !== "" && !hasHarness(folder)) folder = folder.split("/").slice(0, -1).join("/");
  return { ...checkout, folder, typedFolder: folder };
}

/** A run on a developer's machine, where there is no pull request. */
export function localRun({ gitFolder }: Checkout, settings: Settings, controls: Controls): Run {
  return {
    settings: { ...settings, "cache-dir": settings["cache-dir"] ?? join(gitFolder, "auto-enforcer") },
    context: { pullRequest: {}, isPastGate: false, refusesCommands: false, today: todayInUtc() },
    claude: readAccess(settings, process.env),
    cli: { path: realpathSync(process.argv[1] ?? ""), launcher: "auto-enforcer" },
    planOnly: false,
    controls,
  };
}
