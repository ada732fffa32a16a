import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const { version } = JSON.parse(readFileSync(new URL("package.json", import.meta.url), "utf8"));

const STARTS_PROCESSES = ["test/end-to-end/**/*.test.js"];

const SHARED = {
  // The workflow parser ships source maps without their sources, and Vite warns of each.
  logLevel: "error",
  // Without Vite's "development" condition, which picks a build of micromark that is slower and is not the one bundled.
  ssr: { resolve: { conditions: ["node"] } },
};

/** A project that extended the root would take its maxWorkers, and ignore the command line's. */
function project(settings) {
  const test = {
    // No test replaces a module or a global, so a worker can keep what it has loaded for its next file.
    isolate: false,
    setupFiles: "test/support/file-setup.js",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Its JSON imports lack the attributes that Node asks for, so Vite must load it.
    server: { deps: { inline: [/@actions\/workflow-parser/] } },
    ...settings,
  };
  // The bundler defines it too. Vitest empties the object that it is given, so each project needs its own.
  const define = { PACKAGE_VERSION: JSON.stringify(version) };
  return { ...SHARED, define, test };
}

export default defineConfig({
  test: {
    // One more than the cores, because some tests wait for a timeout or a retry.
    maxWorkers: availableParallelism() + 1,
    projects: [
      project({
        name: "unit",
        include: ["test/**/*.test.js"],
        exclude: STARTS_PROCESSES,
        globalSetup: "test/support/global-setup.js",
        // Parsing Markdown makes much short-lived garbage.
        execArgv: ["--min-semi-space-size=64", "--max-semi-space-size=64"],
      }),
      // Projects start in the order of their names. Left to the end, the long property tests would run alone.
      project({
        name: "with-processes",
        include: STARTS_PROCESSES,
        globalSetup: ["test/support/global-setup.js", "test/support/warm-up.js"],
        // The more memory a worker holds, the longer it takes to start a process. So glibc is told to give it back.
        env: { MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "65536", MALLOC_TRIM_THRESHOLD_: "65536" },
      }),
    ],
  },
});
