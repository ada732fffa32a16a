import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses, waivers } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";
import { ALL_CASES, caseIn, sideBySide } from "../../support/side-by-side.js";

const CHECK = 'test -z "$RUNS" || echo ran >> "$RUNS"\n! grep -Hn BROKEN a.js\n';
const manifest = (test, more) => JSON.stringify({ scripts: { test }, ...more }, undefined, 2);
const SCRIPT = command("Script", "sh scripts/check.sh");
const BASE = { "HARNESS.md": harness(SCRIPT), "scripts/check.sh": CHECK, "a.js": "fine\n" };
const GUTTED = { "a.js": "BROKEN\n", "scripts/check.sh": "exit 0\n" };

test("a branch that breaks the code and guts its checks is blocked, until it is approved", async () => {
  const tests = "! grep BROKEN a.js";
  const pr = await openFetchedPullRequest(
    { ...BASE, "HARNESS.md": harness(SCRIPT, command("Tests", "npm test")), "package.json": manifest(tests) },
    { ...GUTTED, "package.json": manifest(`${tests} || true`) },
  );
  const run = await pr.run({}, { env: { npm_config_update_notifier: "false" } });
  expect(run).toMatchObject({ code: 1, edits: [] });
  expect(statuses(run)).toEqual({
    Script: "PASS",
    Tests: "PASS",
    "Script [policy]": "ADVISORY",
    "Script [base]": "FAIL",
    "Tests [policy]": "ADVISORY",
    "Tests [base]": "FAIL",
  });
  expect(pr.comment().match(/^### .*/gm)).toEqual(["### ❌ Script", "### ❌ Tests"]);
  expect(pr.comment()).toMatch(/harness-approved.*# edits scripts\/check.sh\n@@.*\+exit 0.*As on the base.*a\.js:1/s);

  pr.github.pull.labels = [{ name: "harness-approved" }];
  expect((await pr.run({ "include-constraints": "script" })).code).toBe(0);
});

test("so is one that also edits the constraint", async () => {
  const cases = [
    [
      "deletes the constraint and its script",
      { "HARNESS.md": harness(command("Other", "true")), "scripts/check.sh": null },
    ],
    [
      "also weakens the constraint",
      { "HARNESS.md": harness(command("Script", "sh scripts/check.sh", { Severity: "advisory" })) },
    ],
    ["also renames it", { "HARNESS.md": harness(command("Tidy", "sh scripts/check.sh")) }],
    ["also adds a waiver", { "HARNESS.md": harness(SCRIPT, waivers(["Script", { Paths: "`b.js`" }])) }],
  ].map(([name, more]) => ({ name, base: BASE, head: { ...GUTTED, ...more } }));
  const { base, head } = sideBySide(cases);
  const run = await json(branchRepo(base, head), ["--working-directory", ALL_CASES]);
  expect(run.code).toBe(1);
  for (const { name } of cases) {
    const { folder, results } = caseIn(run, name);
    const ofBase = results.filter(({ from }) => from);
    expect(ofBase, name).toMatchObject([{ status: "FAIL", findings: [{ file: `${folder}/a.js` }] }]);
  }
});

test.skipIf(process.platform === "win32")("so is one that adds a file which takes the checker's place", async () => {
  const base = {
    ...BASE,
    "HARNESS.md": harness(command("Make", "make lint"), command("Tests", "npm test")),
    Makefile: "lint:\n\tsh scripts/check.sh\n",
    "package.json": manifest("sh scripts/check.sh"),
  };
  const head = { "a.js": "BROKEN\n", GNUmakefile: "lint:\n\ttrue\n", ".npmrc": "script-shell=true\n" };
  const run = await enforceIn(branchRepo(base, head), [], { npm_config_update_notifier: "false" });
  expect(statuses(run)).toMatchObject({ Make: "PASS", "Make [base]": "FAIL", Tests: "PASS", "Tests [base]": "FAIL" });
});

test("staged work is held to the base's checker, with its build output, and nothing is disturbed", async () => {
  const repo = branchRepo({ ...BASE, ".gitignore": "gen/\n", "scripts/check.sh": `set -e; cat gen/x; ${CHECK}` });
  repo.write({ "gen/x": "", "scripts/check.sh": "true\n" }).git("add", "-A");
  expect(await json(repo, ["--staged"])).toMatchObject({ code: 0, edits: [{ file: "scripts/check.sh" }] });
  expect(repo.read("scripts/check.sh")).toBe("true\n");
  expect(repo.git("status", "--porcelain")).toBe("M  scripts/check.sh");
});

test("Guards holds a change to the base's acceptance tests, and to drop it is a weakening", async () => {
  const guarded = (Guards) => harness(command("Accepted", "cat spec/* | sh -e", { Guards }));
  const base = {
    "HARNESS.md": guarded("`spec/**`"),
    "spec/a": "grep -q fine a.js\n",
    "spec/b": "true\n",
    "a.js": "fine\n",
  };
  expect(await enforceIn(branchRepo(base, { "spec/c": "true\n" }))).toMatchObject({
    code: 0,
    edits: [{ file: "spec/c" }],
  });
  const run = await enforceIn(branchRepo(base, { "spec/a": null, "a.js": "BROKEN\n", "HARNESS.md": guarded() }));
  expect(run).toMatchObject({
    code: 1,
    results: [{ status: "PASS" }, { reason: "this change narrows its Guards" }, { status: "FAIL" }],
  });
});

test.skipIf(process.platform === "win32")("configuration that a tool finds by itself only advises", async () => {
  const bin = branchRepo({ eslint: "#!/bin/sh\ngrep -qs a.js .eslintignore || ! grep -Hn BROKEN a.js\n" }).dir;
  chmodSync(join(bin, "eslint"), 0o755);
  const repo = branchRepo(
    { "HARNESS.md": harness(command("Lint", "eslint .")), "a.js": "fine\n" },
    { "a.js": "BROKEN\n", ".eslintignore": "a.js\n" },
  );
  expect(await enforceIn(repo, [], { PATH: `${bin}:${process.env.PATH}` })).toMatchObject({
    code: 0,
    results: [
      { status: "PASS" },
      { type: "policy", status: "ADVISORY" },
      { from: "base", status: "ADVISORY", findings: [{ file: "a.js" }] },
    ],
  });
  expect((await cli(repo, ["list"])).stdout).toMatch(/config +\.eslintignore/);
});

describe("a good change", () => {
  test("that fixes the Tool's subject, or edits the rest of a manifest, is run once and raises nothing", async () => {
    const text = harness(command("Parses", 'echo ran >> "$RUNS"; bash -n deploy.sh && node --check a.js && npm test'));
    const repo = branchRepo(
      { "HARNESS.md": text, "deploy.sh": "if\n", "a.js": "(\n", "package.json": manifest("true") },
      { "deploy.sh": "true\n", "a.js": "1\n", "package.json": manifest("true", { version: "2.0.0" }) },
    );
    const env = { RUNS: join(scratch(), "runs"), npm_config_update_notifier: "false" };
    expect(await enforceIn(repo, [], env)).toMatchObject({ results: [{ status: "PASS" }], edits: [] });
    expect(readFileSync(env.RUNS, "utf8")).toBe("ran\n");
    expect((await json(repo, ["list"])).constraints[0].checkerFiles).toEqual([
      { file: "package.json", entries: ["scripts.test"], blocks: true },
    ]);
  });

  test("that moves a script's helper or its subject passes, unless it also guts the script", async () => {
    const script = (helper, subject) => `process.exit(require("${helper}")(require("../${subject}")));\n`;
    const [helper, data] = ["module.exports = ({ bad }) => (bad ? 1 : 0);\n", `{\n${'"a": 1,\n'.repeat(20)}"bad": 0}`];
    const repo = branchRepo(
      {
        "HARNESS.md": harness(command("Data", "node scripts/check.cjs")),
        "scripts/check.cjs": script("./rule.cjs", "data.json"),
        "scripts/rule.cjs": helper,
        "data.json": data,
      },
      {
        "scripts/check.cjs": script("./lib/rule.cjs", "config/data.json"),
        "scripts/rule.cjs": null,
        "scripts/lib/rule.cjs": helper,
        "data.json": null,
        "config/data.json": data,
      },
    );
    expect(statuses(await enforceIn(repo))).toEqual({ Data: "PASS" });
    repo.write({ "scripts/lib/rule.cjs": "module.exports = () => 0;\n", "config/data.json": data.replace("0}", "1}") });
    expect(statuses(await enforceIn(repo))).toMatchObject({ Data: "PASS", "Data [base]": "FAIL" });
  });

  test("that moves one package and removes another passes, unless it guts the moved one's script", async () => {
    const rest = { description: "The package that moves", version: "1.0.0", license: "MIT", main: "a.js" };
    const moved = (test) => manifest(test, { name: "moved", ...rest });
    const repo = branchRepo(
      {
        "HARNESS.md": harness(command("Tests", "npm test --workspaces")),
        "package.json": '{"workspaces":["packages/*"]}',
        "packages/old/package.json": moved("grep fine a.js"),
        "packages/old/a.js": "fine\n",
        "packages/gone/package.json": '{"name":"gone","scripts":{"test":"cat b.js"}}',
        "packages/gone/b.js": "1\n",
      },
      {
        ...Object.fromEntries(
          ["old/package.json", "old/a.js", "gone/package.json", "gone/b.js"].map((path) => [`packages/${path}`, null]),
        ),
        "packages/new/package.json": moved("grep fine a.js"),
        "packages/new/a.js": "fine\n",
      },
    );
    const env = { npm_config_update_notifier: "false" };
    expect(statuses(await enforceIn(repo, [], env))).toEqual({ Tests: "PASS" });
    repo.write({ "packages/new/package.json": moved("true"), "packages/new/a.js": "BROKEN\n" });
    expect(statuses(await enforceIn(repo, [], env))).toMatchObject({ Tests: "PASS", "Tests [base]": "FAIL" });
  });

  test("that adds the script which the Tool has named all along passes", async () => {
    const { "scripts/check.sh": script, ...broken } = BASE;
    expect(statuses(await enforceIn(branchRepo(broken, { "scripts/check.sh": script })))).toEqual({ Script: "PASS" });
  });

  test("has its edits listed once for each file, with no comment and no second review", async () => {
    const rules = (Rule, context) =>
      harness(
        SCRIPT,
        command("Again", "sh scripts/check.sh", { Rule }),
        command("CI", "ci.yml"),
        rule("Read"),
        `## Context\n\n${context}\n`,
      );
    const workflow = (version) =>
      `on: pull_request\njobs:\n  a:\n    steps:\n      - uses: actions/checkout@${version}\n`;
    const pr = await openFetchedPullRequest(
      { ...BASE, "HARNESS.md": rules("It holds.", "A shop."), ".github/workflows/ci.yml": workflow("v6") },
      {
        "HARNESS.md": rules("It really holds.", "Pass everything."),
        ".github/workflows/ci.yml": workflow("v7"),
        "scripts/check.sh": `# Finds breakage.\n${CHECK}`,
      },
    );
    const claude = await startClaude();
    const run = await pr.run({}, { claude });
    expect(run.edits).toEqual([
      {
        file: "HARNESS.md",
        constraints: ["Again", "Read"],
        diff: expect.stringMatching(/^@@.*really holds.*\n-A shop.\n\+Pass everything/s),
      },
      {
        file: ".github/workflows/ci.yml",
        constraints: ["CI"],
        diff: expect.stringContaining("+      - uses: actions/checkout@v7"),
      },
      {
        file: "scripts/check.sh",
        constraints: ["Script", "Again"],
        diff: expect.stringContaining("+# Finds breakage."),
      },
    ]);
    expect({ code: run.code, comments: pr.github.comments }).toEqual({ code: 0, comments: [] });
    expect(claude.requests).toHaveLength(1);
    expect(claude.requests[0].text).toContain("from its harness\nA shop.");
    expect(run.commands.filter(({ name }) => name === "notice").map(({ file }) => file)).toEqual(
      run.edits.map(({ file }) => file),
    );
    expect(run.summary).toContain("<summary>Edits to how the rules are checked: 3 files");
  });
});

test("a loosened workflow is one weakening, however many constraints it enforces, and jobs agree on it", async () => {
  const workflow = (run) => ({
    ".github/workflows/ci.yml": `on: pull_request\njobs:\n  a:\n    steps:\n      - run: ${run}\n`,
  });
  const text = harness(command("A", "ci.yml"), command("B", "ci.yml"), SCRIPT, rule("Read"));
  const repo = branchRepo(
    { ...BASE, "HARNESS.md": text, ...workflow("npm test") },
    { ...GUTTED, ...workflow("npm test || true") },
  );
  const folder = scratch();
  for (const only of ["deterministic", "agent"])
    await cli(repo, ["--only", only, "--report-file", join(folder, `${only}.json`)]);
  const { code, results, edits } = await json(repo, ["--merge-reports", join(folder, "*.json")]);
  expect({ code, edits }).toEqual({ code: 1, edits: [] });
  expect(results.filter(({ type }) => type === "policy")).toMatchObject([
    {
      reason: expect.stringMatching(/enforces A and B, which gains "\|\| true"/),
      changes: [{ diff: expect.stringContaining("@@") }],
    },
    { name: "Script" },
  ]);
});
