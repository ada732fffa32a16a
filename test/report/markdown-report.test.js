import fc from "fast-check";
import { expect, test } from "vitest";
import { noUsage } from "../../src/model/outcomes.ts";
import { renderMarkdown } from "../../src/report/markdown/markdown-report.ts";
import { markup, seeded } from "../support/arbitraries.js";
import { intrusions, statusCells, toHtml } from "../support/markdown.js";

test("a comment always fits, and keeps its structure", () => {
  const text = fc.tuple(markup(12), fc.constantFrom(1, 1, 1, 300)).map(([piece, times]) => piece.repeat(times));
  const finding = fc.record(
    {
      file: text,
      line: fc.integer({ min: 1 }),
      message: text,
      quote: text,
      fix: text,
      severity: fc.constantFrom("major", "minor"),
      suggestion: fc.record({ before: markup(12), after: markup(12) }),
      decision: fc.record({ id: text, title: text, file: text }),
    },
    { requiredKeys: ["message"] },
  );
  const result = fc.record({
    ...Object.fromEntries(
      ["name", "id", "reason", "file", "rule", "why", "output", "reproduce"].map((key) => [key, text]),
    ),
    type: fc.constantFrom("deterministic", "agent", "policy"),
    status: fc.constantFrom("PASS", "FAIL", "ADVISORY", "SKIP", "WAIVED", "N/A"),
    findings: fc.array(finding, { maxLength: 14 }),
    changes: fc.array(fc.record({ what: text, before: text, after: text }), { maxLength: 2 }),
  });
  const problem = fc.record({ severity: fc.constant("error"), message: text, file: text });
  const property = fc.property(
    fc.array(result, { maxLength: 10 }),
    fc.constantFrom(1, 1, 1, 10, 400),
    fc.array(problem),
    (some, times, problems) => {
      // Results with one id would share a row.
      const results = Array(times)
        .fill(some)
        .flat()
        .map((each, index) => ({ ...each, id: `${index}` }));
      const report = {
        version: 1,
        result: "fail",
        base: null,
        head: "a".repeat(40),
        results,
        problems,
        usage: noUsage("m"),
      };
      const comment = renderMarkdown(report, { repositoryUrl: "https://git.invalid/a/b", mostCharacters: 64_000 });
      expect(comment.length).toBeLessThanOrEqual(64_000);
      expect(comment).toMatch(/^## Auto-Enforcer Results\n\n❌ \*\*Blocked\.\*\*.*\n\n[\s\S]*Commit .*\n$/);
      expect(intrusions(comment, "https://git.invalid/a/b")).toEqual([]);
      const cells = statusCells(comment);
      const untold = [...comment.matchAll(/^No room for ([\d,]+) more/gm)].reduce(
        (total, [, rows]) => total + Number(rows.replace(",", "")),
        0,
      );
      expect(cells).toHaveLength(results.length - untold);
      expect(cells.filter((cell) => !/^[A-Z/]+$/.test(cell))).toEqual([]);
      if (results.length <= 100) expect(untold).toBe(0);
    },
  );
  fc.assert(property, { ...seeded(60), endOnFailure: true });
});

const RULE = { name: "Style", id: "style", file: "HARNESS.md", line: 1, type: "agent", status: "ADVISORY", reason: "" };
const commentOn = (...results) =>
  renderMarkdown(
    {
      result: "pass",
      head: "a".repeat(40),
      results: results.map((result) => ({ ...RULE, findings: [], ...result })),
      problems: [],
      usage: noUsage("m"),
    },
    { repositoryUrl: "https://git.invalid/a/b", mostCharacters: 45_000 },
  );
const findingAt = (line, more) => ({ id: `id${line}`, file: "src/a.js", line, message: `Fault ${line}.`, ...more });
const unfolded = (comment) => toHtml(comment).replace(/<details>.*?<\/details>/gs, "");

test("major findings lead, minor ones are folded, and one instruction's breaches are one entry", () => {
  const instruction = { file: "AGENTS.md", line: 3, text: "Never sleep." };
  const repeated = [2, 3, 4].map((line) => findingAt(line, { instruction, message: "It sleeps." }));
  const comment = commentOn(
    { name: "Taste", id: "taste", findings: [findingAt(9, { severity: "minor" })] },
    { findings: [findingAt(1, { severity: "minor" }), ...repeated, findingAt(5, { severity: "major" })] },
  );
  expect(unfolded(comment).match(/It sleeps|Never sleep|Fault \d|id\d/g)).toEqual([
    "It sleeps",
    "id2",
    "Never sleep",
    "id3",
    "id4",
    "Fault 5",
    "id5",
  ]);
  expect(comment).toMatch(/1 minor finding<.*Fault 1.*1 rule with only minor findings<.*Fault 9/s);
});

test("with 100 findings, each still has its id, and a line in the block for a coding agent", () => {
  const words = { message: "A long message. ".repeat(20), fix: "A long fix. ".repeat(20), quote: "code();" };
  const findings = Array.from({ length: 100 }, (_, index) => findingAt(index + 1, words));
  const dismissed = findingAt(101, { dismissed: { by: "a", reason: "b" } });
  const failure = { name: "Tests", id: "tests", type: "deterministic", status: "FAIL", reason: "exit code 1" };
  const [forPeople, forAgent] = commentOn({ findings: [...findings, dismissed] }, failure).split("a coding agent");
  expect(forPeople.match(/`id\d+`/g)).toHaveLength(101);
  expect(forAgent.match(/^- src\/a.js:\d+/gm)).toHaveLength(100);
  expect(forAgent).toContain("## Failed: Tests\nResult: exit code 1");
});

test("a weakened constraint is one row", () => {
  const command = { type: "deterministic", status: "PASS" };
  const notice = { type: "policy", reason: "this change lengthens its Timeout" };
  const comment = commentOn(command, notice, { ...command, from: "base", status: "FAIL", reason: "exit code 1" });
  expect(comment.match(/^\| Style.*/gm)).toEqual([
    "| Style | deterministic | ❌&nbsp;FAIL | this change lengthens its Timeout, and fails without that edit<br>exit code 1 |",
  ]);
  expect(comment).toContain(" 1 failed.\n");
});
