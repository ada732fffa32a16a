import { expect, test } from "vitest";
import { collectInstructions } from "../../../src/policy/sources/instructions/collect-instructions.ts";
import { globsOf } from "../../../src/policy/sources/instructions/instruction-scope.ts";

function collect(files, { entries = ["auto"], folder = "" } = {}) {
  return collectInstructions(entries, folder, {
    paths: Object.keys(files),
    read: async (paths) => paths.map((path) => Buffer.from(files[path])),
    linkTarget: (path) => files[path]?.target,
  });
}
async function scopes(files, options) {
  const { inForce } = await collect(files, options);
  return Object.fromEntries(inForce.map((each) => [each.file, globsOf(each).join(" ")]));
}
const withFrontMatter = (fields) => `---\n${fields}\n---\n\nA rule.\n`;

test.each([
  ["CLAUDE.md", "**"],
  [".claude/CLAUDE.md", "**"],
  ["a/b/.claude/CLAUDE.md", "a/b/**"],
  ["a/AGENTS.md", "a/**"],
  ["a/AGENTS.override.md", "a/**"],
  ["a/GEMINI.md", "a/**"],
  ["a/.cursor/BUGBOT.md", "a/**"],
  ["a/.claude/rules/b/c.md", "a/**"],
  [".github/copilot-instructions.md", "**"],
  ["REVIEW.md", "**"],
  ["a/REVIEW.md", undefined],
  ["CLAUDE.local.md", undefined],
  ["NOT-CLAUDE.md", undefined],
  [".cursor/rules/a.md", undefined],
])("%s covers %s", async (path, scope) => {
  expect((await scopes({ [path]: "A rule.\n" }))[path]).toBe(scope);
});

test.each([
  [".claude/rules/a.md", 'paths:\n  - "src/**/*.{ts, tsx}" # code\n  - lib/**', "src/**/*.{ts,tsx} lib/**"],
  [".claude/rules/a.md", "\npaths:\n- **/*.py\n- app/[id]/*", "**/*.py app/[id]/*"],
  ["p/.claude/rules/a.md", "Paths: ['*.md',\n  “!x.md”]", "p/*.md !p/x.md"],
  [".claude/rules/a.md", "paths: []", "**"],
  [".cursor/rules/a.mdc", "description: Style: all of it\nglobs: **/*.ts,*.js\nalwaysApply: false", "**/*.ts *.js"],
  [".cursor/rules/a.mdc", "globs: *.ts\nalwaysApply: true", "**"],
  [".cursor/rules/a.mdc", "description: For migrations\nglobs:", "**"],
  [".cursor/rules/a.mdc", "description:\nglobs:\nalwaysApply: false", ""],
  [".github/instructions/a.instructions.md", 'applyTo: "**/*.ts, docs/**"', "**/*.ts docs/**"],
  [".github/instructions/a.instructions.md", "applyTo: >-\n  a/**,\n  b/**\nexcludeAgent: cloud-agent", "a/** b/**"],
  [".github/instructions/a.instructions.md", 'applyTo: "**"\nexcludeAgent: ["code-review"]', ""],
])("%s with %j covers %j, however it is saved", async (path, fields, scope) => {
  const text = withFrontMatter(fields);
  for (const saved of [text, Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")])
    expect(await scopes({ [path]: saved })).toEqual({ [path]: scope });
});

test("globs add files, an exclusion holds for auto, and a working directory leaves its neighbours out", async () => {
  const files = { "AGENTS.md": "a", "p/x/AGENTS.md": "b", "q/AGENTS.md": "c", "p/style.md": "d" };
  expect(await scopes(files, { entries: ["auto", "style.md", "!x/**"], folder: "p" })).toEqual({
    "AGENTS.md": "**",
    "p/style.md": "p/**",
  });
  expect((await collect(files, { entries: ["none.md"] })).faults).toEqual([expect.stringContaining("matches no file")]);
});

test("an import has its importer's scope, and a file counts once however it is reached", async () => {
  const files = {
    "AGENTS.md": "Ask @someone. `@no.md`\n\n```\n@no.md\n```\n<!-- @no.md -->\n",
    "CLAUDE.md": { target: "AGENTS.md" },
    "GEMINI.md": "@AGENTS.md",
    "REVIEW.md": "@no.md",
    "a/CLAUDE.md": "See @../docs/1.md.",
    "docs/1.md": "@2.md @../a/CLAUDE.md",
    "docs/2.md": "Deep.",
    "b/.claude/rules": { target: "../../shared" },
    "shared/x.md": withFrontMatter("paths: src/**"),
    "no.md": "No.",
  };
  expect(await scopes(files)).toEqual({
    "AGENTS.md": "**",
    "GEMINI.md": "**",
    "REVIEW.md": "**",
    "a/CLAUDE.md": "a/**",
    "docs/1.md": "a/**",
    "docs/2.md": "a/**",
    "shared/x.md": "b/src/**",
  });
});

test("nothing outside the repository is read, nor a credential file, and each is named", async () => {
  const chain = Object.fromEntries([1, 2, 3, 4, 5].map((hop) => [`${hop}.md`, `@${hop + 1}.md`]));
  const { inForce, faults } = await collect({
    "CLAUDE.md": "@.env @notes.md @../up.md @~/mine.md @1.md",
    "notes.md": { target: ".env" },
    ".env": "HIDDEN",
    "a/AGENTS.md": { target: "../.env" },
    "b/AGENTS.md": { target: "../../AGENTS.md" },
    "c/AGENTS.md": { target: "AGENTS.md" },
    ...chain,
  });
  expect(JSON.stringify(inForce)).not.toContain("HIDDEN");
  expect(inForce.flatMap(({ unfollowed }) => unfollowed.map(({ message }) => message.split(": ")[1]))).toEqual([
    ...Array(2).fill("it is a credential file."),
    ...Array(2).fill("it is no file of the repository."),
    "an agent does not follow imports that far.",
  ]);
  expect(faults.map((fault) => fault.split(" ")[0])).toEqual(["a/AGENTS.md", "b/AGENTS.md", "c/AGENTS.md"]);
});

test("a file in a legacy code page gets a warning, also as an import", async () => {
  const legacy = Buffer.from("\xcf\xf0\xe0\xe2\xe8\xeb\xee", "latin1");
  const { warnings } = await collect({ "AGENTS.md": legacy, "CLAUDE.md": "@a.md", "a.md": legacy });
  expect(warnings.map(({ file }) => file)).toEqual(["AGENTS.md", "a.md"]);
});
