import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { NoOperationTraceWriter } from "@actions/workflow-parser";
import { parseAction } from "@actions/workflow-parser/actions/action-parser";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { ACTION_SETTINGS, SETTINGS } from "../../../src/model/settings.ts";
import { API_KEY, startClaude, violation } from "../../support/claude.js";
import { command, harness, rule } from "../../support/harness.js";
import { statusCells } from "../../support/markdown.js";
import { openFetchedPullRequest, openPullRequest } from "../../support/pull-request.js";
import { branchRepo, emptyRepo, scratch } from "../../support/repo.js";
import { ACTION, CLI, cli, ROOT, start } from "../../support/run.js";
import { runWorkflow } from "../../support/workflow-runner.js";

const REUSABLE = ".github/workflows/auto-enforcer.yml";
const read = (file) => readFileSync(join(ROOT, file), "utf8");
test("action.yml is valid, and agrees with the settings, the CLI and the docs", async () => {
  expect(
    parseAction(
      { name: "action.yml", content: read("action.yml") },
      new NoOperationTraceWriter(),
    ).context.errors.getErrors(),
  ).toEqual([]);
  expect(ACTION).toMatchObject({ runs: { using: "node24" }, branding: { icon: "shield" } });
  const settings = { ...SETTINGS, ...ACTION_SETTINGS };
  expect(Object.keys(ACTION.inputs).sort()).toEqual(Object.keys(settings).sort());
  const help = (await cli({ dir: ROOT }, ["check", "--help"])).stdout;
  for (const [name, { description, variable, default: fallback }] of Object.entries(settings)) {
    expect(ACTION.inputs[name].description).toContain(description);
    if (name !== "github-token") expect(ACTION.inputs[name].default).toBe(variable ? undefined : fallback);
    expect(help.includes(`--${name} <`)).toBe(name in SETTINGS);
    expect(read("docs/reference.md")).toContain(`\`${name}\``);
  }
});

test("the action that the reusable workflow names is the one at the root", () => {
  expect(parse(read("dist/action.yml"))).toEqual({ ...ACTION, runs: { ...ACTION.runs, main: "action.js" } });
});

describe("run step by step", () => {
  const text = harness(
    command("Set up", "test ! -e needs-setup || test -e installed"),
    command("No TODO", "! grep -Hn TODO a.js"),
    rule("Read"),
  );
  /** The workflows' own checkouts are shallow. Only the tests that ask for one wait for its fetches. */
  const open = (source, options) =>
    openPullRequest({ "HARNESS.md": text }, { "a.js": source }, { depth: 0, ...options });
  const secrets = { "anthropic-api-key": API_KEY, ANTHROPIC_API_KEY: API_KEY };
  const reviewer = () => startClaude(() => violation({ file: "a.js", quote: "work" }));

  test("the reusable workflow installs the caller's tools, and gives one comment and one verdict", async () => {
    const [pr, claude] = [await open("work(); // TODO\n"), await reviewer()];
    pr.push({ "needs-setup": "" });
    const options = { inputs: { setup: "touch installed" }, secrets, claude };
    const { jobs, caches } = await runWorkflow(REUSABLE, pr, options);
    expect(jobs.verdict).toMatchObject({
      result: "failure",
      outputs: { result: "fail", "comment-url": pr.github.comments[0].html_url },
    });
    expect(statusCells(pr.comment())).toEqual(["FAIL", "ADVISORY", "PASS"]);
    expect(jobs.commands.result).toBe("failure");
    expect([...caches.keys()]).toEqual([
      "commands.auto-enforcer.1-1",
      `auto-enforcer.7.${pr.github.pull.head.sha}.1-1`,
    ]);
    await runWorkflow(REUSABLE, pr, { ...options, caches, lost: ["commands", "verdict"] });
    expect(claude.requests).toHaveLength(1);
    pr.push({ "a.js": "work();\n" });
    expect((await runWorkflow(REUSABLE, pr, options)).jobs.verdict.result).toBe("success");
    expect(pr.github.comments).toHaveLength(1);
  });

  test("two calls in one run keep their own artifacts and comments, whatever their keys and folders", async () => {
    const pr = await openFetchedPullRequest(
      { "HARNESS.md": text, "apps/[id]/HARNESS.md": text },
      { "a.js": "work();\n" },
    );
    const artifacts = new Map();
    for (const inputs of [{ "comment-key": "a/b, c" }, { "working-directory": "apps/[id]" }]) {
      const { jobs } = await runWorkflow(REUSABLE, pr, { inputs: { ...inputs, "comment-mode": "always" }, artifacts });
      expect(jobs.verdict.result).toBe("success");
    }
    expect(artifacts.size).toBe(4);
    expect(pr.github.comments).toHaveLength(2);
  });

  test("with a glob, setup runs at the root", async () => {
    const gate = harness(command("Set up", "test -e ../../installed"));
    const pr = await openPullRequest({ "apps/web/HARNESS.md": gate }, { "apps/web/a.js": "" });
    const inputs = { "working-directory": "apps/*", setup: "touch installed", "comment-mode": "always" };
    await runWorkflow(REUSABLE, pr, { inputs });
    expect(statusCells(pr.comment())).toEqual(["PASS"]);
  });

  test.each([
    ["the commands job is lost", { lost: ["commands"] }],
    ["the review job is lost", { lost: ["review"] }],
    ["the set-up fails", { inputs: { setup: "false\ntrue", "fail-on": "never" } }],
  ])("its required check fails if %s", async (_, options) => {
    const pr = await open("work();\n");
    expect((await runWorkflow(REUSABLE, pr, options)).jobs.verdict.result).toBe("failure");
    expect(pr.comment()).toContain("Could not run");
  });

  test.each([
    [REUSABLE, ["commands", "review"]],
    [REUSABLE, ["commands"]],
    [REUSABLE, ["review"]],
    ["templates/sharded.yml", ["commands"]],
  ])("%s, cancelled during %j, fails its required check and leaves the comment alone", async (file, cancelled) => {
    const pr = await open("work();\n");
    const earlier = "<!-- auto-enforcer -->\nThe last verdict";
    pr.github.addComment(pr.github.login, earlier);
    const { jobs } = await runWorkflow(file, pr, { cancelled });
    expect(jobs).toMatchObject({ [cancelled[0]]: { result: "cancelled" }, verdict: { result: "failure" } });
    expect(pr.github.comments.map(({ body }) => body)).toEqual([earlier]);
  });

  const followFork = (pr, conclusion, options) => {
    const { sha: head_sha, ref: head_branch, repo: head_repository } = pr.github.pull.head;
    const workflow_run = { id: 1, event: "pull_request", conclusion, head_sha, head_branch, head_repository };
    const event = { eventName: "workflow_run", payload: { workflow_run } };
    return runWorkflow("templates/fork-comment.yml", pr, { ...event, secrets, ...options });
  };

  test("a fork's run cannot comment, and the workflow that follows it reviews and does", async () => {
    const [pr, claude] = [await open("work(); // TODO\n", { isFork: true, depth: 1 }), await reviewer()];
    pr.github.isReadOnly = true;
    const { jobs, artifacts } = await runWorkflow(REUSABLE, pr);
    expect(jobs.verdict.result).toBe("failure");
    expect(pr.github.comments).toEqual([]);
    pr.github.isReadOnly = false;
    await followFork(pr, "failure", { artifacts, claude });
    expect(pr.github.comments.map(({ body }) => statusCells(body))).toEqual([["FAIL", "ADVISORY", "PASS"]]);
  });

  test("nothing is spent on a fork's run that was not approved, or that left no report", async () => {
    const [pr, claude] = [await open("work();\n", { isFork: true }), await reviewer()];
    for (const conclusion of ["action_required", "cancelled", "skipped", "stale", "startup_failure", null])
      expect((await followFork(pr, conclusion, { claude })).jobs.comment.result).toBe("skipped");
    expect(pr.github.comments).toEqual([]);
    expect((await followFork(pr, "failure", { claude })).jobs.comment.result).toBe("failure");
    expect(claude.requests).toEqual([]);
    expect(pr.comment()).toContain("Could not run");
  });

  test.each([
    ["sharded", "verdict", 0],
    ["ci-auto-enforcer", "enforce", 1],
  ])("templates/%s.yml blocks, and keeps its verdicts all the same", async (name, job, depth) => {
    const [pr, claude] = [await open("work(); // TODO\n", { depth }), await reviewer()];
    const { jobs, caches } = await runWorkflow(`templates/${name}.yml`, pr, { secrets, claude });
    expect(jobs[job].result).toBe("failure");
    await runWorkflow(`templates/${name}.yml`, pr, { secrets, claude, caches, lost: ["commands", "verdict"] });
    expect(claude.requests).toHaveLength(1);
    expect(pr.github.comments.map(({ body }) => statusCells(body))).toEqual([["FAIL", "ADVISORY", "PASS"]]);
  });

  test("the weekly template runs the weekly scope", async () => {
    const pr = await openPullRequest({ "HARNESS.md": text + command("Audit", "false", { Scope: "weekly" }) });
    const { jobs } = await runWorkflow("templates/weekly.yml", pr, { eventName: "schedule", payload: {} });
    expect(jobs.enforce.runs.at(-1)).toMatchObject({ code: 1, results: [{ name: "Audit", status: "FAIL" }] });
  });

  test("the GitLab job is in a stage that every project has, and that starts no pipeline by itself", () => {
    const template = parse(read("templates/gitlab-ci.yml"));
    expect(Object.keys(template)).toEqual(["auto-enforcer"]);
    expect(template["auto-enforcer"]).toMatchObject({ stage: ".post", needs: [] });
  });

  test.each([
    ["merge request", ({ base }) => ({ CI_MERGE_REQUEST_DIFF_BASE_SHA: base })],
    ["branch", () => ({ CI_COMMIT_BRANCH: "feature" })],
  ])("in a %s pipeline's shallow clone it blocks, and leaves its Code Quality report", async (_, variablesOf) => {
    const origin = branchRepo({ "HARNESS.md": text }, { "a.js": "// TODO\n" });
    const head = origin.commit({ "b.js": "work();\n" });
    const clone = emptyRepo();
    clone.git("remote", "add", "origin", pathToFileURL(origin.dir).href);
    clone.git("fetch", "-q", "--depth=1", "origin", head);
    clone.git("checkout", "-q", head);
    const { script, after_script, artifacts } = parse(
      read("templates/gitlab-ci.yml").replaceAll("/tmp/", `${scratch().replaceAll("\\", "/")}/`),
    )["auto-enforcer"];
    const env = { ...variablesOf(origin), CI_DEFAULT_BRANCH: "main", CI_COMMIT_SHA: head, NODE: process.execPath, CLI };
    const run = (lines) =>
      start("bash", ["-ec", lines.join("\n").replace(/npx .*?#v1/, '"$NODE" "$CLI"')], { cwd: clone.dir, env });
    expect(await run(script)).toMatchObject({ code: 1 });
    expect(await run(after_script)).toMatchObject({ code: 0 });
    expect(JSON.parse(clone.read(artifacts.reports.codequality))[0]).toMatchObject({
      check_name: "no-todo",
      location: { path: "a.js" },
    });
  });
});
