import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createProject, read, SAMPLES } from "./reading.js";

const root = createProject();

// A sample says where it is from, then has "$ command", the output, and below this line what must be read from it.
const DIVIDER = "======== findings ========\n";

describe.each(readdirSync(SAMPLES).filter((name) => name.endsWith(".txt")))("%s", (name) => {
  const [sample, findings] = readFileSync(join(SAMPLES, name), "utf8").split(DIVIDER);
  const [, prompt, ...lines] = sample.split("\n");
  const [command, output, expected] = [prompt.slice(2), lines.join("\n"), findings.trimEnd().split("\n")];

  test("is read", async () => {
    expect(await read(root, output, { command })).toEqual(expected);
  });

  test("hides no failure of a tool that runs after it", async () => {
    const next = "\n{ROOT}/src/add.js\n  1:1  error  New  rule\n\nsrc/add.js:2: Newer\n";
    expect(await read(root, output + next, { command })).toEqual(
      expect.arrayContaining(["src/add.js:1:1 | error New rule", "src/add.js:2 | Newer"]),
    );
  });
});
