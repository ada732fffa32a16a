import { expect, test } from "vitest";
import { byRule, pass, startClaude, violation } from "../../support/claude.js";
import { harness, rule, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const adr = (id, status, more = "", body = `The text of ${id}.`) =>
  `---\nid: ${id}\ntitle: Title of ${id}\nstatus: ${status}\n${more}\n---\n\n${body}\n`;
const withDecisions = (globs = "`adr/*.md`") => harness(rule("Decisions hold", "x", { Decisions: globs }));
const CODE = { "a.js": "useMongo();\n" };
const breach = (decision) => ({
  file: "a.js",
  line: 1,
  quote: "useMongo();",
  message: `It breaks one (${decision.length}).`,
  decision,
});

test("only the decisions in force are sent, however they are written and saved", async () => {
  const memory = {
    decisions: [
      {
        id: "m1",
        decision: "IN-memory",
        rationale: "IN-why",
        scope: ["db"],
        constraints: ["IN-constraint"],
        anti_patterns: ["IN-anti"],
      },
      { id: "m2", decision: "OUT", status: "superseded" },
    ],
    items: ["rule", "anti_pattern", "architecture_decision", "preference", "fact"].map((type, index) => ({
      id: type,
      type,
      title: type,
      content: index < 3 ? `IN-${type}` : "OUT",
    })),
  };
  const records = {
    "adr/1.md": adr("ADR-001", "accepted", "", "OUT"),
    "adr/2.md": adr("ADR-002", "Accepted", "supersedes: [ADR-1]", "IN-2"),
    "adr/3.md": adr("ADR-003", "proposed", "supersedes: ADR-002", "OUT"),
    "adr/4.md": Buffer.from(`\ufeff${adr("ADR-004", "REJECTED", "", "OUT").replaceAll("\n", "\r\n")}`, "utf16le"),
    "adr/0005-plain.md": "# 5. Plain\n\n## Status\n\nAccepted\n\nOUT",
    "adr/0006-plain.md":
      "# 6. Plain\n\nStatus\n------\n\nAccepted\n\nSupersedes [5. Plain](0005-plain.md)\n\n## Decision\n\nIN-6",
    "adr/0007-plain.md": "# Plain\n\n## 🚦 STATUS\n\nAccepted\n\nSuperseded by [8](0008.md)\n\n## Decision\n\nOUT",
    "adr/0009-field.md": "# Field\n\n* **Status:** Deprecated\n\nOUT",
    "adr/README.md": "OUT",
    "project_memory.json": `\ufeff${JSON.stringify(memory)}`,
  };
  const claude = await startClaude();
  const run = await enforceIn(
    branchRepo({ "HARNESS.md": withDecisions("`adr/*.md`, `project_memory.json`"), ...records }, CODE),
    [],
    claude.env,
  );
  expect(claude.requests[0].text).not.toContain("OUT");
  expect(new Set(claude.requests[0].text.match(/IN-\w+/g)).size).toBe(9);
  expect(run).toMatchObject({
    problems: [],
    results: [{ status: "PASS", review: { decisions: { inForce: 6, consulted: 6 } } }],
  });
});

test("a finding cites and links its decision, and one that cites no known decision is dropped", async () => {
  const claude = await startClaude(() => violation(...["adr-1", "ADR-002", "ADR-999", ""].map(breach)));
  const pr = await openFetchedPullRequest(
    { "HARNESS.md": withDecisions(), "adr/1.md": adr("ADR-001", "accepted"), "adr/2.md": adr("ADR-002", "deprecated") },
    CODE,
  );
  const { results } = await pr.run({}, { claude });
  expect(results).toMatchObject([
    { findings: [{ decision: { id: "ADR-001", file: "adr/1.md" } }], review: { dropped: { uncited: 3 } } },
  ]);
  expect(pr.comment()).toMatch(
    /1 of 1 decision in force consulted[\s\S]*\[ADR-001: Title of ADR-001\]\(.*\/adr\/1.md\)/,
  );
});

test("when they do not all fit, an index goes and the model reads those that it needs", async () => {
  const records = Array.from({ length: 40 }, (_, index) => [
    `adr/${index}.md`,
    adr(`D-${index}`, "accepted", "", `BODY-${index} ${"words ".repeat(400)}`),
  ]);
  const claude = await startClaude(({ toolResults }) =>
    toolResults.length > 0 ? pass() : { tools: [["read_decision", { id: "D-7" }]] },
  );
  const run = await enforceIn(
    branchRepo({ "HARNESS.md": withDecisions(), ...Object.fromEntries(records) }, CODE),
    [],
    claude.env,
  );
  expect(claude.requests[0].text).toContain("D-39: Title of D-39");
  expect(claude.requests[0].text).not.toContain("BODY");
  expect(claude.requests[1].toolResults[0]).toContain("BODY-7");
  expect(run.results[0].review.decisions).toEqual({ inForce: 40, consulted: 1 });
});

test.each([
  ["a glob that matches nothing", {}, "matches no decision record"],
  ["a repeated id", { "adr/1.md": adr("A-1", "accepted"), "adr/2.md": adr("A-1", "accepted") }, '"A-1" is repeated'],
  [
    "a cycle",
    { "adr/1.md": adr("A-1", "accepted", "supersedes: A-2"), "adr/2.md": adr("A-2", "accepted", "supersedes: A-1") },
    "A-1 → A-2 → A-1",
  ],
  [
    "broken front matter",
    { "adr/1.md": adr("A-1", "accepted"), "adr/2.md": adr("[", "accepted") },
    "front matter of adr/2.md cannot be read",
  ],
])("%s is a problem, and no PASS", async (_, records, message) => {
  const repo = branchRepo({ "HARNESS.md": withDecisions(), ...records }, CODE);
  const problems = [{ file: "HARNESS.md", line: 10, severity: "error", message: expect.stringContaining(message) }];
  expect(await enforceIn(repo, [], (await startClaude()).env)).toMatchObject({
    problems,
    results: [{ status: "SKIP" }],
  });
  expect(await json(repo, ["lint"])).toMatchObject({ code: 1, problems });
});

test("retiring a decision is a weakening, and adding one is not", async () => {
  const base = {
    "HARNESS.md": withDecisions(),
    "adr/1.md": adr("A-1", "accepted"),
    "adr/2.md": adr("A-2", "accepted"),
  };
  const claude = await startClaude(() => byRule((_, id) => (id.endsWith(".2") ? violation(breach("A-1")) : pass())));
  const retired = await enforceIn(branchRepo(base, { ...CODE, "adr/1.md": adr("A-1", "deprecated") }), [], claude.env);
  expect(statuses(retired)).toEqual({
    "Decisions hold": "PASS",
    "Decisions hold [policy]": "ADVISORY",
    "Decisions hold [base]": "ADVISORY",
  });
  expect((await enforceIn(branchRepo(base, { "adr/3.md": adr("A-3", "accepted") }))).results).toHaveLength(1);
});

test("list shows the decisions in force, and a record in a legacy code page gets a warning", async () => {
  const repo = branchRepo({
    "HARNESS.md": withDecisions(),
    "adr/1.md": Buffer.from(adr("ADR-001", "accepted", "", "\xcf\xf0\xe0\xe2\xe8\xeb\xee"), "latin1"),
    "adr/2.md": adr("ADR-002", "rejected"),
  });
  const problems = [{ file: "adr/1.md", line: 8, severity: "warning", message: expect.stringContaining("not UTF-8") }];
  expect(await json(repo, ["list"])).toMatchObject({
    problems,
    constraints: [{ decisionsInForce: [{ id: "ADR-001", title: "Title of ADR-001", file: "adr/1.md" }] }],
  });
  expect((await cli(repo, ["list"])).stdout).toMatch(/in force +ADR-001: Title of ADR-001 \(adr\/1.md\)\n\n/);
  expect(await json(repo, ["lint"])).toMatchObject({ code: 0, problems });
  expect(await enforceIn(repo)).toMatchObject({ code: 0, problems });
});
