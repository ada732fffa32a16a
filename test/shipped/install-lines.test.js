import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/run.js";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const DOCUMENTS = [
  "README.md",
  ...["docs", "templates"].flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => name !== "images")
      .map((name) => `${folder}/${name}`),
  ),
];
const installLines = () =>
  DOCUMENTS.flatMap((file) => read(file).match(/\b(npx|npm (i|install|exec)) .*auto-enforcer.*/g) ?? []);

test("no document tells users to fetch the name from npm, where it is not ours", () => {
  expect(installLines().filter((line) => /^(npx|npm \w+)( +-\S+)* +auto-enforcer\b/.test(line))).toEqual([]);
});

test.each([
  [/ (github:|git\+)/, "--allow-git=root"],
  [/ https:\S+\.tgz/, "--allow-remote=root"],
])("each documented install from %s has the flag that npm 12 asks for", (source, flag) => {
  const lines = installLines().filter((line) => source.test(line));
  expect(lines).not.toEqual([]);
  expect(lines.filter((line) => !line.includes(flag))).toEqual([]);
});
