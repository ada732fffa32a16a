import { defineConfig } from "vitest/config";

const STARTS_PROCESSES = ["test/end-to-end/**/*.test.js", "test/init.test.js"];

export default defineConfig({
  // The workflow parser ships source maps without their sources, and Vite warns of each.
  logLevel: "error",
  test: {
    // Tests mostly wait for the processes that they start.
    maxWorkers: "100%",
    globalSetup: "test/support/global-setup.js",
    testTimeout: 120_000,
    // Its JSON imports lack the attributes that Node asks for, so Vite must load it.
    server: { deps: { inline: [/@actions\/workflow-parser/] } },
    projects: [
      { extends: true, test: { name: "unit", include: ["test/**/*.test.js"], exclude: STARTS_PROCESSES } },
      { extends: true, test: { name: "end-to-end", include: STARTS_PROCESSES } },
    ],
  },
});
