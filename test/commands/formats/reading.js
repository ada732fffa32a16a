import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { createOutputReader } from "../../../src/commands/output/command-output.ts";
import { scratch } from "../../support/repo.js";

export const SAMPLES = fileURLToPath(new URL("../../fixtures/tool-output/", import.meta.url));
const FILES = readFileSync(join(SAMPLES, "project-files.list"), "utf8").trim().split("\n");

/** The invented project that the samples are about. Only its packages' names need any content. */
export function createProject() {
  const root = scratch();
  for (const file of FILES) {
    const name = /^packages\/(\w+)\/package\.json$/.exec(file)?.[1];
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), name ? JSON.stringify({ name: `@shop/${name}` }) : "");
  }
  return root;
}

export function readerFor(root, { command = "check", folder = "", listFiles = async () => FILES } = {}) {
  const listTree = async () => (await listFiles()).map((path) => ({ path }));
  return createOutputReader({ root, cwd: join(root, folder), command, listFiles: listTree });
}

/** The reading as lines of text, such as `src/a.js:3:7 | message`. */
export async function read(root, output, options) {
  const reader = readerFor(root, options);
  await reader.add(output.replaceAll("{ROOT}", root.replaceAll("\\", "/")).split("\n"));
  const { findings, isPartial } = await reader.finish();
  const lines = findings.map(({ file = "(no file)", line, column, message, isWarning }) =>
    [[file, line, column].filter(Boolean).join(":"), isWarning && "warning", message].filter(Boolean).join(" | "),
  );
  return isPartial ? [...lines, "(partial)"] : lines;
}
