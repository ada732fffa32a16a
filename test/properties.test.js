import fc from "fast-check";
import { expect, test } from "vitest";
import { readHarness } from "../src/harness/read-harness.ts";
import { noUsage } from "../src/report/build-report.ts";
import { renderMarkdown } from "../src/report/markdown-report.ts";
import { renderPart, splitIntoParts } from "../src/review/diff-parts.ts";
import { intrusions, statusCells } from "./support/markdown.js";

const seeded = (numRuns) => ({ seed: 20_261, numRuns });
const read = (text) => readHarness(Buffer.from(text), "HARNESS.md", "2027-01-01");
const MARKS = [
  "|",
  "\\",
  "`",
  "``",
  "```",
  "~~~",
  "\n",
  "\n\n",
  "\r",
  " ",
  "    ",
  "\t",
  "*",
  "**",
  "_",
  "#",
  "## ",
  "- ",
  "> ",
  "---",
  "<!--",
  "-->",
  "<img src=x>",
  "</details>",
  "</code>",
  "[a](http://evil.invalid)",
  "![",
  "]",
  "(",
  ")",
  "&",
  "&#64;",
  "@all",
  "#1",
  "www.evil.invalid",
  "a@evil.invalid",
  "https://evil.invalid",
  "word",
  "\ud83d",
  "\u202e",
  "😀",
  ":",
];
const markup = (maxLength, more = []) =>
  fc.array(fc.constantFrom(...MARKS, ...more), { maxLength }).map((pieces) => pieces.join(""));

test("the reader never throws, whatever the text", () => {
  const fields = [
    "\n## Constraints\n",
    "\n## Waivers\n",
    "\n### A\n",
    ...["Rule", "Enforcement", "Tool", "Scope", "Paths", "Expires", "Timeout"].map((label) => `\n- **${label}**: `),
    "deterministic",
    "pr",
  ];
  fc.assert(
    fc.property(markup(80, [...fields, ...fields]), (text) => {
      const { constraints, problems } = read(text);
      expect(constraints.length + problems.length).toBeGreaterThan(0);
    }),
    seeded(1500),
  );
});

test("the reader never drops a constraint, whatever the formatting", () => {
  const style = fc.record({
    heading: fc.constantFrom(
      "### N",
      "#### N",
      "###### N ##",
      "### 3. N",
      "### ✅ N",
      "### **N**",
      "###N",
      "  ### N",
      "### N <!-- note -->",
    ),
    bullet: fc.constantFrom("- ", "* ", "+ ", "1. ", "", "  - ", "-\t", "-\u00a0"),
    label: fc.constantFrom("**L**: ", "**L:** ", "L: ", "__L__: ", "*L*: ", "**L** : ", "L:\t"),
    gap: fc.constantFrom("\n", "\n\n", "  \n", "\n\n\n"),
    isUpper: fc.boolean(),
    order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
    after: fc.constantFrom(
      "",
      "\n---\n",
      "---\n",
      "\nSome prose.\n",
      "<!-- ### Hidden\n- Enforcement: agent -->\n",
      "\n```md\n### Example\n- Enforcement: agent\n```\n",
      "\n> A quote.\n",
      `\n<!--\n${"### Long\n\ntext\n".repeat(200)}-->\n`,
      `\n~~~\n${"# comment\n".repeat(300)}~~~\n`,
    ),
  });
  const property = fc.property(
    fc.array(style, { minLength: 1, maxLength: 30 }),
    fc.constantFrom("\n", "\r\n"),
    (styles, lineEnd) => {
      const sections = styles.map(({ heading, bullet, label, gap, isUpper, order, after }, index) => {
        const fields = [
          ["Rule", "It holds."],
          ["Enforcement", "deterministic"],
          ["Tool", `\`make t${index}\``],
          ["Scope", "pr"],
        ];
        const lines = order.map(
          (at) => bullet + label.replace("L", isUpper ? fields[at][0].toUpperCase() : fields[at][0]) + fields[at][1],
        );
        return `${[heading.replace("N", `Check ${index}`), ...lines].join(gap)}\n${after}`;
      });
      const { constraints, problems } = read(`## Constraints\n${sections.join("")}`.replaceAll("\n", lineEnd));
      expect(problems).toEqual([]);
      expect(constraints).toMatchObject(
        styles.map((_, index) => ({
          name: `Check ${index}`,
          rule: "It holds.",
          commands: [{ text: `make t${index}` }],
          scopes: ["pr"],
        })),
      );
    },
  );
  fc.assert(property, seeded(150));
});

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

test("splitting a diff loses no line, and no part is too large", () => {
  const line = fc.record({
    mark: fc.constantFrom("+", "-", " "),
    text: fc.string({ unit: "grapheme", maxLength: 80, size: "max" }),
  });
  const patch = fc.record({
    path: fc.constantFrom("src/a.ts", "test/a.test.ts", "b", "é/c.py", ".d"),
    hunks: fc.array(fc.array(line, { minLength: 1, maxLength: 20 }), { maxLength: 5 }),
  });
  const property = fc.property(
    fc.uniqueArray(patch, { selector: ({ path }) => path }),
    fc.integer({ min: 1, max: 3000 }),
    (drawn, mostBytes) => {
      let number = 0;
      const patches = drawn.map(({ path, hunks }) => ({
        file: { path, status: "modified" },
        hunks: hunks.map((hunk) => hunk.map((each) => ({ ...each, number: ++number }))),
      }));
      const { parts, overlong } = splitIntoParts(patches, mostBytes);
      for (const part of parts) expect(Buffer.byteLength(renderPart(part))).toBeLessThanOrEqual(mostBytes);
      const changed = (hunks) => hunks.flat().filter(({ mark }) => mark !== " ");
      for (const { file, hunks } of patches.filter((each) => !overlong.includes(each.file))) {
        expect(
          changed(
            parts.flatMap(({ slices }) =>
              slices.filter((slice) => slice.file === file).flatMap((slice) => slice.hunks),
            ),
          ),
        ).toEqual(changed(hunks));
      }
      if (mostBytes > 1000) expect(overlong).toEqual([]);
    },
  );
  fc.assert(property, seeded(300));
});
