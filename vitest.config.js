import { defineConfig } from "vitest/config";

export default defineConfig({
  // The workflow parser ships source maps without their sources, and Vite warns of each.
  logLevel: "error",
  test: {
    // Tests mostly wait for the processes that they start.
    maxWorkers: "100%",
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/global-setup.js",
    testTimeout: 120_000,
    // Its JSON imports lack the attributes that Node asks for, so Vite must load it.
    server: { deps: { inline: [/@actions\/workflow-parser/] } },
  },
});
