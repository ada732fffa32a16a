import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { scratch } from "../../support/repo.js";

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
    expect([code, results[0].notes]).toEqual([0, [expect.stringContaining("before the last edit")]]);
    pr.github.pull.labels = [];
    expect(await merge()).toMatchObject({ code: 2, error: expect.stringContaining("has been taken off") });
  });
});

test.each([
  ["Unable to create comment because issue is locked.", {}, /report\. Unlock the conversation\.$/],
  [
    "API rate limit exceeded",
    { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "3600" },
    /again after 01:00 UTC\.$/,
  ],
  ["The organisation has an IP allow list", {}, /has the report\.$/],
])("a comment that is refused with %j gets the cure for that cause", async (message, headers, cure) => {
  const pr = await openFetchedPullRequest({ "HARNESS.md": harness(command("Gate", "false")) });
  pr.github.faults.push({ method: "POST", status: 403, message, headers });
  const { commands } = await pr.run();
  expect(commands.find(({ name }) => name === "warning").message).toMatch(cure);
});
