import { rmSync } from "node:fs";
import { afterAll, beforeAll } from "vitest";
import { closeServers } from "./http.js";
import { scratch } from "./repo.js";

// Each test file removes its own repositories. Left to the end of the suite, they would block Vitest's main process
// for longer than it gives its last worker to stop, which it reports as "Timeout terminating forks worker".
beforeAll(() => {
  const [ofSuite, ofFile] = [process.env.AUTO_ENFORCER_SCRATCH, scratch()];
  process.env.AUTO_ENFORCER_SCRATCH = ofFile;
  return () => {
    process.env.AUTO_ENFORCER_SCRATCH = ofSuite;
    rmSync(ofFile, { recursive: true, force: true, maxRetries: 3 });
  };
});

afterAll(closeServers);
