import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { ACTION, ROOT } from "../support/run.js";
import { admitRuns, isOurAction, workflowErrors } from "../support/workflow-runner.js";

const REUSABLE = ".github/workflows/auto-enforcer.yml";
const read = (file) => readFileSync(join(ROOT, file), "utf8");
const WORKFLOWS = ["templates", ".github/workflows"].flatMap((folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => /^(?!gitlab).*\.yml$/.test(name))
    .map((name) => `${folder}/${name}`),
);

test.each(WORKFLOWS)("%s passes GitHub's own parser, and gives only inputs that exist", async (file) => {
  expect(await workflowErrors(read(file))).toEqual([]);
  const { inputs, secrets } = parse(read(REUSABLE)).on.workflow_call;
  const jobs = Object.values(parse(read(file)).jobs);
  for (const job of jobs.filter(({ uses }) => uses)) {
    expect(Object.keys(inputs)).toEqual(expect.arrayContaining(Object.keys(job.with)));
    expect(Object.keys(secrets)).toEqual(expect.arrayContaining(Object.keys(job.secrets)));
  }
  for (const step of jobs.flatMap(({ steps = [] }) => steps).filter(({ uses }) => isOurAction(uses))) {
    expect(Object.keys(ACTION.inputs)).toEqual(expect.arrayContaining(Object.keys(step.with)));
  }
});

test("the parser does refuse a broken workflow", async () => {
  expect(await workflowErrors(read(REUSABLE).replace("runs-on: $", "runs-in: $"))).not.toEqual([]);
});

test("the copy-in workflow needs two permissions, and each gate runs again on a label change", () => {
  expect(parse(read("templates/ci-auto-enforcer.yml")).permissions).toEqual({
    contents: "read",
    "pull-requests": "write",
  });
  for (const name of ["ci-auto-enforcer", "caller", "sharded"]) {
    expect(parse(read(`templates/${name}.yml`)).on).toMatchObject({
      pull_request: { types: expect.arrayContaining(["labeled", "unlabeled"]) },
      merge_group: null,
    });
  }
});

test("the template for Enterprise Server passes no artifacts, and does not call the reusable workflow", () => {
  const [, name] = /## GitHub Enterprise Server\s+Use `(.*?)`/.exec(read("docs/ci.md"));
  expect(read(`templates/${name}`)).not.toMatch(/uses: .*(-artifact|\$\/|\.yml)/);
});

describe("runs that overlap", () => {
  const on = (action, sha) => ({ workflow: "W", sha: "merge", event: { action, pull_request: { head: { sha } } } });
  const queued = (sha) => ({ workflow: "W", sha, event: { merge_group: {} } });
  const burst = [on("opened", "a"), on("labeled", "a"), on("edited", "a"), on("unlabeled", "a")];

  test.each(WORKFLOWS.filter((file) => /\blabeled\b/.test(read(file))))(
    "in %s take turns for one commit, and hold up no other",
    (file) => {
      const { concurrency } = parse(read(file));
      expect(admitRuns(concurrency, burst)).toEqual(["running", "waiting", "waiting", "waiting"]);
      // The third is a re-run for the old commit.
      const others = [on("opened", "a"), on("synchronize", "b"), on("opened", "a"), queued("c"), queued("d")];
      expect(admitRuns(concurrency, others)).toEqual(["running", "running", "waiting", "running", "running"]);
    },
  );

  test("would be cancelled without the queue, whether running or waiting", () => {
    expect(admitRuns({ group: "g" }, burst)).toEqual(["running", "cancelled", "cancelled", "waiting"]);
    expect(admitRuns({ group: "g", "cancel-in-progress": true }, burst.slice(2))).toEqual(["cancelled", "running"]);
  });
});

test("the reusable workflow never asks for id-token, and only its review takes the caller's permissions", () => {
  const { permissions, jobs } = parse(read(REUSABLE));
  expect(permissions).toBeUndefined();
  expect(jobs.review.permissions).toBeUndefined();
  for (const job of [jobs.commands, jobs.verdict])
    expect(Object.keys(job.permissions)).toEqual(["contents", "pull-requests"]);
});

test("in the reusable workflow, only the job without secrets or write access runs the pull request's code", () => {
  const { commands, review, verdict } = parse(read(REUSABLE)).jobs;
  expect(commands.permissions).toEqual({ contents: "read", "pull-requests": "read" });
  for (const job of [commands, verdict]) expect(JSON.stringify(job)).not.toContain("secrets.");
  const scripts = [review, verdict].flatMap(({ steps }) => steps.filter(({ run }) => run));
  expect(scripts.map(({ name }) => name)).toEqual([
    "Name this call",
    "Set the variables for reaching Claude",
    "Name this call",
    "Fail if a job failed or was cancelled",
  ]);
  expect(scripts.map(({ run }) => run).join()).not.toContain("${{");
  const checkouts = [commands, review, verdict].flatMap(({ steps }) =>
    steps.filter(({ uses }) => uses?.startsWith("actions/checkout")),
  );
  expect(new Set(checkouts.map((step) => step.with["persist-credentials"]))).toEqual(new Set([false]));
});
