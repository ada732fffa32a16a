import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readHarness } from "../../../src/harness/read-harness.ts";
import { command, harness, section, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const read = (text) => readHarness(Buffer.from(text), "HARNESS.md", "2027-03-31");

describe("constraints of other scopes", () => {
  const files = {
    "HARNESS.md": harness(
      command("Builds", "true"),
      command("No keys", "false", { Scope: "commit" }),
      command("Both", "true", { Scope: "commit + pr" }),
      command("Audit", "true", { Scope: "weekly" }),
    ),
  };
  const LINE = "Not run at scope pr: No keys (commit); Audit (weekly).";

  test("are named in one line, which calls for no comment", async () => {
    const pr = await openFetchedPullRequest(files);
    const run = await pr.run();
    expect(run).toMatchObject({ code: 0, notes: [LINE], problems: [] });
    expect(pr.comment()).toBeUndefined();
    expect(run.summary).toMatch(/All clear[\s\S]*No keys/);
  });

  test("are named once after a merge", async () => {
    const [repo, folder] = [branchRepo(files), scratch()];
    for (const index of [1, 2])
      await cli(repo, ["--shard", `${index}/2`, "--report-file", join(folder, `${index}.json`)]);
    const { stdout } = await cli(repo, ["--merge-reports", join(folder, "*.json")]);
    expect(stdout.split("\n").filter((line) => line.includes("No keys"))).toEqual([LINE]);
  });

  test("run, each once, when scope is a list", async () => {
    const repo = branchRepo(files);
    const run = await json(repo, ["--scope", "PR, commit"]);
    expect(run.results).toMatchObject([
      { name: "Builds", status: "PASS" },
      { name: "No keys", status: "FAIL" },
      { name: "Both", status: "PASS" },
    ]);
    expect(run.settings.scope).toBe("commit,pr");
    expect((await json(repo, ["--scope", "pr", "--scope", "commit,weekly"])).notes).toBeUndefined();
    expect(await json(repo, ["--scope", "pr,often"])).toMatchObject({ code: 2 });
  });
});

test("lint and a weekly run say that Garbage Collection is not run", async () => {
  const entries = `## Garbage Collection\n\n${section("Sweep", { Frequency: "weekly", Tool: "`false`" })}`;
  const repo = branchRepo({ "HARNESS.md": harness(command("Builds", "true"), entries) });
  const said = { code: 0, stdout: expect.stringContaining("Garbage Collection entries of HARNESS.md are not run") };
  expect(await cli(repo, ["lint"])).toMatchObject(said);
  expect(await cli(repo, ["--scope", "weekly"])).toMatchObject(said);
  expect((await json(repo)).notes).toBeUndefined();
  expect(read(harness(command("A", "true"), "## Garbage Collection\n\n<!-- Later. -->")).garbageNote).toBeUndefined();
});

describe("a Constraints section that is not filled in yet", () => {
  test("is a warning, and exit 2 under fail-on: skip", async () => {
    const repo = branchRepo({ "HARNESS.md": harness("<!-- Later. -->") });
    expect(await json(repo)).toMatchObject({ code: 0, problems: [{ severity: "warning", line: 3 }] });
    expect(await json(repo, ["--fail-on", "skip"])).toMatchObject({ code: 2 });
  });

  test("is no way to drop the base's constraints", async () => {
    const repo = branchRepo({ "HARNESS.md": harness(command("A", "false")) }, { "HARNESS.md": harness("TBD") });
    expect(statuses(await json(repo))).toEqual({ "A [policy]": "ADVISORY", "A [base]": "FAIL" });
  });
});

test("an unverified constraint needs no Scope that is known", async () => {
  const declared = (name, Scope) => command(name, "", { Enforcement: "unverified", Tool: "none yet", Scope });
  const run = await json(branchRepo({ "HARNESS.md": harness(declared("A", "release"), declared("B", undefined)) }));
  expect(statuses(run)).toEqual({ A: "UNVERIFIED", B: "UNVERIFIED" });
  expect(run.problems).toEqual([]);
});

test("a command that stands in a remark is named by check, list and lint", async () => {
  const Tool = "`true` for style and `npm test` for behaviour";
  const repo = branchRepo({ "HARNESS.md": harness(command("Both", "", { Tool })) });
  for (const name of ["check", "list", "lint"])
    expect((await cli(repo, [name])).stdout, name).toMatch(/npm test(` |, which )stands in a remark/);
});

test("the change that mends an unreadable harness can pass, and says that weakening was not looked for", async () => {
  const text = harness(command("Builds", "true"));
  const run = await enforceIn(
    branchRepo({ "HARNESS.md": `${text}\n${"x".repeat(200_000)}\n` }, { "HARNESS.md": text }),
  );
  expect(run).toMatchObject({
    code: 0,
    results: [{ status: "PASS" }],
    problems: [{ message: expect.stringContaining("weakening was not looked for") }],
  });
});
