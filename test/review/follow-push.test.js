import { expect, test } from "vitest";
import { withIds } from "../../src/review/memory/finding-ids.ts";
import { anchor, followPush } from "../../src/review/memory/follow-push.ts";

/** Each line starts with its mark. */
function diff(path, lines, file = {}) {
  const hunk = lines.map((line, index) => ({ mark: line[0], number: index + 1, text: line.slice(1) }));
  return { file: { path, oldPath: path, status: "added", ...file }, hunks: [hunk], digest: `${path}${lines}` };
}

const LINES = ["+a", "+bad", "+b", "+c", "+bad", "+d"];
const OTHER = diff("other", ["+x"]);
const BAD = { id: "1", file: "f", line: 5, quote: "bad", message: "m" };
const after = (finding, before, now) => followPush(anchor([finding], [...before, OTHER], new Set()), now, "new-base");

test.each([
  ["lines above it", diff("f", ["+top", ...LINES]), ["f:6"]],
  ["a fix of its twin", diff("f", LINES.toSpliced(1, 1)), ["f:4"]],
  ["a fix of it, with its twin left", diff("f", LINES.with(4, "+good")), []],
  ["a move in the file", diff("f", ["+bad", "+a", "+bad", "+b", "+c", "+d"]), ["f:1"]],
  ["its line reaching the base", diff("f", LINES.with(4, " bad")), []],
  ["a rename", diff("g", LINES), ["g:5"]],
  ["a rename with an edit", diff("g", ["+top", ...LINES]), ["g:6"]],
  ["its file giving way to another", diff("g", ["+bad", "+else"]), []],
])("a finding after %s", (_, now, places) => {
  const { open, untouched } = after(BAD, [diff("f", LINES)], [now, OTHER]);
  expect(open.map(({ file, line }) => `${file}:${line}`)).toEqual(places);
  expect([...untouched]).toEqual([OTHER.file]);
});

test("a finding on a deleted line follows the base, under the file's old name", () => {
  const before = diff("f", ["-guard"], { status: "modified" });
  const now = diff("g", [" x", "-guard"], { status: "renamed", oldPath: "f" });
  const finding = { ...BAD, line: 1, quote: "guard", commit: "old-base" };
  expect(after(finding, [before], [now]).open).toEqual([{ ...finding, line: 2, commit: "new-base" }]);
});

test("what a file lacks is asked again once it is edited or a file joins the change", () => {
  const [lacks, file] = [{ id: "1", file: "f", message: "m" }, diff("f", LINES)];
  const askedAfter = (...now) => after(lacks, [file], now).askedAgain.size;
  expect({
    otherEdited: askedAfter(file, diff("other", ["+y"])),
    edited: askedAfter(diff("f", ["+z"]), OTHER),
    joined: askedAfter(file, OTHER, diff("f.test", ["+t"])),
  }).toEqual({ otherEdited: 0, edited: 1, joined: 1 });
});

test("a change that shares no file with the last one starts afresh", () => {
  expect(after({ id: "1", message: "m" }, [], [diff("new", ["+n"])])).toBeUndefined();
});

test("ids are distinct, need no memory, and are kept once given", () => {
  const check = { constraint: { file: "HARNESS.md", id: "a", name: "A" }, isOfBase: false };
  const idsOf = (findings, by = check) => withIds(findings, by).map(({ id }) => id);
  const found = [{ ...BAD, id: undefined }, { ...BAD, id: undefined, line: 9 }, { message: "x" }, { message: "y" }];
  const ids = idsOf(found);
  // Dismissals in open pull requests hold ids such as this one.
  expect(ids[0]).toBe("be190bce");
  expect(new Set([...ids, ...idsOf(found, { ...check, isOfBase: true })]).size).toBe(8);
  expect(idsOf([{ file: "f", line: 77, quote: "bad", message: "Other words." }])).toEqual([ids[0]]);
  expect(
    idsOf([
      { ...found[0], line: 1 },
      { ...BAD, id: ids[0] },
    ]),
  ).toEqual([ids[1], ids[0]]);
});
