import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { readHarness } from "../../src/harness/read-harness.ts";
import { ROOT } from "../support/run.js";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const README = read("README.md");
const { engines, license } = JSON.parse(read("package.json"));

test("its harness is read as one command and one rule for review, with no problem", () => {
  const [, text] = /```markdown\n(.*?)```/s.exec(README);
  expect(readHarness(Buffer.from(text), "HARNESS.md", "2027-03-31")).toMatchObject({
    problems: [],
    constraints: [
      { name: "Tests pass", enforcement: ["deterministic"], commands: [{ text: "npm test" }] },
      { name: "Errors carry context", enforcement: ["agent"], paths: ["src/**"] },
    ],
  });
});

test("it names the package's oldest Node.js, and its licence", () => {
  expect(README).toContain(`Node.js ${engines.node.replace(">=", "")} or later`);
  expect(README).toContain(`[${license} licence](LICENSE)`);
  expect(read("LICENSE")).toContain(`${license} License`);
});

test("the CI workflow that it names covers Linux, macOS and Windows", () => {
  const { matrix } = parse(read(".github/workflows/ci.yml")).jobs.test.strategy;
  expect(matrix.os).toEqual(["ubuntu-latest", "macos-latest", "windows-latest"]);
});
