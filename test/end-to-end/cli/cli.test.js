import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { beforeAll, describe, expect, test } from "vitest";
import { AGENTS } from "../../../src/model/coding-agents.ts";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { branchRepo, emptyRepo, scratch } from "../../support/repo.js";
import { CLI, cli, json, ROOT, start } from "../../support/run.js";

const THREE = harness(
  command("No secrets in source", "true"),
  command("Tests pass", "true"),
  command("Lint, strictly", "true"),
);

test("list shows the reading, also outside a repository", async () => {
  const repo = emptyRepo().write({
    "HARNESS.md": harness(command("Tests pass", "npm test", { Scope: "commit + pr" })),
  });
  expect(await json({ dir: scratch() }, ["list", "--harness", join(repo.dir, "HARNESS.md")])).toMatchObject({
    code: 0,
    constraints: [{ id: "tests-pass" }],
  });
  expect(await json(repo, ["list"])).toMatchObject({
    version: 1,
    problems: [],
    constraints: [
      {
        name: "Tests pass",
        id: "tests-pass",
        file: "HARNESS.md",
        line: 5,
        rule: "The command passes.",
        enforcement: ["deterministic"],
        scopes: ["commit", "pr"],
        commands: ["npm test"],
        workflows: [],
      },
    ],
  });
  expect((await cli(repo, ["list"])).stdout).toMatch(/Tests pass \(tests-pass, HARNESS.md:5\)[\s\S]*runs +npm test/);
});

test("--plan runs and sends nothing, and estimates the cost", async () => {
  const claude = await startClaude();
  const repo = branchRepo({ "HARNESS.md": harness(command("Runs", "touch ran"), rule("One"), rule("Two")) });
  const run = await json(repo, ["--plan", "--fail-on", "skip"], claude.env);
  expect(run).toMatchObject({ code: 0, usage: { requests: 0 }, estimate: { requests: 1, model: "claude-opus-5-5" } });
  expect(run.estimate.costUsd).toBeGreaterThan(0);
  expect(run.results.every(({ planned, status }) => planned && status === "SKIP")).toBe(true);
  expect({ requests: claude.requests, hasRun: existsSync(join(repo.dir, "ran")) }).toEqual({
    requests: [],
    hasRun: false,
  });
  expect((await cli(repo, ["--plan"])).stdout).toMatch(
    /WOULD RUN +Runs +deterministic +touch ran[\s\S]*Estimate for claude-opus-5-5: 1 request/,
  );
});

describe("choosing constraints", () => {
  test("by name or part of an id, with a flag winning over its variable", async () => {
    const repo = branchRepo({ "HARNESS.md": THREE });
    const env = { INCLUDE_CONSTRAINTS: "no-secrets, Lint, strictly", EXCLUDE_CONSTRAINTS: "lint" };
    const noneRun = { "No secrets in source": "N/A", "Tests pass": "N/A", "Lint, strictly": "N/A" };
    expect(statuses(await json(repo, [], env))).toEqual({ ...noneRun, "No secrets in source": "PASS" });
    const byFlag = await json(repo, ["--include-constraints", "Tests pass"], env);
    expect(statuses(byFlag)).toEqual({ ...noneRun, "Tests pass": "PASS" });
  });

  test("an entry that matches nothing is a problem, and a list that matches nothing is exit 2", async () => {
    const repo = branchRepo({ "HARNESS.md": THREE });
    const run = await json(repo, ["--include-constraints", "tests,typo", "--exclude-constraints", "other"]);
    expect(run).toMatchObject({
      code: 0,
      problems: [{ severity: "error", message: expect.stringContaining('"typo"') }, { severity: "warning" }],
    });
    expect(await json(repo, ["--include-constraints", "typo"])).toMatchObject({ code: 2, result: "error" });
  });
});

describe("a bad flag", () => {
  let repo;
  beforeAll(() => {
    repo = branchRepo({ "HARNESS.md": THREE });
  });

  test.each([
    [["--timeout", "90"], 'timeout cannot be "90". Use a time with its unit'],
    [["--fail-on", "skp"], 'Did you mean "skip"?'],
    [["--shard", "5/4"], 'shard cannot be "5/4"'],
    [["--jobs", "0"], "a whole number above 0"],
    [["--max-cost", "free"], "US dollars"],
    [["--harness", "OTHER.md"], "OTHER.md does not exist"],
    [["--working-directory", "nowhere"], "Correct working-directory"],
    [["--report-file", "HARNESS.md/x"], "Cannot write"],
    [["--staged", "--head", "main"], "cannot be used with"],
    [["--fromat", "json"], "unknown option"],
    [["lnit"], "no such command"],
  ])("%j is exit 2, with its cause", async (args, message) => {
    expect(await cli(repo, args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });
});

test("no harness is a warning, and a harness with no constraint is exit 2", async () => {
  expect(await json(branchRepo({ "a.txt": "a" }))).toMatchObject({
    code: 0,
    results: [],
    problems: [{ severity: "warning", message: expect.stringContaining("nothing was checked") }],
  });
  expect(await json(branchRepo({ "HARNESS.md": "## Constraints\n\nBe good.\n" }))).toMatchObject({
    code: 2,
    error: expect.stringMatching(/HARNESS.md:1.*no constraint/),
  });
});

describe("formats", () => {
  const failing = (padding = "") =>
    branchRepo(
      {
        "HARNESS.md": harness(
          command("No TODO", "! grep -Hn TODO 'my file.js'"),
          command("Fails", "false"),
          rule("No key"),
        ),
      },
      { "my file.js": `${padding}TODO {a} [b]\nTODO {a} [b]\n` },
    );

  test("text is plain when piped, and Markdown is the comment", async () => {
    const repo = failing();
    const { stdout, stderr } = await cli(repo);
    expect(stdout).toMatch(/my file.js:1: TODO[\s\S]*Blocked. 2 failed, 1 not checked/);
    expect(stdout + stderr).not.toContain("\u001b");
    expect((await cli(repo, ["--format", "markdown"])).stdout).toMatch(/^## Auto-Enforcer Results\n\n❌ \*\*Blocked/);
  });

  test.skipIf(process.platform !== "linux")(
    "a terminal gets live progress, and colour unless NO_COLOR is set",
    async () => {
      const onTerminal = (env) =>
        start("script", ["-qec", `"${process.execPath}" "${CLI}"`, "/dev/null"], {
          cwd: failing().dir,
          env: { TERM: "xterm", ...env },
        });
      const [coloured, plain] = [(await onTerminal({})).stdout, (await onTerminal({ NO_COLOR: "1" })).stdout];
      expect(coloured).toContain("\u001b[31mFAIL");
      expect(plain).toContain("No TODO (0 done)");
      expect(plain.replaceAll("\u001b[2K", "")).not.toContain("\u001b");
    },
  );

  test("SARIF is valid against the schema, and its fingerprints outlast a move", async () => {
    const schema = JSON.parse(
      readFileSync(join(ROOT, "node_modules/@microsoft/sarif-multitool-ts/assets/sarif-2.1.0.schema.json"), "utf8"),
    );
    const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(schema);
    const file = join(scratch(), "out.sarif");
    const sarif = JSON.parse((await cli(failing(), ["--format", "sarif"])).stdout);
    await cli(failing("\n\n"), ["--sarif-file", file]);
    const ofError = JSON.parse((await cli(failing(), ["--format", "sarif", "--base", "nope"])).stdout);
    for (const log of [sarif, ofError]) expect(validate(log) || validate.errors).toBe(true);
    expect(ofError.runs[0].invocations[0].executionSuccessful).toBe(false);

    const { results } = sarif.runs[0];
    expect(results.map(({ ruleId, level }) => `${ruleId} ${level}`)).toEqual([
      "no-todo error",
      "no-todo error",
      "fails error",
      "no-key warning",
    ]);
    expect(results[1].locations[0].physicalLocation).toMatchObject({
      artifactLocation: { uri: "my%20file.js" },
      region: { startLine: 2 },
    });
    const fingerprints = (log) =>
      log.runs[0].results.map(({ partialFingerprints }) => partialFingerprints.primaryLocationLineHash);
    expect(new Set(fingerprints(sarif)).size).toBe(4);
    expect(fingerprints(JSON.parse(readFileSync(file, "utf8")))).toEqual(fingerprints(sarif));
  });

  test("gitlab is a Code Quality report", async () => {
    const [first] = JSON.parse((await cli(failing(), ["--format", "gitlab"])).stdout);
    expect(first).toEqual({
      description: "No TODO: TODO {a} [b]",
      check_name: "no-todo",
      severity: "blocker",
      fingerprint: expect.stringMatching(/^\w{32}$/),
      location: { path: "my file.js", lines: { begin: 1 } },
    });
  });
});

test("the help of init names each coding agent", async () => {
  const { stdout } = await cli(emptyRepo(), ["init", "--help"]);
  for (const name of Object.keys(AGENTS)) expect(stdout).toContain(name);
});

test("a change with no files says so, and only check takes a glob", async () => {
  const repo = branchRepo({ "HARNESS.md": harness(command("Passes", "true")) }, { "a.txt": "a\n" });
  expect((await json(repo, ["--base", "HEAD"])).notes).toEqual([expect.stringMatching(/^No file differs/)]);
  expect((await json(repo)).notes).toBeUndefined();
  expect((await cli(repo, ["lint", "--working-directory", "packages/*"])).stderr).toMatch(/only check and the action/);
});
