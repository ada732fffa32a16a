import { renameSync, symlinkSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { createCheckoutPool } from "../../../src/change/workspace/workspace.ts";
import { createScratchFolder } from "../../../src/system/scratch-folder.ts";
import { scratch } from "../../support/repo.js";

test.skipIf(process.platform === "win32")("a checkout that cannot be removed is a warning, not an error", () => {
  const [temp, pool] = [scratch(), createCheckoutPool()];
  vi.stubEnv("TMPDIR", temp);
  onTestFinished(vi.unstubAllEnvs);
  pool.checkouts.set("the base", { scratch: createScratchFolder() });
  // No permission stops root, but a link that leads to itself stops anyone.
  renameSync(temp, `${temp}-moved`);
  symlinkSync(temp, temp);
  expect(pool.close()).toEqual([{ severity: "warning", message: expect.stringContaining("could not be removed") }]);
});
