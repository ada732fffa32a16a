import fc from "fast-check";
import { expect, test } from "vitest";
import { readHarness } from "../../src/harness/read-harness.ts";
import { markup, seeded } from "../support/arbitraries.js";

const read = (text) => readHarness(Buffer.from(text), "HARNESS.md", "2027-01-01");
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
