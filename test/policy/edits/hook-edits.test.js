import { expect, test } from "vitest";
import { AGENTS } from "../../../src/model/coding-agents.ts";
import { hookEdits } from "../../../src/policy/edits/hook-edits.ts";

const FILE = ".claude/settings.json";
const ours = (flags = "") => ({ type: "command", command: `auto-enforcer hook${flags}` });
const settings = (handlers, more = {}) => JSON.stringify({ hooks: { Stop: [{ hooks: handlers }] }, ...more }, null, 2);
const treeWith = (text) => ({ read: async () => [text && Buffer.from(text)], linkTarget: () => undefined });

test.each([
  ["deleting the file", undefined, true],
  ["taking the hook out", settings([]), true],
  ["leaving a rule out", settings([ours(" --exclude-constraints Tests")]), true],
  ["a shorter timeout", settings([{ ...ours(), timeout: 1 }]), true],
  ["switching all hooks off", settings([ours()], { disableAllHooks: true }), true],
  ["another event", settings([ours()]).replace("Stop", "SessionEnd"), true],
  ["another hook beside it", settings([{ command: "say done" }, ours()]), false],
  ["another setting", settings([ours()], { model: "opus" }), false],
])("%s", async (_, after, isListed) => {
  const sides = { base: treeWith(settings([ours()])), head: treeWith(after) };
  const edits = await hookEdits({ ...sides, change: { files: [{ oldPath: FILE }] } }, []);
  expect(edits.map(({ file }) => file)).toEqual(isListed ? [FILE] : []);
});

test.each(Object.values(AGENTS).map(({ file }) => file))("taking the hook out of %s is listed", async (file) => {
  const sides = { base: treeWith(settings([ours()])), head: treeWith(settings([])) };
  expect(await hookEdits({ ...sides, change: { files: [{ oldPath: file }] } }, [])).toMatchObject([{ file }]);
});
