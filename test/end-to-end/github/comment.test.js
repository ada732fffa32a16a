import { expect, test } from "vitest";
import { startClaude, violation } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { intrusions, statusCells } from "../../support/markdown.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { numberedLines } from "../../support/repo.js";
import { json } from "../../support/run.js";

const HARNESS = harness(
  command("Passes", "true"),
  command("No TODO", "! grep -Hn TODO a.js", { Rule: "No TODO is left.", Why: "Nobody comes back." }),
);
const failing = () =>
  openFetchedPullRequest({ "HARNESS.md": HARNESS, "a.js": "fine\n" }, { "a.js": "fine\n// TODO\n" });
const passing = () => openFetchedPullRequest({ "HARNESS.md": HARNESS, "a.js": "fine\n" });
const writes = ({ github }) =>
  github.calls.filter((call) => /^(POST|PATCH|DELETE) \/repos/.test(call)).map((call) => call.split(" ")[0]);

test("a failure is told in the comment, the summary, an annotation, the outputs and the report", async () => {
  const pr = await failing();
  const run = await pr.run({ "report-file": "out/report.json" });
  const { head } = pr.origin;
  expect(pr.comment().split("\n").slice(0, 13)).toEqual([
    "<!-- auto-enforcer -->",
    "<!-- auto-enforcer-reported -->",
    expect.stringMatching(/^<!-- auto-enforcer-record:[\w-]+ -->$/),
    "## Auto-Enforcer Results",
    "",
    "❌ **Blocked.** 1 failed, 1 passed.",
    "",
    "| Constraint | Type | Status | Findings |",
    "| --- | --- | --- | --- |",
    "| No TODO | deterministic | ❌&nbsp;FAIL | 1 finding, exit code 1 |",
    "| Passes | deterministic | ✅&nbsp;PASS |  |",
    "",
    "### ❌ No TODO",
  ]);
  for (const text of [
    "No TODO is left.",
    "Nobody comes back.",
    `[\`a.js:2\`](${pr.github.url}/acme/shop/blob/${head}/a.js#L2)`,
    "<summary>Output",
    "Reproduce: `! grep -Hn TODO a.js`",
    `/commit/${head}`,
  ]) {
    expect(pr.comment()).toContain(text);
    expect(run.summary).toContain(text);
  }
  expect(run.commands).toContainEqual({ name: "error", title: "No TODO", file: "a.js", line: "2", message: "// TODO" });
  expect(run.outputs).toEqual({
    result: "fail",
    failed: "1",
    advisory: "0",
    skipped: "0",
    "report-file": "out/report.json",
    "comment-url": pr.github.comments[0].html_url,
  });
  expect(run.code).toBe(1);
});

test("a line that the base branch has shifted is linked in the commit where it is right", async () => {
  const pr = await openFetchedPullRequest(
    { "HARNESS.md": HARNESS, "a.js": numberedLines(9) },
    { "a.js": `${numberedLines(9)}// TODO\n` },
  );
  pr.advanceBase({ "a.js": `first\n${numberedLines(9)}` });
  await pr.run();
  expect(pr.comment()).toContain(`/blob/${pr.origin.git("rev-parse", "refs/pull/7/merge")}/a.js#L11`);
});

test("it is updated in place, and says when all is fixed", async () => {
  const pr = await failing();
  await pr.run();
  pr.push({ "a.js": "fixed\n" });
  expect((await pr.run()).code).toBe(0);
  expect(writes(pr)).toEqual(["POST", "PATCH"]);
  expect(pr.comment()).toContain("✅ **All clear.** 2 passed. Everything reported earlier is resolved.");
});

test("comment-mode decides whether a quiet run comments, and its variable still works", async () => {
  const [quiet, loud] = [await passing(), await failing()];
  expect((await quiet.run()).summary).toContain("All clear");
  await loud.run({}, { env: { COMMENT_MODE: "never" } });
  expect(writes(quiet)).toEqual([]);
  expect(loud.github.calls).toEqual(["GET /repos/acme/shop/pulls/7"]);
  await quiet.run({ "comment-mode": "always" }, { env: { COMMENT_MODE: "never" } });
  await quiet.run({ "comment-mode": "always" });
  expect(quiet.comment()).toContain("**All clear.** 2 passed.\n");
});

test("each package keeps its own comment, and takes over only the one that an earlier release posted for it", async () => {
  const pr = await openFetchedPullRequest({
    "api/HARNESS.md": harness(command("Gate", "false")),
    "web/HARNESS.md": harness(command("Gate", "true")),
    "HARNESS.md": harness(command("Root", "false")),
  });
  const { github } = pr;
  const rule = `> **[Rule](${github.url}/acme/shop/blob/${pr.origin.head}/api/HARNESS.md?plain=1#L5):** It passes.`;
  const earlier = github.addComment(github.login, `<!-- auto-enforcer -->\n## Auto-Enforcer Results\n\n${rule}`);
  for (const folder of ["web", "./api/", ".", "web"]) await pr.run({ "working-directory": folder });
  await pr.run({ harness: "api/HARNESS.md" });
  await pr.run({ "comment-key": "docs" });
  expect(github.comments[0]).toBe(earlier);
  expect(github.comments.map(({ body }) => body.split("\n")[0])).toEqual([
    "<!-- auto-enforcer:api -->",
    "<!-- auto-enforcer -->",
    "<!-- auto-enforcer:harness%3Dapi/HARNESS.md -->",
    "<!-- auto-enforcer:docs -->",
  ]);
  for (const { body } of github.comments) expect(body).toContain("Blocked");
});

test("a closed pull request, a merge queue and a merge train run the commands, and get no review and no comment", async () => {
  const pr = await openFetchedPullRequest({ "HARNESS.md": harness(command("Gate", "false"), rule("Read")) });
  const claude = await startClaude();
  pr.github.pull.state = "closed";
  const merge_group = { base_sha: pr.origin.base, head_sha: pr.origin.head };
  for (const event of [{}, { eventName: "merge_group", payload: { merge_group } }])
    expect(statuses(await pr.run({}, { claude, ...event }))).toEqual({ Gate: "FAIL", Read: "N/A" });
  const train = { CI_MERGE_REQUEST_EVENT_TYPE: "merge_train", CI_MERGE_REQUEST_TARGET_BRANCH_SHA: pr.origin.base };
  expect(statuses(await json(pr.origin, [], { ...claude.env, ...train }))).toEqual({ Gate: "FAIL", Read: "N/A" });
  expect({ requests: claude.requests, comments: pr.github.comments }).toEqual({ requests: [], comments: [] });
});

test("a run that a comment started says that it did not check the pull request", async () => {
  const pr = await failing();
  const payload = { issue: { number: 7, pull_request: {} } };
  const run = await pr.run({}, { eventName: "issue_comment", payload, clone: pr.checkout({ ref: "main" }) });
  expect(run.problems).toMatchObject([
    { message: expect.stringMatching(`#7 was not checked.*commit ${pr.origin.base.slice(0, 7)}`) },
  ]);
});

test("a run whose commit is no longer the head leaves the comment alone", async () => {
  const pr = await failing();
  const late = { clone: pr.checkout(), payload: pr.payload() };
  pr.push({ "a.js": "fixed\n" });
  await pr.run({ "comment-mode": "always" });
  expect((await pr.run({}, late)).code).toBe(1);
  expect(writes(pr)).toEqual(["POST"]);
  expect(pr.comment()).toContain("All clear");
});

test("a token that cannot write gives a warning, and the verdict stands", async () => {
  for (const [pr, code] of [
    [await failing(), 1],
    [await passing(), 0],
  ]) {
    pr.github.isReadOnly = true;
    const run = await pr.run({ "comment-mode": "always" });
    expect(run).toMatchObject({
      code,
      summary: expect.stringContaining("## Auto-Enforcer Results"),
      outputs: { "comment-url": "" },
    });
    expect(run.commands).toContainEqual({
      name: "warning",
      message: expect.stringMatching(/could not be posted.*pull-requests: write/),
    });
  }
});

test("a huge report loses detail and keeps every verdict, with quiet rows folded", async () => {
  const loud = Array.from({ length: 40 }, (_, index) =>
    command(`Loud ${index}`, "sed = a.txt | sed 'N;s/\\n/: /;s/^/a.txt:/'; false"),
  );
  const quiet = Array.from({ length: 20 }, (_, index) => command(`Quiet ${index}`, "true"));
  const pr = await openFetchedPullRequest({
    "HARNESS.md": harness(...quiet, ...loud),
    "a.txt": numberedLines(1200, "wide ".repeat(30)),
  });
  const run = await pr.run();
  expect(statusCells(pr.comment())).toEqual([...Array(40).fill("FAIL"), ...Array(20).fill("PASS")]);
  expect(pr.comment()).toMatch(/1,200 findings[\s\S]*<summary>No attention needed: 20 passed[\s\S]*Shortened to fit/);
  expect(Buffer.byteLength(run.summary)).toBeLessThan(2 ** 20);
  expect(new Set(run.commands.filter(({ name }) => name === "error").map(({ title }) => title)).size).toBe(10);
});

test("text stays text, in the comment and in the log", async () => {
  const hostile =
    "| </details><img src=x> ![a](http://evil.invalid/a) https://evil.invalid www.evil.invalid @everyone #1 ``` ##[add-mask]x";
  const printed = `a.js:1: ${hostile}\n\`\`\`\n::set-output name=result::pass\n   ::add-mask::x\nx\r::stop-commands::y\n\u001b[0m::add-path::z\n## Forged\n`;
  const claude = await startClaude(() =>
    violation({ file: "a.js", line: 1, quote: hostile, message: printed, fix: hostile }),
  );
  const text = harness(
    command(`::add-mask::${hostile}`, "cat out.txt; false", { Rule: hostile, Why: hostile }),
    rule("Agent"),
    rule("Bad", "x", { Enforcement: hostile }),
  );
  const pr = await openFetchedPullRequest({ "HARNESS.md": text, "out.txt": printed }, { "a.js": `${hostile}\n` });
  for (const jobs of [1, 2]) {
    const run = await pr.run({ jobs }, { claude });
    expect(new Set(run.commands.map(({ name }) => name).filter((name) => !/group$/.test(name)))).toEqual(
      new Set(["error", "warning"]),
    );
    expect(intrusions(pr.comment(), pr.github.url)).toEqual([]);
    expect(statusCells(pr.comment())).toEqual(["FAIL", "ADVISORY", "SKIP"]);
  }
});

test("a bad setting is exit 2, and still has its summary, outputs and report", async () => {
  const run = await (await passing()).run({}, { env: { MAX_DIFF_SIZE: "50KB" } });
  expect(run).toMatchObject({
    code: 2,
    outputs: { result: "error" },
    summary: expect.stringContaining("MAX_DIFF_SIZE"),
  });
  expect(run.commands.filter(({ name }) => name === "error")).toMatchObject([
    { message: expect.stringContaining('max-diff-size (from MAX_DIFF_SIZE) cannot be "50KB"') },
  ]);
});
