import { expect, test } from "vitest";
import { command, harness, statuses } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { json } from "../../support/run.js";

test("a workflow that the change does not start is not said to enforce anything", async () => {
  const filters = {
    src: "paths: [src/**]",
    docs: "paths: [docs/**]",
    next: "branches: [next]",
    once: "types: [opened]",
  };
  const workflows = Object.entries(filters).map(([name, filter]) => [
    `.github/workflows/${name}.yml`,
    `on:\n  pull_request:\n    ${filter}\n`,
  ]);
  const constraints = [
    ...Object.keys(filters).map((name) => command(name, `${name}.yml`)),
    command("gap", "docs.yml", { Paths: "`src/**`" }),
    command("either", "", { Tool: "`docs.yml`, `src.yml`" }),
  ];
  const base = { "HARNESS.md": harness(...constraints), ...Object.fromEntries(workflows) };
  const pr = await openFetchedPullRequest(base, { "src/a.js": "a\n" });
  const run = await pr.run({}, { payload: { ...pr.payload(), action: "labeled" } });
  const expected = { src: "DELEGATED", docs: "N/A", next: "SKIP", once: "DELEGATED", gap: "SKIP", either: "DELEGATED" };
  expect(statuses(run)).toEqual(expected);
  expect(run.summary).toMatch(/no changed file matches its paths/);
  expect(run.summary).toMatch(/does not run on pull requests into main/);
  expect(run.summary).toMatch(/does not run for later pushes/);
  expect(statuses(await json(pr.origin))).toEqual({ ...expected, next: "DELEGATED" });
});
