import { stringify } from "yaml";
import template from "../../templates/ci-auto-enforcer.yml";
import type { Toolchain } from "./toolchains.ts";

export const UNKNOWN_ACTION = "OWNER/auto-enforcer@v1";

/** The copy-in template, with this project's own set-up in it. */
export function draftWorkflow(toolchains: Toolchain[], action: string, folder: string): string {
  const steps = toolchains
    .flatMap(({ setup }) => setup)
    .map((step) => ("run" in step && folder ? { ...step, "working-directory": folder } : step));
  const indented = (value: unknown, spaces: number): string =>
    stringify(value, { lineWidth: 0 }).replace(/^(?=.)/gm, " ".repeat(spaces));
  const inputs = { "fail-on": "skip", ...(folder ? { "working-directory": folder } : {}) };
  return template
    .replace(/^(#.*\n)+\n?/, "")
    .replace(/^ *# Install what.*\n/m, (hint) => (steps.length > 0 ? indented(steps, 6) : hint))
    .replace(/^ *# fail-on:.*\n/m, () => indented(inputs, 10))
    .replace(UNKNOWN_ACTION, () => action);
}
