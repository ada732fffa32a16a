import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readRecord } from "../../../src/github/comment/hidden-lines.ts";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openFetchedPullRequest, openPullRequest } from "../../support/pull-request.js";
import { scratch } from "../../support/repo.js";

const BASE = {
  "HARNESS.md": harness(command("Runs", 'touch "$MARK"; grep -q mine a.txt'), rule("Read")),
  "a.txt": "base\n",
};
const runEvent = ({ github: { pull } }) => ({
  workflow_run: {
    event: "pull_request",
    head_sha: pull.head.sha,
    head_branch: "feature",
    head_repository: pull.head.repo,
    pull_requests: [],
  },
});

describe.each([
  ["pull_request_target", (pr) => pr.payload()],
  ["workflow_run", runEvent],
])("under %s", (eventName, payloadOf) => {
  async function setUp(isFork) {
    const [pr, claude, MARK] = [
      await openPullRequest(BASE, { "a.txt": "mine\n" }, { isFork }),
      await startClaude(),
      join(scratch(), "ran"),
    ];
    const run = (inputs, ref = "main") =>
      pr.run(inputs, { clone: pr.checkout({ ref }), eventName, payload: payloadOf(pr), claude, env: { MARK } });
    return { pr, claude, run, hasRun: () => existsSync(MARK) };
  }

  test("a fork's commands never run, and the run fails unless it is only: agent", async () => {
    const { pr, claude, run, hasRun } = await setUp(true);
    for (const ref of ["main", "feature"]) {
      expect(await run({}, ref)).toMatchObject({
        code: 1,
        results: [{ status: "SKIP", reason: expect.stringContaining("fork") }, { status: "PASS" }],
      });
    }
    expect(pr.comment()).toContain("SKIP (blocks)");
    expect((await run({ only: "agent" })).code).toBe(0);
    expect(hasRun()).toBe(false);
    expect(claude.requests[0].text).toContain("+1: mine");
  });

  test("our own branch's commands run on its code, and not on the default branch that is checked out", async () => {
    expect(statuses(await (await setUp(false)).run())).toEqual({ Runs: "PASS", Read: "PASS" });
  });
});

test("a deleted fork is still a fork", async () => {
  const pr = await openPullRequest(BASE);
  pr.github.pull.head.repo = null;
  expect((await pr.run({}, { eventName: "pull_request_target" })).results[0]).toMatchObject({
    status: "SKIP",
    refused: true,
  });
});

test("a workflow_run whose commit heads no pull request posts nothing, but records what a label approved", async () => {
  const pr = await openFetchedPullRequest(BASE, undefined, { isFork: true });
  const payload = runEvent(pr);
  pr.push({ "later.txt": "1\n" });
  expect(await pr.run({}, { eventName: "workflow_run", payload })).toMatchObject({
    code: 2,
    error: expect.stringContaining("No open pull request"),
  });
  expect(pr.github.comments).toEqual([]);

  const [label, actor] = [{ name: "harness-approved" }, { login: "maintainer" }];
  pr.github.pull.labels = [label];
  pr.github.events.push({ event: "labeled", label, actor, created_at: new Date().toJSON() });
  payload.workflow_run.actor = actor;
  await pr.run({}, { eventName: "workflow_run", payload });
  expect(readRecord(pr.comment()).approvals).toMatchObject([{ commit: pr.origin.head }]);
});

test("a commit that heads two pull requests gets neither's comment, unless one was closed before the run", async () => {
  const pr = await openFetchedPullRequest(BASE, undefined, { isFork: true });
  const other = { ...pr.github.pull, number: 8, updated_at: "2026-01-01T00:00:00Z" };
  pr.github.otherPulls.push(other);
  const run = () => pr.run({ only: "agent" }, { eventName: "workflow_run", payload: runEvent(pr) });
  expect(await run()).toMatchObject({ code: 2, error: expect.stringContaining("#8 and #7") });
  expect(pr.github.comments).toEqual([]);
  other.state = "closed";
  await run();
  expect(pr.github.comments).toHaveLength(1);
});
