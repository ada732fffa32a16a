import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { pass, startClaude, violation } from "../../support/claude.js";
import { harness, statuses } from "../../support/harness.js";
import { openPullRequest } from "../../support/pull-request.js";
import { branchRepo } from "../../support/repo.js";
import { json, ROOT } from "../../support/run.js";
import { ALL_CASES, caseIn, sideBySide } from "../../support/side-by-side.js";

const recipes = [
  ...readFileSync(join(ROOT, "docs/recipes.md"), "utf8").matchAll(/^## (.*)\n[\s\S]*?```markdown\n([\s\S]*?)```/gm),
].map(([, need, text]) => [need, text]);
const manifest = (dependencies) => JSON.stringify({ dependencies }, undefined, 2);
const ADR = "# Use Postgres\n\n## Status\n\nAccepted\n";

const accepts = (total) =>
  `require("node:test")("total", () => require("node:assert").equal(require("../../total.js").total, ${total}));\n`;

/** For each: the base, a change that breaks it, where that is found, and a change that does not. */
const STORIES = {
  "Forbid a pattern in new code": [
    { "src/a.js": "console.log(0);\n" },
    { "src/a.js": "console.log(0);\nconsole.log(1);\n" },
    "src/a.js:2",
    { "src/a.js": "console.log(0);\nlog(1);\n", "tool.js": "console.log(1);\n" },
  ],
  "Forbid new suppressions": [
    { "src/a.py": "x  # noqa\n" },
    { "src/b.ts": "// @ts-ignore\n" },
    "src/b.ts:1",
    { "src/a.py": "x  # noqa\ny\n" },
  ],
  "Forbid skipped tests": [
    {},
    { "test/a.js": 'test("a", { skip: true });\ntest.skip("a");\n' },
    "test/a.js:1",
    { "test/a.js": 'test("skips");\n' },
  ],
  "Guard the acceptance tests": [
    { "total.js": "exports.total = 2;\n", "test/acceptance/a.test.js": accepts(2) },
    { "total.js": "exports.total = 3;\n", "test/acceptance/a.test.js": accepts(3) },
    "test/acceptance/a.test.js:1",
    { "test/acceptance/b.test.js": accepts(2) },
  ],
  "Keep a library in one folder": [
    {},
    { "src/a.js": "const pg = require('pg');\n" },
    "src/a.js:1",
    { "src/store/a.js": 'import pg from "pg";\n', "src/b.js": 'import format from "pg-format";\n' },
  ],
  "Keep required sections in CLAUDE.md": [
    { "policy/required.txt": "## Security\nNever commit keys\n", "CLAUDE.md": "## Security\n\nNever commit keys.\n" },
    { "CLAUDE.md": "## Security\n\n<!-- Never commit keys. -->\n" },
    "CLAUDE.md:1",
    { "CLAUDE.md": "# Notes\n\n## Security\n\n**Never** commit\nkeys.\n" },
  ],
  "Keep files that must exist": [
    { "LICENSE.txt": "x", "SECURITY.md": "y" },
    { "SECURITY.md": null },
    undefined,
    { "a.txt": "a" },
  ],
  "Ask for a changelog entry": [
    { "CHANGELOG.md": "1\n" },
    { "src/a.js": "a\n", "CHANGELOG.md": null },
    "src/a.js:1",
    { "src/a.js": "a\n", ".changeset/a.md": "2\n" },
  ],
  "Change a file and its companion together": [
    { "src/a.ts": "1\n", "src/a.test.ts": "1\n" },
    { "src/a.ts": "2\n" },
    "src/a.ts:1",
    { "src/a.ts": "2\n", "src/a.test.ts": "2\n", "src/b.test.ts": "b\n" },
  ],
  "Approve new dependencies": [
    { "policy/dependencies.txt": "# Ours\n- zod\n", "package.json": manifest({ old: "1" }) },
    { "package.json": manifest({ old: "1", evil: "1" }) },
    "package.json:4",
    { "package.json": manifest({ old: "2", zod: "4", "@acme/ui": "1" }) },
  ],
  "Give instruction files a budget": [
    { "CLAUDE.md": "a" },
    { "CLAUDE.md": "a".repeat(8001) },
    "CLAUDE.md:1",
    { "CLAUDE.md": "a".repeat(8000) },
  ],
  "Keep instruction files true": [
    { "CLAUDE.md": "# Notes\nRun `deploy/run.sh`.\n", "deploy/run.sh": "x" },
    { "deploy/run.sh": null },
    "CLAUDE.md:2",
    { "deploy/run.sh": "y" },
  ],
  "Run a tool on the changed files only": [
    { "old.sh": "fi\n" },
    { "new one.sh": "true\nfi\n" },
    "new one.sh:2",
    { "new one.sh": "true\n" },
  ],
  "Hold changes to your decision records": [
    { "docs/adr/0001-postgres.md": ADR },
    { "a.js": "useMongo();\n" },
    "a.js:1",
    { "a.js": "usePostgres();\n" },
  ],
  "Check before each commit": [{}, { "a.js": `${"<".repeat(7)} HEAD\n` }, "a.js:1", { "a.js": "a << 1\n" }],
};

test("every recipe has its story", () => {
  expect(recipes.map(([need]) => need)).toEqual(Object.keys(STORIES));
});

describe("through the action, with a breach and without", () => {
  /** One pull request that makes a change for every recipe. */
  async function checkAll(changeOf) {
    const cases = recipes.map(([name, constraint]) => {
      const [files, breach, , harmless] = STORIES[name];
      return { name, base: { "HARNESS.md": harness(constraint), ...files }, head: changeOf({ breach, harmless }) };
    });
    const claude = await startClaude(({ text }) => {
      const [, file] = /^=== (\S+)/m.exec(text);
      return text.includes("useMongo") ? violation({ file, quote: "useMongo();", decision: "0001" }) : pass();
    });
    const { base, head } = sideBySide(cases);
    return (await openPullRequest(base, head)).run({ "working-directory": ALL_CASES }, { claude });
  }
  let breached;
  let kept;
  beforeAll(async () => {
    breached = await checkAll(({ breach }) => breach);
    kept = await checkAll(({ harmless }) => harmless);
  });

  test.each(recipes)("%s", (need) => {
    const [, , place] = STORIES[need];
    const { folder, results } = caseIn(breached, need);
    const { status, type, findings, reason } = results.at(-1);
    expect({ status, reason }).toEqual(
      type === "agent"
        ? { status: "ADVISORY", reason: "" }
        : { status: "FAIL", reason: expect.stringMatching(/^exit code 1(23)?$/) },
    );
    expect(findings.map(({ file, line }) => `${file}:${line}`)[0]).toBe(place && `${folder}/${place}`);
    expect(caseIn(kept, need).results.at(-1).status).toBe("PASS");
  });
});

test("the starter harness lints clean, and each of its examples runs", async () => {
  const instructions = "## Security\n\nSee [the README](README.md).\n\n## Testing\n\n`npm run test`\n";
  const project = {
    "package.json": '{"scripts":{"test":"exit 0"}}',
    "README.md": "r",
    LICENSE: "l",
    "CHANGELOG.md": "c",
    "CLAUDE.md": instructions,
    "AGENTS.md": instructions,
    "src/a.js": "a",
    "src/a.test.js": "t",
    "docs/adr/0001-postgres.md": ADR,
  };
  const repo = branchRepo({}, { ...project, "HARNESS.md": readFileSync(join(ROOT, "templates/HARNESS.md")) });
  expect(await json(repo, ["lint"])).toMatchObject({ problems: [], declared: 11, enforced: 11 });
  expect(Object.values(statuses(await json(repo, [], (await startClaude()).env)))).toEqual(Array(11).fill("PASS"));
});
