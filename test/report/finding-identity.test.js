import { expect, test } from "vitest";
import { compareWith } from "../../src/report/history/finding-history.ts";
import { linesToRemember, withKnownIds } from "../../src/report/history/finding-identity.ts";
import { contextsIn } from "../../src/report/history/line-context.ts";
import { packLineDigests } from "../../src/text/digest.ts";

const NO_STATE = { findings: [], isPartial: false };

/** Lines are separated by `|`. Each `bad` is a finding, numbered from the top as the review does; `bad?` is missed. */
function reportOn(source, file = "f") {
  const written = source.split("|");
  const lines = written.map((line) => line.replace("?", ""));
  const contextOf = contextsIn(lines);
  const findings = written
    .flatMap((line, index) => (line.trim() === "bad" ? index + 1 : []))
    .map((line, copy) => ({
      id: `0000000${copy}`,
      file,
      line,
      quote: "bad",
      message: "m",
      context: contextOf(line),
    }));
  return { results: [{ id: "a", type: "agent", findings, review: { lineDigests: packLineDigests(lines) } }] };
}

/** For each finding of the last version, which finding of the first has its id, if any. */
function follow(...versions) {
  let [known, report] = [[], undefined];
  for (const source of versions) {
    report = withKnownIds(reportOn(source), known, NO_STATE);
    known = linesToRemember(report, known);
  }
  return report.results[0].findings.map(({ id }) => (id.startsWith("0000000") ? Number(id) : "new"));
}

test.each([
  ["lines above it", ["bad", "top|more|bad"], [0]],
  ["new parameters and a new condition", ["f(a) {| bad|}", "f(a, b) {| if (b) {|  bad| }|}"], [0]],
  ["parameters that are wrapped", ["f(a) {| bad|}", "f(| a,|) {| bad|}"], [0]],
  ["a new name for its function", ["f() {| a| bad| b|}", "g() {| a| bad| b|}"], [0]],
  ["its function giving way to another", ["f() {| bad|}", "g() {| bad|}"], ["new"]],
  ["that, over two pushes", ["f() {| bad|}", "fine", "g() {| bad|}"], ["new"]],
  ["a revert", ["f() {| bad|}", "fine", "f() {| bad|}"], [0]],
  ["two functions changing places", ["def f():| bad|def g():| bad", "def g():| bad|def f():| bad"], [1, 0]],
  [
    "a twin in a new test above",
    ['it("a", () => {| bad|})', 'it("b", () => {| bad|})|it("a", () => {| bad|})'],
    ["new", 0],
  ],
  ["the loss of the first twin", ["a|bad|b|c|bad|d", "b|c|bad|d"], [1]],
  ["the loss of the first twin, with only the second reported", ["a|bad|b|c|bad?|d", "b|c|bad|d"], ["new"]],
  ["a twin above, in one function", ["a|b|bad|c", "x|bad|a|b|bad|c"], ["new", 0]],
  ["a review that reports the other twin", ["x|bad|x|bad?|x", "x|bad?|x|bad|x"], ["new"]],
  ["the loss of one of two that cannot be told apart", ["a|bad|bad|b", "a|bad|b"], ["new"]],
  ["no change to twins", ["bad|bad|bad", "bad|bad|bad"], [0, 1, 2]],
  ["no change to twins with nothing around them", ["f() {| bad|}|g() {| bad|}", "f() {| bad|}|g() {| bad|}"], [0, 1]],
])("ids after %s", (_, versions, ids) => {
  expect(follow(...versions)).toEqual(ids);
});

test.each([
  { after: "its file is renamed", source: "a|bad|b", changed: ["g"], isSame: true },
  { after: "its file is copied", source: "a|bad|b", changed: ["f", "g"], isSame: false },
  { after: "its file gives way to another with that line", source: "x|bad|b", changed: ["g"], isSame: false },
])("a finding in another file, after $after, has the same id: $isSame", ({ source, changed, isSame }) => {
  const [known] = linesToRemember(reportOn("a|bad|b"), []);
  const report = { ...reportOn(source, "g"), pullRequest: { fileDigests: packLineDigests(changed) } };
  const [{ id }] = withKnownIds(report, [{ ...known, id: "11111111" }], NO_STATE).results[0].findings;
  expect(id === "11111111").toBe(isSame);
});

test("ids from a comment of an earlier release hold, unless the number of twins has changed", () => {
  const state = compareWith(NO_STATE, reportOn("a|bad|b|bad")).next;
  const idsAfter = (source) => withKnownIds(reportOn(source), [], state).results[0].findings.map(({ id }) => id);
  expect(idsAfter("top|a|bad|b|bad")).toEqual(["00000000", "00000001"]);
  expect(idsAfter("b|bad")).toEqual([expect.not.stringMatching(/^0000000/)]);
});
