import { expect, test } from "vitest";
import { notebookHunks } from "../../src/review/notebook-diff.ts";

const book = (...cells) => JSON.stringify({ cells, nbformat: 4 }, undefined, 1);
const code = (source, output = "1") => ({ cell_type: "code", outputs: [{ text: output }], source });
const changed = (before, after) =>
  notebookHunks(before, after, 3).flatMap((hunk) => hunk.filter(({ mark }) => mark !== " "));

test("a changed line has its number in the notebook's file, also if an output repeats it", () => {
  const [before, after] = ["old()", 'new("x")'].map((line) => book(code(["a\n"]), code(["a\n", line], line)));
  const lineOf = (json, text) => json.split("\n").findLastIndex((line) => line.includes(text)) + 1;
  expect(changed(before, after)).toEqual([
    { mark: "-", number: lineOf(before, "old"), text: "old()" },
    { mark: "+", number: lineOf(after, "new"), text: 'new("x")' },
  ]);
});

test("a run that changes only outputs changes no line", () => {
  expect(changed(book(code(["a"], "1")), book(code(["a"], "2")))).toEqual([]);
});

test("outputs are counted, and pictures are left out", () => {
  const picture = { cell_type: "markdown", source: `![](data:image/png;base64,${"A".repeat(500)})\nText` };
  expect(changed(undefined, book(code([]), picture)).map(({ text }) => text)).toEqual([
    '# %% "code" cell, with 1 output not shown',
    '# %% "markdown" cell',
    "![](data:image/png;base64,[picture not shown])",
    "Text",
  ]);
});

test.each(["<<<<<<< HEAD", '{"worksheets": []}'])("%s is left for the ordinary diff", (text) => {
  expect(notebookHunks(book(), text, 3)).toBeUndefined();
});
