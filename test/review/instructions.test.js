import { expect, test } from "vitest";
import { readInstructions } from "../../src/policy/sources/instructions/read-instructions.ts";
import { citationOf } from "../../src/review/citations.ts";
import { sectionsOf } from "../../src/review/instruction-sections.ts";

const fileOf = (text, file = "CLAUDE.md", folder = "") => ({
  file,
  scopes: [{ folder, globs: [] }],
  lines: readInstructions(text, file).lines,
});
const many = (total, line) => Array.from({ length: total }, (_, index) => line(index)).join("\n");

test("every rule of a long file is in one section, under the words that it depends on", () => {
  const list = many(60, (index) => `- Rule ${index}.\n  - Detail ${index}.`);
  const table = many(40, (index) => `| Row ${index}. | x |`);
  const text = `# Title\n\nTests are exempt.\n\n## API\n\n### Errors\n\n- First.\n\nNever do these:\n\n${list}\n\n## Names\n\n| Bad | Good |\n| - | - |\n${table}\n`;
  const sections = sectionsOf([fileOf(text)]).map(([excerpt]) => excerpt.text);
  const holding = (words) => sections.filter((section) => section.includes(words));
  expect(sections).toHaveLength(5);
  for (let index = 0; index < 60; index++) {
    expect(holding(`Rule ${index}.\n  - Detail ${index}.`)).toEqual([
      expect.stringMatching(/# Title\s+Tests are exempt.\s+## API\s+### Errors[\s\S]*Never do these:/),
    ]);
  }
  expect(holding("Row 39.")).toEqual([expect.stringMatching(/^# Title\s+Tests are exempt.\s+## Names\s+\| Bad/)]);
});

test("short files share a request, and a copy is sent once", () => {
  const sections = sectionsOf([fileOf("One."), fileOf("One.", "AGENTS.md"), fileOf("One.", "a/AGENTS.md", "a")]);
  expect(sections.map((excerpts) => excerpts.map(({ file }) => file.file))).toEqual([["CLAUDE.md", "a/AGENTS.md"]]);
});

test.each([
  ["Never use `any` in exported types.", "a/x.ts", 4],
  ["- **never** use any in\nexported types", "a/x.ts", 4],
  ["“Follow the guide”", "a/x.ts", 6],
  ["No var", "a/x.ts", 7],
  ["No var", undefined, 7],
  ["No var", "b/x.ts", undefined],
  ["use", "a/x.ts", undefined],
  ["", "a/x.ts", undefined],
  ["A hidden remark", "a/x.ts", undefined],
  ["Never use unknown in exported types", "a/x.ts", undefined],
])("the words %j, for %s, are on line %s", (instruction, place, line) => {
  const text =
    "---\na: b\n---\n- **Never** use `any` in\n  exported types.\n- Follow [the guide](g.md) closely.\n- No var.\n\n<!-- A hidden remark -->\n";
  const instructions = { inForce: [fileOf(text, "a/CLAUDE.md", "a")] };
  expect(citationOf({ instruction, decision: "", message: "" }, place, { instructions })?.instruction.line).toBe(line);
});
