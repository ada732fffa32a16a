import { expect, test } from "vitest";
import { findingsNotIn } from "../../src/commands/compare-findings.ts";

const at = (file, line, source = "var a", message = "no-var") => ({ file, line, source, message });

test.each([
  ["moves down and is indented", [at("a", 1)], [at("a", 9, "var  a")], 0],
  ["is in a renamed file", [at("old", 1, "", "old is not formatted")], [at("new", 1, "", "new is not formatted")], 0],
  ["moves to another file", [at("a.js", 1)], [at("b.js", 1)], 0],
  ["names a line that moved", [at("a", 2, "x", "declared on line 1")], [at("a", 5, "x", "declared on line 4")], 0],
  ["is copied in its file", [at("a", 1)], [at("a", 1), at("a", 2)], 1],
  ["is copied to another file", [at("a", 1)], [at("b", 1), at("a", 1)], 1],
  ["is fixed while its like is added", [at("a", 1)], [at("a", 1, "var b")], 1],
  ["gets worse", [at("a", 1, "f", "complexity 11")], [at("a", 1, "f", "complexity 30")], 1],
  ["is of a whole file, and then of another", [at("a", undefined, "")], [at("b", undefined, "")], 1],
  ["has no place", [at("a", 1)], [at("a", 1), { message: "a test failed", source: "" }], 1],
])("a finding that %s", (_, old, current, total) => {
  expect(findingsNotIn(old, current, new Map([["old", "new"]]))).toHaveLength(total);
});
