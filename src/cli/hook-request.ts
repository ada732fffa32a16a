import { resolve } from "node:path";
import { type Checkout, openCheckout, superprojectOf } from "../change/checkout.ts";
import type { Repository } from "../change/git/git.ts";
import type { HookRequest } from "../hook/check-turn.ts";
import type { Controls } from "../system/log.ts";
import { type Flags, settingsFrom, textFlag } from "./flags.ts";
import { atNearestHarness, defaultHarnessIn, localRun } from "./local-run.ts";
import { NO_PROGRESS } from "./terminal.ts";

// The part of the hook that needs the pipeline. An idle turn does not load it.

export { answerTurn } from "../hook/answer-turn.ts";

/** An agent that has stepped into a submodule with no harness of its own still works on the project around it. */
export async function outOfSubmodules(checkout: Checkout, access: Omit<Repository, "root">): Promise<Checkout> {
  if (defaultHarnessIn(checkout.root, atNearestHarness(checkout, {}).folder)) return checkout;
  const around = await superprojectOf(checkout);
  return around ? outOfSubmodules(await openCheckout(around, access), access) : checkout;
}

/** An agent moves about, so the folder and files that flags name start at the root of its work tree. */
async function atHarness(found: Checkout, flags: Flags): Promise<Checkout> {
  const named = textFlag(flags, "working-directory");
  if (!named && !textFlag(flags, "harness")) return atNearestHarness(found, flags);
  if (!named || named === ".") return { ...found, folder: "", typedFolder: "" };
  return openCheckout(resolve(found.root, named), { env: process.env, signal: found.signal });
}

export async function requestFor(
  found: Checkout,
  flags: Flags,
  controls: Omit<Controls, "progress">,
): Promise<Omit<HookRequest, "startedAt" | "cutOffAt" | "endsAt">> {
  const settings = settingsFrom({ ...flags, scope: "commit,pr", only: flags.review ? undefined : "deterministic" });
  const checkout = await atHarness(found, flags);
  return {
    checkout,
    run: localRun(checkout, settings, { ...controls, progress: NO_PROGRESS }),
    base: textFlag(flags, "base"),
    loadedFrom: textFlag(flags, "agent") ?? "",
  };
}
