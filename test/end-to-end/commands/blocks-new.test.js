import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { command, harness, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, numberedLines, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const LINT = 'test -z "$RUNS" || echo ran >> "$RUNS"; ! grep -rn -f banned.txt src\n';
const OLD = numberedLines(1200, "var old");
const BASE = { "lint.sh": LINT, "banned.txt": "var \n", "src/a.js": OLD, "src/z.js": "fine\n" };
const lint = (fields) => ({ "HARNESS.md": harness(command("Lint", "sh lint.sh", fields)) });

test("old faults pass however they move, one new fault blocks alone, and the base runs once", async () => {
  const repo = branchRepo(
    { ...BASE, ...lint({ Blocks: "new" }) },
    { "src/a.js": null, "src/b.js": `// A note\n${OLD}` },
  );
  const env = { RUNS: join(scratch(), "runs") };
  expect(await json(repo, [], env)).toMatchObject({
    code: 0,
    results: [{ status: "PASS", oldFindings: 1200, findings: [] }],
  });

  repo.write({ "src/z.js": "fine\nvar old 7\n" });
  const [result] = (await json(repo, [], env)).results;
  expect(result).toMatchObject({
    status: "FAIL",
    oldFindings: 1200,
    findings: [{ file: "src/z.js", line: 2, changed: "line" }],
  });
  expect(readFileSync(env.RUNS, "utf8")).toBe("ran\n".repeat(3));

  repo.write({ "src/b.js": "", "src/z.js": "" });
  expect((await json(repo, [], env)).results).toMatchObject([{ status: "PASS", reason: "" }]);
  expect(readFileSync(env.RUNS, "utf8")).toBe("ran\n".repeat(4));
  expect(repo.git("worktree", "list").split("\n")).toHaveLength(1);
});

test("the change that adopts a rule sees the old faults as old, but not one in its own checker", async () => {
  const scripts = command("Scripts", "sh lint.sh; ! grep -Hn TODO *.sh", { Blocks: "new" });
  const head = {
    "HARNESS.md": harness(command("Lint", "sh lint.sh", { Blocks: "new" }), scripts),
    "banned.txt": "var \n",
    "lint.sh": `${LINT}# TODO\n`,
  };
  const run = await enforceIn(branchRepo({ ...BASE, "banned.txt": "never\n", "other.sh": "# TODO\n" }, head));
  expect(run.results).toMatchObject([
    { status: "PASS", oldFindings: 1200 },
    { status: "FAIL", findings: [{ file: "lint.sh" }] },
  ]);
});

test("where the comparison could mislead, it fails and says why", async () => {
  const OLD_FAULT = "echo src/a.js:1: bad;";
  const cases = {
    "no finding names a file": "echo broken; false",
    "left findings out": `${OLD_FAULT} echo 'too many errors'; false`,
    "the base passes": `test ! -e change.txt || { ${OLD_FAULT} false; }`,
    "on the base its exit code is 3": `${OLD_FAULT} test -e change.txt && exit 1; exit 3`,
    "cannot be run on the base (tool not found": `${OLD_FAULT} test -e change.txt || absent-tool; false`,
    "it runs several tools": "node a.js && node b.js",
    "timed out": `${OLD_FAULT} sleep 20`,
  };
  const constraints = Object.entries(cases).map(([reason, tool], index) =>
    command(`C${index}`, tool, { Blocks: "new", Timeout: reason === "timed out" ? "200ms" : undefined }),
  );
  const base = {
    ...BASE,
    "a.js": "console.log('src/a.js:1: bad'); process.exit(1)",
    "b.js": "",
    "HARNESS.md": harness(...constraints),
  };
  const { results } = await enforceIn(branchRepo(base));
  expect(results).toMatchObject(
    Object.keys(cases).map((reason) => ({ status: "FAIL", reason: expect.stringContaining(reason) })),
  );
});

test("an old syntax error in a file that the change edits is no PASS", async () => {
  const tool = (file) => `echo '${file}:1:1: E999 SyntaxError'; false`;
  const text = harness(...["edited.py", "other.py"].map((file) => command(file, tool(file), { Blocks: "new" })));
  const repo = branchRepo(
    { "HARNESS.md": text, "edited.py": "(\n", "other.py": "(\n" },
    { "edited.py": "(\neval(x)\n" },
  );
  expect((await enforceIn(repo)).results).toMatchObject([
    { status: "SKIP", reason: expect.stringContaining("an old syntax error keeps it from checking the edits") },
    { status: "PASS", oldFindings: 1 },
  ]);
});

test("an assert on the diff is never excused by the base", async () => {
  const text = harness(command("No var", "auto-enforcer assert no-match 'var '", { Blocks: "new" }));
  expect(statuses(await enforceIn(branchRepo({ ...BASE, "HARNESS.md": text }, { "src/z.js": "var a\n" })))).toEqual({
    "No var": "FAIL",
  });
});

test("to set it is a weakening", async () => {
  const run = await enforceIn(branchRepo({ ...BASE, ...lint() }, lint({ Blocks: "new" })));
  expect(statuses(run)).toEqual({ Lint: "PASS", "Lint [policy]": "ADVISORY", "Lint [base]": "FAIL" });
});

test("the change's own findings come first, under every cap", async () => {
  const pr = await openFetchedPullRequest(
    { ...BASE, ...lint(), "src/z.js": "var older\n" },
    { "src/z.js": "var older\nvar fresh\n" },
  );
  const { results, commands, stdout } = await pr.run();
  expect(results[0]).toMatchObject({
    moreFindings: 202,
    findingCounts: { onChangedLines: 1, inChangedFiles: 1, elsewhere: 1200 },
  });
  const firstPlaces = (list) => list.slice(0, 3).map(({ file, line }) => `${file}:${line}`);
  for (const list of [results[0].findings, commands.filter(({ name }) => name === "error")])
    expect(firstPlaces(list)).toEqual(["src/z.js:2", "src/z.js:1", "src/a.js:1"]);
  for (const text of [pr.comment(), stdout])
    expect(text).toContain("1 on changed lines, 1 more in changed files, 1,200 elsewhere");
});

test("if no finding is in a changed file, the report names the field, and the terminal keeps the tail", async () => {
  const { stdout } = await cli(
    branchRepo({ ...BASE, ...lint(), "lint.sh": "grep -rn var src; echo 1200 problems; false" }),
  );
  expect(stdout).toMatch(/│ 1200 problems.*no finding is in a changed file.*`Blocks: new`/s);
});

test("a report on one long line is read whole, and cut in the log", async () => {
  const messages = Array.from({ length: 3000 }, (_, index) => ({ line: index + 1, severity: 2, message: "Bad" }));
  const repo = branchRepo({
    "HARNESS.md": harness(command("Lint", "cat out.json; false")),
    "packages/web/a.js": numberedLines(5),
    "out.json": JSON.stringify([{ filePath: "web/a.js", messages }]),
  });
  const { results, stderr } = await json(repo);
  expect(results[0].findings[0]).toEqual({ file: "packages/web/a.js", line: 1, message: "Bad", quote: "line 1" });
  expect(results[0].moreFindings).toBe(2000);
  expect(stderr.length).toBeLessThan(70_000);
});

test("an old fault in one crate excuses nothing in a crate that cargo did not come to", async () => {
  const tool = "echo a/src/lib.rs:1:1: error: unused; echo 'error: could not compile a (lib)'; false";
  const base = { "HARNESS.md": harness(command("Lint", tool, { Blocks: "new" })), "a/src/lib.rs": "fn x() {}\n" };
  const repo = branchRepo(base, { "a/src/more.rs": "\n" });
  expect(statuses(await enforceIn(repo))).toEqual({ Lint: "PASS" });
  repo.write({ "b/src/lib.rs": "broken\n" });
  expect((await enforceIn(repo)).results).toMatchObject([
    { status: "FAIL", reason: expect.stringContaining("b/src/lib.rs") },
  ]);
});

test("old faults stay old when their folder is renamed and the script follows, and a copy is still new", async () => {
  const moved = { "src/a.js": null, "src/z.js": null, "lib/a.js": OLD, "lib/z.js": "fine\n" };
  const repo = branchRepo({ ...BASE, ...lint({ Blocks: "new" }) }, { ...moved, "lint.sh": LINT.replace("src", "lib") });
  expect((await enforceIn(repo)).results).toMatchObject([{ status: "PASS", oldFindings: 1200 }]);
  repo.write({ "lib/b.js": "var old 7\n" });
  expect((await enforceIn(repo)).results).toMatchObject([{ status: "FAIL", findings: [{ file: "lib/b.js" }] }]);
});

test("a lower exit code is no obstacle once a finding is fixed, and a new line in unknown words is no PASS", async () => {
  const counts = "grep -rn var src; exit $(grep -r var src | wc -l)";
  const words = 'grep -rn var src; test -e LICENSE || echo "LICENSE is missing"; false';
  const text = harness(command("Counts", counts, { Blocks: "new" }), command("Words", words, { Blocks: "new" }));
  const base = { "HARNESS.md": text, "src/a.js": "var a\nvar b\n", LICENSE: "" };
  expect((await enforceIn(branchRepo(base, { "src/a.js": "var b\n", LICENSE: null }))).results).toMatchObject([
    { status: "PASS", oldFindings: 1 },
    { status: "SKIP", reason: expect.stringContaining('"LICENSE is missing"') },
  ]);
});

test("when the packages change, only a Setup proves a finding old, and it runs once", async () => {
  const log = join(scratch(), "log");
  const lint = "! grep -rn -f node_modules/removed src";
  const setup = (text, more) => ({ Blocks: "new", Setup: `\`${text}\``, ...more });
  const repo = branchRepo(
    {
      "HARNESS.md": harness(
        command("Borrows", lint, { Blocks: "new" }),
        command("Installs", lint, setup(`mkdir node_modules && echo old | tee -a ${log} > node_modules/removed`)),
        command("Fails", lint, setup("false")),
        command("Hangs", lint, setup("sleep 60", { Timeout: "2s" })),
      ),
      ".gitignore": "node_modules\n",
      "package.json": '{"dependencies":{"money":"1"}}',
      "src/a.js": "old\nformat\n",
    },
    { "package.json": '{"dependencies":{"money":"2"}}' },
  );
  repo.write({ "node_modules/removed": "old\nformat\n" });
  expect((await json(repo)).results).toMatchObject([
    { status: "SKIP", reason: expect.stringMatching(/package.json.*Setup/) },
    { status: "FAIL", oldFindings: 1, findings: [{ line: 2 }] },
    { status: "FAIL", reason: expect.stringContaining("Setup failed (exit code 1)") },
    { status: "FAIL", reason: expect.stringContaining("Setup timed out") },
  ]);
  repo.write({ "node_modules/removed": "old\n", "src/b.js": "old\n" });
  expect((await json(repo, ["--include-constraints", "borrows,installs"])).results.slice(0, 2)).toMatchObject([
    { status: "FAIL", findings: [{ file: "src/b.js" }] },
    { status: "FAIL", findings: [{ file: "src/b.js" }] },
  ]);
  expect(readFileSync(log, "utf8")).toBe("old\n");
});

test("a checker that prints its own name can be renamed beside an old finding", async () => {
  const files = (script) => ({
    [script]: "! grep -rn BAD src\n",
    "run.sh": `echo "> sh ${script}"; sh ${script}\n`,
  });
  const base = { ...files("scripts/lint.sh"), "src/a.js": "BAD\n" };
  const repo = branchRepo(
    { ...base, "HARNESS.md": harness(command("Lint", "sh run.sh", { Blocks: "new" })) },
    { "scripts/lint.sh": null, ...files("scripts/check.sh") },
  );
  expect(await enforceIn(repo, ["--fail-on", "skip"])).toMatchObject({ code: 0, results: [{ status: "PASS" }] });
});
