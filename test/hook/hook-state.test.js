import { readdirSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { openHookState } from "../../src/hook/hook-state.ts";
import { scratch } from "../support/repo.js";

test("old entries are pruned, each kind by itself", () => {
  vi.stubGlobal("PACKAGE_VERSION", "1.0.0");
  onTestFinished(() => vi.unstubAllGlobals());
  const state = openHookState({ ownGitFolder: scratch() });
  state.write("session", "../one", { inARow: 1 });
  for (let index = 0; index < 30; index++) state.write("verdict", `${index}`, index);
  expect(readdirSync(state.folder)).toHaveLength(21);
  expect([state.read("session", "../one"), state.read("verdict", "29")]).toEqual([{ inARow: 1 }, 29]);
});
