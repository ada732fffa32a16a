import { expect, test } from "vitest";
import { readHarness } from "../../src/harness/read-harness.ts";
import { command, harness } from "../support/harness.js";

const read = (text) => readHarness(Buffer.from(text), "HARNESS.md", "2027-03-31");

test.each([
  ["", true],
  ["<!-- Later. -->\n\n---\n\n## Status\n\nNew.", true],
  [`<!--\n${command("Example", "false")}-->`, true],
  ["_None yet._", true],
  ["TODO: write some", true],
  ["This part is not yet configured.", true],
  ["### Security\n\nTBD\n\n### Style", true],
  ["Be good.", false],
  ["None of the tests may be skipped.", false],
  ["Nothing is merged without a review.", false],
  ["- TODO comments need a ticket", false],
  ["TBD\n\n| Rule | Tool |\n| - | - |\n| a | b |", false],
  [`<!--\n${command("Hidden", "false")}`, false],
  [command("Slipped", "false").slice(1), false],
])("a Constraints section of %j is not filled in yet: %s", (body, isUnfilled) => {
  expect(read(harness(body)).isUnfilled).toBe(isUnfilled);
});
