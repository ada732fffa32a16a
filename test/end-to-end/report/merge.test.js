import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { byRule, pass, startClaude, violation } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { intrusions } from "../../support/markdown.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, repoAt, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

/** Each command is its constraint's own, or an edit would be taken for a rename of another. */
const KINDS = [
  (name) => command(name, `true ${name}`),
  (name) => command(name, `echo change.txt:1: bad; false ${name}`),
  (name) => command(name, `false ${name}`, { Severity: "advisory" }),
  (name) => command(name, "none yet"),
  (name) => command(name, `true ${name}`, { Paths: "`nowhere/**`" }),
  (name) => command(name, `true ${name}`, { Enforcement: "unverified" }),
  (name) => command(name, `true ${name}`, { Enforcement: "deterministic + agent" }),
  (name) => command(name, `true ${name}`, { Scope: "often" }),
  (name) => rule(name),
];

const constraint = fc.record({
  name: fc.nat(60),
  before: fc.nat(KINDS.length - 1),
  after: fc.option(fc.nat(KINDS.length - 1), { freq: 2 }),
  isKept: fc.boolean(),
});

/** A change that edits a harness of generated constraints, some of which share a name. */
function editedHarness(size, seed) {
  const constraints = fc.sample(constraint, { numRuns: size, seed });
  const textOf = (kindOf) =>
    harness(command("Always", "true"), ...constraints.flatMap((each) => KINDS[kindOf(each)]?.(`C${each.name}`) ?? []));
  return branchRepo(
    { "HARNESS.md": textOf(({ before }) => before) },
    { "HARNESS.md": textOf(({ before, after, isKept }) => (isKept ? before : after)), "change.txt": "1\n" },
  );
}

const shards = (total, ...args) =>
  Array.from({ length: total }, (_, index) => ["--shard", `${index + 1}/${total}`, ...args]);

test.each([
  { sharding: "one shard", jobs: shards(1), size: 3, seed: 1, failOn: "failure", code: 0 },
  // In this one nothing fails, and one constraint is not checked.
  { sharding: "more shards than are needed", jobs: shards(4), size: 3, seed: 6, failOn: "skip", code: 1 },
  { sharding: "three shards", jobs: shards(3), size: 50, seed: 3, failOn: "failure", code: 1 },
  {
    sharding: "the shards of the commands and of the review",
    jobs: [...shards(3, "--only", "deterministic"), ...shards(2, "--only", "agent")],
    size: 50,
    seed: 5,
    failOn: "skip",
    code: 1,
  },
])("merging $sharding equals one whole run", async ({ jobs, size, seed, failOn, code }) => {
  const claude = await startClaude(() =>
    byRule((name) => (/[135]$/.test(name) ? violation({ message: name }) : pass())),
  );
  const essence = ({ code, result, base, head, results, problems, settings }) => ({
    code,
    result,
    base,
    head,
    problems,
    settings,
    results: results.map(({ durationMs, ...rest }) => rest),
  });
  const [repo, folder] = [editedHarness(size, seed), scratch()];
  const check = (...args) => enforceIn(repo, ["--fail-on", failOn, "--cache-dir", scratch(), ...args], claude.env);
  for (const [index, args] of jobs.entries()) {
    const { code, ...report } = await check(...args);
    writeFileSync(join(folder, `${index}.json`), JSON.stringify(report));
  }
  const [merged, whole] = [await json(repo, ["--merge-reports", `${folder}/*.json`]), await check()];
  expect(essence(merged)).toEqual(essence(whole));
  expect(merged.code).toBe(code);
  expect(merged.usage.requests + whole.usage.requests).toBe(claude.requests.length);
});

test("a constraint stays in its shard when others are added", async () => {
  const names = ["A", "B", "C", "D", "E", "F"];
  const shareOf = async (all) =>
    statuses(
      await json(branchRepo({ "HARNESS.md": harness(...all.map((name) => command(name, "true"))) }), [
        "--shard",
        "1/2",
      ]),
    );
  const share = await shareOf(names);
  expect(new Set(Object.values(share))).toEqual(new Set(["PASS", "N/A"]));
  expect(await shareOf(["New", ...names.toReversed()])).toMatchObject(share);
});

describe("with the reports of a pull request", () => {
  let pr;
  const made = {};
  beforeAll(async () => {
    pr = await openFetchedPullRequest({
      "HARNESS.md": harness(command("A", "true"), command("B", "true"), command("C", "true"), rule("R")),
    });
    const inputs = {
      one: { shard: "1/2" },
      two: { shard: "2/2" },
      third: { shard: "2/3" },
      commands: { only: "deterministic" },
      review: { only: "agent" },
      broken: { jobs: "x" },
    };
    for (const [name, each] of Object.entries(inputs))
      made[name] = (await pr.run({ ...each, "comment-mode": "never" })).report;
  }, 120_000);

  function folderWith(reports) {
    const textOf = (report) => (typeof report === "string" ? report : JSON.stringify(report));
    return repoAt(scratch()).write(Object.fromEntries(reports.map((each, index) => [`${index}.json`, textOf(each)])));
  }

  function merge(reports, inputs = {}, options = {}) {
    return pr.run({ "merge-reports": "*.json", ...inputs }, { clone: folderWith(reports), ...options });
  }

  test("a merge needs no checkout, and posts the one comment", async () => {
    expect(statuses(await merge([made.one, made.two]))).toEqual({ A: "PASS", B: "PASS", C: "PASS", R: "SKIP" });
    expect(pr.github.comments).toMatchObject([{ body: expect.stringContaining("1 not checked, 3 passed") }]);
    expect((await merge([made.commands], { only: "deterministic" })).code).toBe(0);
  });

  test.each([
    ["none", () => [], "matches no file"],
    ["a missing shard", () => [made.one], "shard 2/2 is missing"],
    ["a missing half", () => [made.review], "deterministic constraints is missing"],
    ["the other missing half", () => [made.commands], "agent constraints is missing"],
    ["a repeated one", () => [made.one, made.two, made.two], "repeated"],
    ["two shardings", () => [made.one, made.third], "different shardings"],
    ["another commit's", () => [made.one, { ...made.two, head: "a".repeat(40) }], "foreign"],
    ["another base's", () => [made.one, { ...made.two, base: "a".repeat(40) }], "another base"],
    [
      "another policy's",
      () => [made.review, { ...made.commands, settings: { ...made.commands.settings, policy: "head" } }],
      "another policy",
    ],
    ["a failed run's", () => [made.one, made.broken], "could not be made"],
    [
      "one with a result cut out",
      () => [made.review, { ...made.commands, results: made.commands.results.slice(1) }],
      'result of "A" is missing',
    ],
    ["a later version's", () => [{ ...made.one, version: 2 }], "not valid at version"],
    ["one that is not JSON", () => ["{"], "cannot be read"],
  ])("%s is an error, never a pass", async (_, reports, message) => {
    const run = await json(folderWith(reports()), ["--merge-reports", "*.json", "--fail-on", "never"]);
    expect(run).toMatchObject({ code: 2, error: expect.stringContaining(message) });
  });

  test("so are reports that are all of another commit than the event's", async () => {
    const reports = [made.one, made.two].map((report) => ({ ...report, head: "a".repeat(40) }));
    const run = await merge(reports, { "fail-on": "never" });
    expect(run).toMatchObject({ code: 2, error: expect.stringContaining("foreign") });
  });

  test("after a fork's run, a constraint that the base has gained since is SKIP", async () => {
    const older = { ...made.commands, base: "a".repeat(40), results: made.commands.results.slice(1) };
    const { head } = pr.github.pull;
    const payload = { workflow_run: { head_sha: head.sha, head_branch: head.ref, head_repository: head.repo } };
    expect(statuses(await merge([made.review, older], {}, { eventName: "workflow_run", payload }))).toMatchObject({
      A: "SKIP",
      B: "PASS",
    });
  });

  test("a report's own verdict, and its word outside its kind, count for nothing; its text stays text", async () => {
    const hostile = "</details><img src=x> [a](http://evil.invalid) @everyone\n```\n::add-mask::x";
    const forged = structuredClone(made.commands);
    const findings = [{ file: `../../${hostile}`, line: 1, message: hostile }];
    Object.assign(forged.results[0], {
      status: "FAIL",
      reason: hostile,
      output: hostile,
      reproduce: hostile,
      findings,
    });
    Object.assign(forged.results[3], { status: "PASS", leftOutBy: undefined });
    const run = await merge([
      { ...forged, result: "pass", number: 99, problems: [{ severity: "error", message: hostile }] },
      made.review,
    ]);
    expect({ code: run.code, review: statuses(run).R }).toEqual({ code: 1, review: "SKIP" });
    expect(intrusions(pr.comment(), pr.github.url)).toEqual([]);
    expect(run.commands.filter(({ name }) => name === "add-mask")).toEqual([]);
  });
});

test("a report past the limit is refused by name", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "big.json"), "");
  truncateSync(join(folder, "big.json"), 33 * 2 ** 20);
  expect(await cli({ dir: folder }, ["--merge-reports", "*.json"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("limit of 32 MiB"),
  });
});

test("a stored report of format version 1 opens whole", async () => {
  const file = new URL("../../fixtures/report-v1.json", import.meta.url);
  const dir = repoAt(scratch()).write({ "report.json": readFileSync(file) });
  expect(JSON.parse((await cli(dir, ["--merge-reports", "report.json", "--format", "json"])).stdout)).toEqual(
    JSON.parse(readFileSync(file, "utf8")),
  );
});
