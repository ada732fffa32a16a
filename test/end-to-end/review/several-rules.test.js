import { expect, test } from "vitest";
import { apiError, byRule, pass, startClaude, violation } from "../../support/claude.js";
import { harness, rule, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { branchRepo, numberedLines, scratch } from "../../support/repo.js";
import { json } from "../../support/run.js";

const FOUR = ["A", "B", "C", "D"].map((name) => rule(name));

async function review(reply, rules = FOUR, head = undefined, args = []) {
  const claude = await startClaude(reply);
  const run = await enforceIn(branchRepo({ "HARNESS.md": harness(...rules) }, head), args, claude.env);
  const asked = claude.requests.map((request) => request.rules.map(({ name }) => name).join(""));
  return { ...run, asked, requests: claude.requests };
}

test("rules with other Paths share a request, and a finding counts only within its rule's", async () => {
  const rules = [rule("A", "x", { Paths: "`src/**`" }), rule("B", "x", { Paths: "`docs/**`" })];
  const head = { "src/a.js": "bad();\n", "docs/a.md": "bad();\n", "other.txt": "UNCOVERED\n" };
  const run = await review(() => violation({ file: "src/a.js", quote: "bad();", severity: "Minor" }), rules, head);
  expect(run.asked).toEqual(["AB"]);
  expect(run.requests[0].text).not.toContain("UNCOVERED");
  expect(run.results).toMatchObject([
    { status: "ADVISORY", findings: [{ file: "src/a.js", severity: "minor" }] },
    { status: "PASS", findings: [], review: { dropped: { outsidePaths: 1 } } },
  ]);
});

test("a part of a large change is read only for the rules that have files in it", async () => {
  const rules = [rule("A", "x", { Paths: "`a.js`" }), rule("B", "x", { Paths: "`b.js`" })];
  const head = { "a.js": numberedLines(200), "b.js": numberedLines(200) };
  const run = await review(undefined, rules, head, ["--max-diff-size", "3500"]);
  expect(run.asked).toEqual(["A", "B", "AB"]);
  expect(statuses(run)).toEqual({ A: "PASS", B: "PASS" });
});

test("a rule that the answer leaves out is asked again once, and is then SKIP", async () => {
  const run = await review(({ rules }) =>
    byRule((name) => (name === "B" || (name === "C" && rules.length === 4) ? undefined : pass())),
  );
  expect(run.asked).toEqual(["ABCD", "BC"]);
  expect(statuses(run)).toEqual({ A: "PASS", B: "SKIP", C: "PASS", D: "PASS" });
  expect(run.results[1].reason).toContain("left the rule out");
});

test.each([
  ["refused", { text: "", stop: "refusal" }, []],
  ["cut off", { text: "{", stop: "max_tokens" }, ["C"]],
  ["answered in prose", { text: "I would rather not." }, ["ABCD", "C", "CD"]],
  ["too long", apiError(400, "invalid_request_error", "prompt is too long: 9 > 8"), []],
])("a request that is %s on one rule's account is halved", async (_, trouble, askedTwice) => {
  const run = await review(({ rules }) => (rules.some(({ name }) => name === "C") ? trouble : pass()));
  expect(run.asked.sort()).toEqual(["AB", "ABCD", "C", "CD", "D", ...askedTwice].sort());
  expect(statuses(run)).toEqual({ A: "PASS", B: "PASS", C: "SKIP", D: "PASS" });
});

test("an empty text block is not sent back with a tool call", async () => {
  const run = await review(({ toolResults }) =>
    toolResults.length > 0 ? pass() : { text: "", tools: [["list_files", {}]] },
  );
  expect(statuses(run)).toEqual({ A: "PASS", B: "PASS", C: "PASS", D: "PASS" });
});

test("a diff that only one request needs is written to the prompt cache once the model calls a tool", async () => {
  const reply = ({ toolResults }) => (toolResults.length > 0 ? pass() : { tools: [["list_files", {}]] });
  const { requests } = await review(reply, FOUR, { "a.js": numberedLines(2000) });
  const [first, second] = requests.map(({ usage }) => usage);
  expect(first.input_tokens).toBeGreaterThan(first.cache_creation_input_tokens);
  expect(second.cache_creation_input_tokens).toBeGreaterThan(first.input_tokens);
});

test("packages that share a harness each have their own cached review", async () => {
  const claude = await startClaude();
  const repo = branchRepo({ "shared.md": harness(rule("A")) }, { "a/a.js": "a\n", "b/b.js": "b\n" });
  const args = ["--harness", "../shared.md", "--cache-dir", scratch()];
  for (const folder of ["a", "b", "a"]) await json(repo, [...args, "--working-directory", folder], claude.env);
  expect(claude.requests).toHaveLength(2);
});
