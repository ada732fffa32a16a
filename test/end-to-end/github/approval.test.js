import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readRecord, recordLine } from "../../../src/github/comment/hidden-lines.ts";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openFetchedPullRequest, openPullRequest } from "../../support/pull-request.js";
import { scratch } from "../../support/repo.js";
import { runWorkflow } from "../../support/workflow-runner.js";

const RERUN = { GITHUB_RUN_ATTEMPT: "2" };

/** It drops a constraint that it would fail, and had the label when the event was sent. */
async function approved() {
  const [base, head] = [harness(command("Gate", "false"), rule("Read")), harness(rule("Read"))];
  const pr = await openFetchedPullRequest(
    { "HARNESS.md": base },
    { "HARNESS.md": head },
    { labels: ["harness-approved"] },
  );
  return { pr, payload: pr.payload() };
}

describe("the label covers what stood when it was added", () => {
  const LABEL = { name: "harness-approved" };
  const [BROKEN, NO_TODO] = [command("Broken", "false"), command("No TODO", "! grep TODO a.js")];
  const BASE = { "HARNESS.md": harness(BROKEN, NO_TODO, command("Fine", "true")), "a.js": "" };
  const APPROVED = { "HARNESS.md": harness(NO_TODO, command("Fine", "true")) };
  const FURTHER = { "HARNESS.md": harness(command("Fine", "true")), "a.js": "TODO\n" };

  function label(pr) {
    pr.github.pull.labels = [LABEL];
    return { payload: { ...pr.payload(), action: "labeled", label: LABEL } };
  }
  function push(pr, files) {
    const before = pr.github.pull.head.sha;
    pr.push(files);
    return { payload: { ...pr.payload(), action: "synchronize", before } };
  }

  test("a further weakening is named and blocks, push after push, until the label is added again", async () => {
    const pr = await openPullRequest(BASE, APPROVED);
    await pr.run({}, label(pr));
    expect((await pr.run({}, push(pr, { "b.js": "" }))).code).toBe(0);
    await pr.run({}, push(pr, FURTHER));
    const run = await pr.run({}, push(pr, { "c.js": "" }));
    expect(statuses(run)).toMatchObject({ "Broken [base]": "ADVISORY", "No TODO [base]": "FAIL" });
    expect(pr.github.comments[0].body).toContain("Weakened since, and so held to the base: No TODO.");
    expect((await pr.run({}, label(pr))).code).toBe(0);
  });

  test("a push that overtakes the label's run is not covered, and that run still records its commit", async () => {
    const pr = await openFetchedPullRequest(BASE, APPROVED);
    const late = { ...label(pr), clone: pr.checkout({ depth: 0 }) };
    expect((await pr.run({ "comment-mode": "never" }, push(pr, FURTHER))).code).toBe(1);
    await pr.run({}, late);
    expect((await pr.run({}, push(pr, { "b.js": "" }))).code).toBe(1);
    expect(pr.github.comments).toHaveLength(1);
  });

  test("after two quick pushes, a commit that is recorded while the run is under way counts", async () => {
    const pr = await openFetchedPullRequest(BASE, APPROVED, { labels: [LABEL.name] });
    pr.push(FURTHER);
    const approvals = [{ label: LABEL.name, commit: pr.origin.head, baseBranch: "main", at: 1 }];
    const onStart = ({ child }) =>
      child.stdout.once("data", () => pr.github.addComment(pr.github.login, recordLine({ approvals, lines: [] })));
    const run = await pr.run({}, { ...push(pr, { "b.js": "" }), onStart });
    expect(statuses(run)).toMatchObject({ "Broken [base]": "ADVISORY", "No TODO [base]": "FAIL" });
  });

  test("it does not follow the pull request to another base branch", async () => {
    const pr = await openFetchedPullRequest(BASE, FURTHER);
    pr.origin.git("branch", "weak");
    pr.push({ "b.js": "" });
    const { pull } = pr.github;
    const main = pull.base;
    pull.base = { ...main, ref: "weak", sha: pr.origin.head };
    pr.refresh("weak");
    const labelled = label(pr);
    expect((await pr.run({}, labelled)).code).toBe(0);
    pull.base = main;
    pr.refresh();
    expect(await pr.run({}, { ...labelled, env: RERUN })).toMatchObject({
      code: 1,
      problems: [{ message: expect.stringContaining("added for a merge into weak") }],
    });
  });

  test("a rule that the base gains later is not covered", async () => {
    const pr = await openFetchedPullRequest({ ...BASE, "HARNESS.md": harness(command("Fine", "true")) });
    await pr.run({}, label(pr));
    pr.advanceBase({ "HARNESS.md": harness(command("Fine", "true"), NO_TODO) });
    pr.origin.git("rebase", "-q", "main");
    expect((await pr.run({}, push(pr, FURTHER))).code).toBe(1);
  });

  test.each([
    ["a harmless edit to another of its scripts", { "two.sh": "# Notes\n! grep TODO a.js\n" }, 0],
    ["another of its scripts being gutted", { "two.sh": "exit 0\n", "a.js": "TODO\n" }, 1],
    ["the approved script being edited again", { "one.sh": "exit 0\n" }, 1],
  ])("an approved edit to a checker, and then %s", async (_, files, code) => {
    const scripts = { "one.sh": "false\n", "two.sh": "! grep TODO a.js\n", "a.js": "" };
    const base = { "HARNESS.md": harness(command("Gate", "sh one.sh && sh two.sh")), ...scripts };
    const pr = await openFetchedPullRequest(base, { "one.sh": "test -e a.js\n" }, { labels: [LABEL.name] });
    expect((await pr.run({}, push(pr, files))).code).toBe(code);
  });

  test("an approved new command does not cover a later edit to its script", async () => {
    const head = { "HARNESS.md": harness(command("Broken", "sh new.sh")), "new.sh": "test -e a.js\n" };
    const pr = await openFetchedPullRequest({ ...BASE, "HARNESS.md": harness(BROKEN) }, head, { labels: [LABEL.name] });
    expect((await pr.run({}, push(pr, { "new.sh": "exit 0\n" }))).code).toBe(1);
  });

  test("the model gets the change's Context as it was approved, and the base's once that is reworded", async () => {
    const saying = (text) => ({ "HARNESS.md": `${harness(rule("Read"))}\n## Context\n\n${text}\n` });
    const pr = await openFetchedPullRequest(saying("It is a shop."), saying("It is a bank."), { labels: [LABEL.name] });
    const claude = await startClaude();
    const contextAfter = async (files) => {
      await pr.run({}, { ...push(pr, files), claude });
      return /It is a \w+/.exec(JSON.stringify(claude.requests.at(-1).body))?.[0];
    };
    expect(await contextAfter({ "a.js": "one\n" })).toBe("It is a bank");
    expect(await contextAfter(saying("It is a toy."))).toBe("It is a shop");
  });

  test("in the reusable workflow, for a fork, whose record the workflow that follows it writes", async () => {
    const pr = await openFetchedPullRequest(BASE, APPROVED, { isFork: true });
    async function runBoth(event, actor) {
      pr.github.isReadOnly = true;
      const { jobs, artifacts } = await runWorkflow(".github/workflows/auto-enforcer.yml", pr, event);
      pr.github.isReadOnly = false;
      const { sha: head_sha, ref: head_branch, repo: head_repository } = pr.github.pull.head;
      const started = { id: 1, event: "pull_request", conclusion: jobs.verdict.result, actor: { login: actor } };
      const workflow_run = { ...started, head_sha, head_branch, head_repository };
      await runWorkflow("templates/fork-comment.yml", pr, {
        eventName: "workflow_run",
        payload: { workflow_run },
        artifacts,
      });
      return jobs.verdict.result;
    }
    const addLabel = () => {
      const created_at = new Date().toJSON();
      pr.github.events.push({ event: "labeled", label: LABEL, actor: { login: "maintainer" }, created_at });
      return runBoth(label(pr), "maintainer");
    };
    const recorded = () => readRecord(pr.comment()).approvals.map(({ commit }) => commit);
    expect(await addLabel()).toBe("success");
    pr.push(FURTHER);
    expect(await runBoth(push(pr, { "b.js": "" }), "visitor")).toBe("failure");
    expect(recorded()).toEqual([pr.origin.head]);
    expect(await addLabel()).toBe("success");
    expect(recorded()).toEqual([pr.github.pull.head.sha]);
  });
});

test("a re-run reads the labels, title and description as they are now", async () => {
  const { pr, payload } = await approved();
  Object.assign(pr.github.pull, { labels: [], title: "A later title", body: "A later description" });
  const claude = await startClaude();
  expect((await pr.run({}, { payload, claude, env: RERUN })).code).toBe(1);
  expect(claude.requests[0].text).toMatch(/A later title.*Labels: \(none\).*A later description/s);
});

test("a job that may not read them trusts the label on its first run alone", async () => {
  const { pr } = await approved();
  pr.github.hidesPull = true;
  expect((await pr.run()).code).toBe(0);
  expect(await pr.run({}, { env: RERUN })).toMatchObject({
    code: 1,
    problems: [{ message: expect.stringContaining("does not count in this re-run") }],
  });
});

describe("where the jobs may not read them", () => {
  test("the job that publishes checks", async () => {
    const { pr, payload } = await approved();
    const [folder, claude] = [scratch(), await startClaude()];
    pr.github.hidesPull = true;
    for (const only of ["deterministic", "agent"])
      await pr.run(
        { only, "comment-mode": "never", "report-file": join(folder, `${only}.json`) },
        { claude, env: RERUN },
      );
    const merge = () => pr.run({ "merge-reports": join(folder, "*.json") }, { payload, env: RERUN });
    expect(await merge()).toMatchObject({ code: 2, error: expect.stringContaining("cannot be confirmed") });

    Object.assign(pr.github, { hidesPull: false, pull: { ...pr.github.pull, title: "Edited" } });
    const { code, results } = await merge();
    expect(code).toBe(0);
    expect(results[0].notes).toEqual([expect.stringContaining("before the last edit")]);
    pr.github.pull.labels = [];
    expect(await merge()).toMatchObject({ code: 2, error: expect.stringContaining("has been taken off") });
  });
});
