import fc from "fast-check";
import { expect, test } from "vitest";
import { noUsage } from "../../src/model/outcomes.ts";
import { renderMarkdown } from "../../src/report/markdown-report.ts";
import { markup, seeded } from "../support/arbitraries.js";
import { intrusions, statusCells } from "../support/markdown.js";

test("a comment always fits, and keeps its structure", () => {
  const text = fc.tuple(markup(12), fc.constantFrom(1, 1, 1, 300)).map(([piece, times]) => piece.repeat(times));
  const finding = fc.record(
    {
      file: text,
      line: fc.integer({ min: 1 }),
      message: text,
      quote: text,
      fix: text,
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
      const results = Array(times).fill(some).flat();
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
      expect([cells.length + untold, cells.filter((cell) => !/^[A-Z/]+$/.test(cell))]).toEqual([results.length, []]);
      if (results.length <= 100) expect(untold).toBe(0);
    },
  );
  fc.assert(property, { ...seeded(60), endOnFailure: true });
});
