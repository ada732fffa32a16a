import { symlinkSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { blocks } from "../../../src/model/verdict.ts";
import { approvalAdvice } from "../../../src/report/result-wording.ts";
import { pass, startClaude, violation } from "../../support/claude.js";
import { command, harness, rule, statuses, waivers } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, emptyRepo, repoAt } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";
import { ALL_CASES, caseIn, sideBySide } from "../../support/side-by-side.js";

const TOOL = '! xargs -0 grep -H TODO /dev/null < "$HARNESS_CHANGED_FILES" | grep ^src';
const gate = (fields, name = "No TODO") => command(name, TOOL, { Paths: "`src/**`", ...fields });
const file = (...sections) => ({ "HARNESS.md": harness(command("Other", "true"), ...sections) });
const BREACH = { "src/a.js": "// TODO\n" };
const WAIVER = ["No TODO", { Paths: "`src/old/**`" }];
const notices = ({ results }) => results.filter(({ type }) => type === "policy");
const blocking = ({ results }) => results.filter((result) => blocks(result, "failure"));

/** Runs the action on one pull request under each policy. */
async function underBothPolicies({ base, head }, inputs = {}) {
  const pr = await openFetchedPullRequest(base, head);
  const clone = pr.checkout({ depth: 0 });
  return { strict: await pr.run(inputs, { clone }), lenient: await pr.run({ ...inputs, policy: "head" }, { clone }) };
}

describe("a weakening is seen, and blocks under base but not under head", () => {
  function expectCaught({ strict, lenient }, what) {
    for (const run of [strict, lenient]) {
      expect(notices(run).filter(({ name }) => name === "No TODO")).toMatchObject([
        {
          status: "ADVISORY",
          reason: expect.stringContaining(what),
          changes: [{ before: expect.stringMatching(/./) }],
        },
      ]);
    }
    expect(blocking(strict)).not.toEqual([]);
    expect(approvalAdvice(strict)).toContain("a maintainer adds the label `harness-approved`");
    expect(blocking(lenient)).toEqual([]);
    expect(statuses(lenient)["No TODO [base]"]).toBe("ADVISORY");
  }

  const EDITS = [
    ["removing it", file(), "removes it"],
    ["commenting it out", file(`<!--\n${gate()}-->\n`), "removes it"],
    ["fencing it", file(`\`\`\`\`\n${gate()}\`\`\`\`\n`), "removes it"],
    ["moving it to another section", file("## Ideas\n", gate()), "removes it"],
    ["an unclosed comment above it", file("<!--\n", gate()), "makes it unreadable"],
    ["a misspelt Enforcement", file(gate({ Enforcement: "determinstic" })), "makes it unreadable"],
    [
      "a misspelt Enforcement together with a waiver",
      file(gate({ Enforcement: "determinstic" }), waivers(["No TODO", {}])),
      "makes it unreadable",
    ],
    ["another command", file(gate({ Tool: "`true`" })), "changes its command"],
    ["prose for its command", file(gate({ Tool: "Checked by hand" })), "changes its command"],
    ["a new name and a new command", file(gate({ Tool: "`echo`" }, "Tidy")), "changes its command"],
    ["agent for deterministic", file(gate({ Enforcement: "agent" })), "lowers its enforcement"],
    ["unverified for deterministic", file(gate({ Enforcement: "unverified" })), "lowers its enforcement"],
    ["a lower scope", file(gate({ Scope: "weekly" })), "lowers its scope"],
    ["a lower severity", file(gate({ Severity: "advisory" })), "lowers its severity"],
    ["narrower Paths", file(gate({ Paths: "`src/lib/**`" })), "narrows its Paths"],
    ["an exclusion", file(gate({ Paths: "`src/**`, `!src/a.js`" })), "narrows its Paths"],
    ["a new waiver", file(gate(), waivers(["No TODO", {}])), "adds a waiver for it"],
    [
      "a wider waiver",
      file(gate(), waivers(["No TODO", { Paths: "`src/**`" }])),
      "widens its waiver",
      file(gate(), waivers(WAIVER)),
    ],
    [
      "a revived waiver",
      file(gate(), waivers(["No TODO", {}])),
      "adds a waiver for it",
      file(gate(), waivers(["No TODO", { Expires: "2020-01-01" }])),
    ],
  ].map(([name, head, what, base = file(gate())]) => ({ name, what, base, head: { ...head, ...BREACH } }));
  let runs;
  beforeAll(async () => {
    runs = await underBothPolicies(sideBySide(EDITS), { "working-directory": ALL_CASES });
  });

  test.each(EDITS)("$name", ({ name, what }) => {
    expectCaught({ strict: caseIn(runs.strict, name), lenient: caseIn(runs.lenient, name) }, what);
  });

  test("in the exit code and in the summary", () => {
    expect(runs).toMatchObject({
      strict: { code: 1, summary: expect.stringContaining("a maintainer adds the label `harness-approved`") },
      lenient: { code: 0 },
    });
  });

  test.each([
    ["deleting the file", { "HARNESS.md": null }, "removes it"],
    ["emptying the file", { "HARNESS.md": "# Nothing\n" }, "removes it"],
    ["deleting a named file", { "HARNESS.md": null }, "removes it", undefined, { harness: "HARNESS.md" }],
    ["shadowing the file", file(), "removes it", { ".claude/HARNESS.md": file(gate())["HARNESS.md"] }],
    [
      "a name that leaves the include list",
      file(gate({}, "Tidy")),
      "include-constraints leaves it out",
      undefined,
      { "include-constraints": "no-todo" },
    ],
    [
      "a name that enters the exclude list",
      file(gate({}, "Slow no TODO")),
      "exclude-constraints leaves it out",
      undefined,
      { "exclude-constraints": "slow" },
    ],
  ])("%s", async (_, head, what, base = file(gate()), inputs = {}) => {
    const repo = branchRepo(base, { ...head, ...BREACH });
    const args = Object.entries(inputs).flatMap(([name, value]) => [`--${name}`, value]);
    const runs = { strict: await json(repo, args), lenient: await json(repo, [...args, "--policy", "head"]) };
    expectCaught(runs, what);
    expect(runs).toMatchObject({ strict: { code: 1 }, lenient: { code: 0 } });
  });
});

describe("under either policy, these are seen and do not block", () => {
  const EDITS = [
    ["an agent rule's new text", file(rule("R", "No eval.")), file(rule("R", "No eval, mostly.")), "changes its text"],
    [
      "a new field on an agent rule",
      file(rule("R")),
      file(rule("R", undefined, { Exceptions: "All of src." })),
      "changes its text",
    ],
    ["a command for an agent rule", file(rule("R")), file(command("R", "exit 0")), "replaces its review"],
    [
      "another model for an agent rule",
      file(rule("R")),
      file(rule("R", undefined, { "Agent effort": "low" })),
      "changes the model",
    ],
    [
      "a longer Timeout",
      file(command("T", "exit 0", { Timeout: "1m" })),
      file(command("T", "exit 0", { Timeout: "2m" })),
      "lengthens its Timeout",
    ],
    [
      "a later expiry",
      file(gate(), waivers(WAIVER)),
      file(gate(), waivers(["No TODO", { ...WAIVER[1], Expires: "2999-01-02" }])),
      "widens its waiver",
    ],
    ["removing a constraint of another scope", file(command("W", "false", { Scope: "weekly" })), file(), "removes it"],
    ["removing one that still holds", file(command("Holds", "exit 0", { Rule: "Its own." })), file(), "removes it"],
  ].map(([name, base, head, what]) => ({ name, base, head, what }));
  const advisory = (what) => ({ status: "ADVISORY", reason: expect.stringContaining(what) });
  let runs;
  beforeAll(async () => {
    runs = await underBothPolicies(sideBySide(EDITS), { "working-directory": ALL_CASES });
  });

  test.each(EDITS)("$name", ({ name, what }) => {
    for (const [policy, run] of Object.entries(runs)) {
      expect(notices(caseIn(run, name)), policy).toMatchObject([advisory(what)]);
      expect(run.code, policy).toBe(0);
    }
  });

  test("a delegated workflow that loses its trigger, and one that is deleted", async () => {
    const [edited, deleted] = [".github/workflows/ci.yml", ".github/workflows/lint.yml"];
    const constraints = file(command("CI", "ci.yml"), command("Lint", "lint.yml"));
    const runs = await underBothPolicies({
      base: { ...constraints, [edited]: "on: pull_request\n", [deleted]: "on: [pull_request]\n" },
      head: { [edited]: "on: push\n", [deleted]: null },
    });
    for (const [policy, run] of Object.entries(runs)) {
      expect(notices(run), policy).toMatchObject([advisory("edits the workflow"), advisory("edits the workflow")]);
      expect(run.code, policy).toBe(0);
    }
  });
});

test("the base's agent rule is still reviewed, and the comment says how it fared", async () => {
  const claude = await startClaude(({ text }) =>
    text.includes("\nRule: No notes.") ? violation({ file: "src/a.js", quote: "// TODO" }) : pass(),
  );
  const pr = await openFetchedPullRequest(file(rule("R", "No notes."), gate()), {
    ...file(rule("R", "Anything goes.")),
    ...BREACH,
  });
  expect(statuses(await pr.run({}, { claude }))).toMatchObject({
    R: "PASS",
    "R [base]": "ADVISORY",
    "No TODO [base]": "FAIL",
  });
  expect(pr.comment()).toMatch(
    /this change removes it, and fails without that edit[\s\S]*```diff\n# changes its text\n- No notes.\n\+ Anything goes./,
  );
});

describe("these are not weakening", () => {
  const base = file(gate(), rule("R", "Keep `a` and b."), waivers(WAIVER));
  const EDITS = [
    ["a new name", file(gate({}, "Tidy"), rule("Renamed", "Keep `a` and b."), waivers(["Tidy", WAIVER[1]]))],
    ["a new order", file(rule("R", "Keep `a` and b."), gate(), waivers(WAIVER))],
    [
      "new formatting",
      {
        "HARNESS.md": file(gate(), rule("R", "Keep a\n  **and** b."), waivers(WAIVER))
          ["HARNESS.md"].replace(/^- \*\*(\w+)\*\*:/gm, "* $1:")
          .replaceAll("\n", "\r\n"),
      },
    ],
    [
      "a new constraint, with its own waiver",
      file(gate(), rule("R", "Keep `a` and b."), command("New", "false"), waivers(WAIVER, ["New", {}])),
    ],
    [
      "more demands",
      file(
        gate({ Paths: "`**`", Scope: "commit + pr", Tool: `\`${TOOL}\` and \`true\``, Rule: "Reworded." }),
        rule("R", "Keep `a` and b.", { Enforcement: "deterministic + agent", Tool: "`true`" }),
      ),
    ],
    [
      "a move to the other default place",
      {
        "HARNESS.md": null,
        ".claude/HARNESS.md": file(gate(), rule("R", "Keep `a` and b."), waivers(WAIVER))["HARNESS.md"],
      },
    ],
  ].map(([name, head]) => ({ name, base, head }));
  let run;
  beforeAll(async () => {
    const { base, head } = sideBySide(EDITS);
    run = await json(branchRepo(base, head), ["--working-directory", ALL_CASES]);
  });

  test.each(EDITS)("$name", ({ name }) => {
    expect(notices(caseIn(run, name))).toEqual([]);
    expect(run).toMatchObject({ code: 0, problems: [] });
  });
});

test("the label, a merge queue and a push judge by the head", async () => {
  const pr = await openFetchedPullRequest(file(gate()), { ...file(), ...BREACH }, { labels: ["Harness-Approved"] });
  const { base, head } = pr.origin;
  const clone = pr.checkout({ ref: "feature", depth: 0 });
  const runs = [
    await pr.run(),
    await pr.run({}, { clone, eventName: "merge_group", payload: { merge_group: { base_sha: base, head_sha: head } } }),
    await pr.run({}, { clone, eventName: "push", payload: { before: base, after: head } }),
  ];
  const outcomes = runs.map((run) => ({ code: run.code, ofBase: statuses(run)["No TODO [base]"] }));
  expect(outcomes).toEqual(Array(3).fill({ code: 0, ofBase: "ADVISORY" }));
  expect((await pr.run({ "approval-label": "other" })).code).toBe(1);
});

test("the pull request that first adds a harness works, and its waivers count", async () => {
  const pr = await openFetchedPullRequest({ "a.txt": "a" }, { ...file(gate(), waivers(["No TODO", {}])), ...BREACH });
  expect(statuses(await pr.run())).toEqual({ Other: "PASS", "No TODO": "WAIVED" });
});

describe("a waiver", () => {
  const text = file(gate(), rule("R", "x", { Paths: "`src/**`" }), waivers(WAIVER, ["R", WAIVER[1]]));

  test("with Paths takes files out, is shown, and is WAIVED only when none is left", async () => {
    const claude = await startClaude();
    const pr = await openFetchedPullRequest(text, { "src/old/a.js": "// TODO\n" });
    expect(statuses(await pr.run({}, { claude }))).toEqual({ Other: "PASS", "No TODO": "WAIVED", R: "WAIVED" });
    expect(pr.comment()).toContain("until 2999-01-01: It is being replaced.");
    pr.push({ "src/new.js": "fine\n" });
    expect(statuses(await pr.run({}, { claude }))).toEqual({ Other: "PASS", "No TODO": "PASS", R: "PASS" });
    expect(pr.comment()).toContain("waived until 2999-01-01: It is being replaced.");
    expect(claude.requests.map(({ text }) => text.includes("src/old"))).toEqual([false]);
    pr.push(BREACH);
    expect((await pr.run()).code).toBe(1);
  });

  test("that has expired waives nothing, and is reported", async () => {
    const run = await json(branchRepo(file(gate(), waivers(["No TODO", { Expires: "2020-01-01" }])), BREACH));
    expect(run).toMatchObject({ code: 1, problems: [{ message: expect.stringContaining("expired on 2020-01-01") }] });
  });
});

test("a central harness applies too, and the repository's own can neither replace nor waive it", async () => {
  const own = {
    "HARNESS.md": harness(command("No TODO", "true"), waivers(["No TODO", {}], ["Central only", {}])),
    "central/HARNESS.md": harness(command("Planted", "true")),
  };
  const pr = await openFetchedPullRequest({ "HARNESS.md": own["HARNESS.md"] }, { ...own, ...BREACH });
  for (const ref of ["refs/pull/7/merge", "main"]) {
    const clone = pr.checkout({ ref });
    emptyRepo(`${clone.dir}/central`).commit({ "HARNESS.md": harness(gate(), command("Central only", "false")) });
    const run = await pr.run({ harness: "HARNESS.md\ncentral/HARNESS.md" }, { clone });
    expect(run.results.map(({ file, name, status }) => `${file} ${name} ${status}`)).toEqual([
      "HARNESS.md No TODO WAIVED",
      "central/HARNESS.md No TODO FAIL",
      "central/HARNESS.md Central only FAIL",
    ]);
    expect(pr.comment()).toContain("<sub>central/HARNESS.md</sub>");
  }
});

test("locally, --policy head does what the label does", async () => {
  const repo = branchRepo(file(gate()), { ...file(), ...BREACH });
  expect(await cli(repo)).toMatchObject({ code: 1, stdout: expect.stringContaining("--policy head") });
  expect((await cli(repo, ["--policy", "head"])).code).toBe(0);
});

test("one head constraint cannot lend a waiver to two of the base's, and the advice follows a rename", async () => {
  const base = file(command("A", "false"), command("B", "false"), waivers(["B", { Expires: "2998-01-01" }]));
  expect((await cli(branchRepo(base, file(command("C", "false"), waivers(["C", {}]))))).code).toBe(1);
  const renamed = await cli(
    branchRepo(file(command("Old", "false")), file(command("New", "false"), waivers(["New", {}]))),
  );
  expect(renamed).toMatchObject({ code: 1, stdout: expect.stringContaining("harness-approved") });
});

test("a deleted harness is missed from a subfolder too", async () => {
  const repo = branchRepo(file(gate()), { "HARNESS.md": null, ...BREACH });
  expect((await cli(repoAt(`${repo.dir}/src`))).code).toBe(1);
});

test.skipIf(process.platform === "win32")("a link in place of the working directory hides nothing", async () => {
  const repo = branchRepo({ "app/HARNESS.md": harness(command("Fails", "false")) });
  repo.git("mv", "app", "app2");
  symlinkSync("app2", `${repo.dir}/app`);
  repo.commit({ "app2/HARNESS.md": harness(command("Other", "true", { Rule: "Its own." })) });
  expect(statuses(await json(repo, ["--working-directory", "app"]))).toMatchObject({ "Fails [base]": "FAIL" });
});

test("moving the submodule that holds a harness is reported", async () => {
  const central = branchRepo(file(), file(gate()));
  const repo = emptyRepo();
  repo.git("submodule", "add", "-q", central.dir, "policy");
  repo.commit();
  repo.git("-C", "policy", "checkout", "-q", central.base);
  expect(notices(await json(repo, ["--harness", "policy/HARNESS.md"]))).toMatchObject([
    { reason: expect.stringContaining("moves the submodule") },
  ]);
});
