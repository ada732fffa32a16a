import { structuredPatch } from "diff";
import { describe, expect, test } from "vitest";
import { createLineMap } from "../../../src/change/diff/line-map.ts";
import { findingsNotIn } from "../../../src/commands/base/compare-findings.ts";
import { linesNotIn } from "../../../src/commands/base/compare-lines.ts";
import { ruleIn } from "../../../src/commands/formats/plain-lines.ts";
import { createProject, readerFor } from "../formats/reading.js";

/** A side is its files' lines. In a line, each " ! " starts a finding's message. "test:" marks a failed test. */
const codeOf = (lines = []) => lines.map((line) => `${line.split(" ! ")[0]}\n`).join("");

function findingsOf(side) {
  return Object.entries(side).flatMap(([file, lines]) =>
    lines.flatMap((text, index) => {
      const [source, ...messages] = text.split(" ! ");
      const about = (message) => (message.startsWith("test:") ? { isFromTest: true } : { rule: ruleIn(message) });
      return messages.map((message) => ({ file, line: index + 1, source: source.trim(), message, ...about(message) }));
    }),
  );
}

function patchOf(file, before, after) {
  const { hunks } = structuredPatch("", "", codeOf(before), codeOf(after), "", "", { context: 0 });
  const numbered = ({ lines, oldStart, newStart }) => {
    const next = { "-": oldStart, "+": newStart };
    return lines.map(([mark]) => ({ mark, number: next[mark]++ }));
  };
  return { file, hunks: hunks.map(numbered) };
}

function newFindings(base, head) {
  const [before, after] = [base, head].map((side) => (Array.isArray(side) ? { a: side } : side));
  const statusOf = (path) => {
    if (!before[path]) return "added";
    return after[path] ? "modified" : "deleted";
  };
  const files = Object.keys({ ...before, ...after }).map((path) => ({ path, oldPath: path, status: statusOf(path) }));
  const patches = files.map((file) => patchOf(file, before[file.path], after[file.path]));
  return findingsNotIn(findingsOf(before), findingsOf(after), createLineMap(files, patches));
}

const long = (lines) => `Function 'f' has too many lines (${lines}). Maximum allowed is 10.`;
const longFile = (lines) => `File has too many lines (${lines}). Maximum allowed is 1.`;

test.each([
  ["moves down", ["x ! bad"], ["new", "x ! bad"]],
  ["is indented and moved", ["x ! bad", "a", "b"], ["a", "b", "  x ! bad"]],
  ["moves to another file", { a: ["x ! bad"] }, { b: ["y", "x ! bad"] }],
  ["has its line edited", ["x = 1 ! bad"], ["x = 2 ! bad"]],
  ["prints a type in another way", [`x ! error TS2322: Type '"a" | "b"'`], [`x ! error TS2322: Type '"b" | "a"'`]],
  ["names a line that moved", ["x", "x2 ! defined on line 1"], ["new", "x", "x2 ! defined on line 2"]],
  ["names its block by a line", ["if ! C901 'If 1' is too complex (4)"], ["#", "if ! C901 'If 2' is too complex (4)"]],
  ["has a measure that shrinks", [`f ! ${long(40)}`], [`f ! ${long(25)}`]],
  ["has a measure that shrinks on an edited line", [`f(a) ! ${long(40)}`], [`f(b) ! ${long(25)}`]],
  ["has too few, and gains one", ["c ! R0903: Too few methods (0/2)"], ["c ! R0903: Too few methods (1/2)"]],
  ["shrinks beside another", ["a ! too long (100)", "b ! too long (90)"], ["c ! too long (85)", "d ! too long (95)"]],
  ["is of a file that shrinks", ["a", `b ! ${longFile(4)}`, "c", "d"], ["b", `c ! ${longFile(3)}`, "d"]],
  ["is of a module, on its first line", ["a ! Missing module docstring"], ["b ! Missing module docstring", "a"]],
])("a finding that %s is old", (_, base, head) => {
  expect(newFindings(base, head)).toEqual([]);
});

test.each([
  ["is copied in its file", ["x ! bad"], ["x ! bad", "x ! bad"], { line: 2 }],
  ["is copied to another file", { a: ["x ! bad"] }, { a: ["x ! bad"], b: ["x ! bad"] }, { file: "b" }],
  [
    "is the second on its line",
    ["x ! F401 'a' unused"],
    ["x ! F401 'b' unused ! F401 'a' unused"],
    { message: "F401 'b' unused" },
  ],
  ["is added in one hunk and fixed in another", ["x ! bad", "a"], ["a", "y ! bad"], { line: 2 }],
  ["passes from one untouched line to its twin", ["x ! bad", "a", "x"], ["x", "a", "x ! bad"], { line: 3 }],
  ["is of another rule", ["x ! error TS2322: Type"], ["x ! error TS2345: Type"], { line: 1 }],
  ["says something else on an edited line", ["red ! F841 'red' unused"], ["blue ! F841 'blue' unused"], { line: 1 }],
  ["has a measure that grows", [`f ! ${long(20)}`], [`f ! ${long(30)}`], { line: 1 }],
  [
    "grows by just the lines above it",
    ["f ! C901 'f' is too complex (1)"],
    ["#", "f ! C901 'f' is too complex (2)"],
    { line: 2 },
  ],
  [
    "has too few, and loses one",
    ["c ! R0903: Too few methods (1/2)"],
    ["c ! R0903: Too few methods (0/2)"],
    { line: 1 },
  ],
  ["has a smaller number that is no measure", ["60 ! No magic number: 60"], ["30 ! No magic number: 30"], { line: 1 }],
  ["has a number that grows, in unusual words", ["f ! X100 has 12 exits"], ["f ! X100 has 13 exits"], { line: 1 }],
  ["names another line", ["a", "b", "x ! repeats line 1"], ["a", "b", "x ! repeats line 2"], { line: 3 }],
  ["is a test that fails in another way", ["t ! test: length was 5"], ["t ! test: length was 4"], { line: 1 }],
])("a finding that %s is new", (_, base, head, expected) => {
  expect(newFindings(base, head)).toMatchObject([expected]);
});

test("findings with no line follow their file's name, and those with no file must say the same", () => {
  const locate = createLineMap([{ path: "new.js", oldPath: "old.js", status: "renamed" }], []);
  const of = (file, message) => ({ file, message, source: "" });
  const old = [of("old.js", "old.js is not formatted"), of("fixed", "Not formatted"), of(undefined, "one")];
  const fresh = [of("other", "Not formatted"), of(undefined, "two")];
  expect(findingsNotIn(old, [of("new.js", "new.js is not formatted"), ...fresh], locate)).toEqual(fresh);
});

test.each([
  ["error  'x' is never used  @typescript-eslint/no-unused-vars", "@typescript-eslint/no-unused-vars"],
  ["error[E0308]: mismatched types", "E0308"],
  ["error: Incompatible types  [assignment]", "assignment"],
  ["lint/style/useConst: Use const.", "lint/style/useConst"],
  ["C: [Correctable] Style/For: Prefer each.", "Style/For"],
  ["Unexpected var. (no-var)", "no-var"],
  ["return call (value)", undefined],
])("the rule of %s", (message, rule) => {
  expect(ruleIn(message)).toBe(rule);
});

describe("output that no format understands", () => {
  const root = createProject();
  async function newLines(base, head) {
    const outputs = [base, head].map(async (text) => {
      const reader = readerFor(root);
      await reader.add(`src/add.js:1:1: E100 old\n${text}`.split("\n"));
      return reader.finish();
    });
    const [before, after] = await Promise.all(outputs);
    const renamed = [{ oldPath: "lib/old.js", path: "lib/new.js" }];
    return linesNotIn(
      before.unrecognised,
      after.unrecognised,
      [{ source: "let quoted = 2", message: "E100 old" }],
      renamed,
    );
  }

  test.each([
    ["✖ 3 problems (3 errors, 0 warnings)", "✖ 1 problem (1 error, 0 warnings)"],
    ["=== 1 failed, 2 passed in 0.31s ===", "== 1 failed, 12 passed, 1 skipped in 12.02s =="],
    ["Started Mon Dec 21 04:00:01 at 3fa9c1d", "Started Tue Jan 5 11:20:00 at 9b0e77a"],
    ["Wrote /tmp/a1/report in 20ms", "Wrote /tmp/zz/report in 1.2s"],
    ["lib/old.js lacks a header", "lib/new.js lacks a header"],
    ["> node lib/old.js", "> node lib/old.js"],
    ["", "Checking lib/more.js\n  Error handling\n    ✔ throws an error\n..F. [100%]"],
    ["", "# Subtest: more\nok 2 - more\n  ---\n  duration_ms: 1\n  ..."],
    ["let quoted = 1\n    ^", "let quoted = 2\n    ^"],
    ["", "  Sums\n    - later\n    ✔ now\n  More\n    Inner\n      - soon\n\n  2 pending"],
    ["", "test_b (test_b.B.test_b)\nAdds things. ... ok"],
    ["", "ESLint found too many warnings (maximum: 0)."],
    ["", " n.js  |  87.5 |  100 |  100 |  100 | 3-5 \nlib/n.py   10   2   80%   3-5"],
    ["2     E100 older", "1     E100 old"],
    ["> app@1.0.0 lint", "> app@1.1.0-beta.1 lint"],
    ["  Type 'a | b' is wrong", "  Type 'b | a' is wrong"],
  ])("%j and %j say the same", async (base, head) => {
    expect(await newLines(base, head)).toEqual([]);
  });

  test.each([
    ["", "LICENSE is missing"],
    ["Missing:", "Missing:\n  - LICENSE"],
    ["  - later\n  1 pending\nMissing:", "  - later\n  1 pending\nMissing:\n  - LICENSE"],
    ["", "absent.yml: no such file"],
    ["", "Checking the licence... failed"],
    ["", "Linting found unused exports"],
    ["", "The licence is NOT OK"],
    ["", "│ high │ left-pad │"],
    ["", "src/add.test.js"],
    ["lib/a.js lacks a header", "lib/b.js lacks a header"],
    ["Item 7 is broken", "Item 7 is broken\nItem 8 is broken"],
  ])("after %j, %j has a new line", async (base, head) => {
    expect(await newLines(base, head)).toEqual([head.split("\n").at(-1).trim()]);
  });

  test.each([
    ["src/add.js(1,2): error TS1109: Expression expected.", true],
    ["src/add.js(1,2): error TS17008: JSX element 'a' has no closing tag.", true],
    ["src/add.js(1,2): error TS6059: File 'b' is not under 'rootDir'.", true],
    ["tsconfig.json(1,2): error TS5107: Option is deprecated.", true],
    ["src/add.js(1,2): error TS1192: Module has no default export.", false],
    ["src/add.js(1,2): error TS1016: Required after optional.\nsrc/add.js(2,2): error TS2322: Type", false],
  ])("whether tsc has stopped: %s", async (output, isPartial) => {
    const reader = readerFor(root);
    await reader.add(output.split("\n"));
    expect(await reader.finish()).toMatchObject({ isPartial });
  });
});
