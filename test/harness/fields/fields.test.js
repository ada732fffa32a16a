import { expect, onTestFinished, test } from "vitest";
import { asJson } from "../../../src/cli/inspect/list-command.ts";
import { FIELDS, whyFreeText } from "../../../src/harness/fields/fields.ts";
import { readHarness } from "../../../src/harness/read-harness.ts";
import { command, harness } from "../../support/harness.js";

const readText = (text) => readHarness(Buffer.from(text), "HARNESS.md", "2027-03-31");
const read = (fields) => readText(harness(command("A", "true", { Enforcement: "deterministic + agent", ...fields })));

test.each([
  [{ Blocks: "new" }, { blocksOnlyNew: true }],
  [{ Blocks: "`New` (there is a backlog)" }, { blocksOnlyNew: true }],
  [{ Blocks: "all" }, { blocksOnlyNew: false }],
  [{ Guards: "`test/acceptance/**`, `Makefile`" }, { guards: ["test/acceptance/**", "Makefile"] }],
  [{ Guards: "test/acceptance/ and rules.txt" }, { guards: ["test/acceptance/", "rules.txt"] }],
  [{ Instructions: "auto" }, { instructions: ["auto"] }],
  [{ Instructions: "auto, `docs/style.md`" }, { instructions: ["auto", "docs/style.md"] }],
  [{ "Agent model": "claude-haiku-5-5" }, { agentModel: "claude-haiku-5-5" }],
  [{ "Agent Model": "`our-deployment` (cheap)" }, { agentModel: "our-deployment" }],
  [{ "Agent effort": "Low" }, { agentEffort: "low" }],
])("%j is read", (fields, values) => {
  expect(read(fields)).toMatchObject({ problems: [], constraints: [{ ...values, otherFields: [] }] });
});

test.each([
  ["Blocks", "new releases until fixed"],
  ["Blocks", "merge"],
  ["Guards", "security"],
  ["Guards", "the `users` table against loss"],
  ["Instructions", "see CONTRIBUTING.md"],
  ["Instructions", "`npm run review`"],
  ["Agent model", "opus"],
  ["Agent model", "`gpt-4o`"],
  ["Agent effort", "about five minutes"],
])("%s: %s stays free text, and lint says so", (label, value) => {
  const { problems, constraints } = read({ [label]: value });
  const [{ otherFields, enforcement, unreadable }] = constraints;
  expect({ problems, unreadable, otherFields }).toMatchObject({
    problems: [],
    unreadable: undefined,
    otherFields: [{ label, value }],
  });
  expect(whyFreeText(otherFields[0], enforcement)).toContain("free text");
});

test("a label that is only near one is no fault, and a plain label needs no bullet", () => {
  expect(read({ Block: "new", Guard: "`a/**`" }).problems).toEqual([]);
  const text = "## Constraints\n\n### A\n\nEnforcement: deterministic\nTool: `true`\nScope: pr\nBlocks: new\n";
  expect(readText(text).constraints).toMatchObject([{ blocksOnlyNew: true }]);
});

test.each(["deterministic", "agent"])("a field with no appliesTo is read under Enforcement: %s", (Enforcement) => {
  const readOwner = (text) => (text.startsWith("@") ? { value: { owner: text } } : { fault: "a handle" });
  FIELDS.push({ label: "Owner", onFault: "free text", read: readOwner });
  onTestFinished(() => void FIELDS.pop());
  expect(read({ Enforcement, Owner: "@payments" }).constraints).toMatchObject([
    { owner: "@payments", otherFields: [] },
  ]);
  expect(whyFreeText({ label: "Owner", value: "whoever" }, [Enforcement])).toContain("write a handle");
});

test("each field of the table is read, shown, listed as JSON, and compared with the base's", () => {
  const changes = {
    Rule: ["It holds.", "It may hold."],
    Why: ["It matters.", "It does not."],
    Enforcement: ["deterministic + agent", "agent"],
    Scope: ["pr", "weekly"],
    Tool: ["`make a`", "`true`"],
    Paths: ["`src/**`", "`src/a/**`"],
    Severity: ["blocking", "advisory"],
    Timeout: ["1m", "2m"],
    Blocks: ["all", "new"],
    Setup: ["`npm ci`", "`true`"],
    Guards: ["`spec/**`", "`spec/a`"],
    Decisions: ["`adr/*.md`", "`adr/1.md`"],
    Instructions: ["auto", "`a/AGENTS.md`"],
    "Agent model": ["`claude-opus-5-5`", "`claude-haiku-5-5`"],
    "Agent effort": ["high", "low"],
  };
  const sourcesOf = ({ decisions }) => ({ decisions: { inForce: decisions.map((text) => ({ text })) } });
  const context = { changedPaths: new Set(), folder: "", sourcesBefore: sourcesOf, sourcesAfter: sourcesOf };
  const listed = (constraint) => asJson({ constraint, sources: {}, checkerFiles: [], unresolved: [] });
  for (const { label, show, compare } of FIELDS) {
    expect(changes[label], `add a value of ${label}, and a weaker one, to this test`).toBeDefined();
    const [before, after] = changes[label].map((value) => read({ [label]: value }).constraints[0]);
    expect(show(before), label).not.toBe(show(after));
    expect(listed(before), `${label} is not in asJson of list-command.ts`).not.toEqual(listed(after));
    if (!compare) continue;
    expect(compare(before, after, context), label).toBeTruthy();
    expect(compare(before, before, context), label).toBeUndefined();
  }
});
