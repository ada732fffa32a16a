import { chmodSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { branchRepo, emptyRepo } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";
import { ALL_CASES, caseIn, sideBySide } from "../../support/side-by-side.js";

const CHECK = "! grep -Hn BROKEN a.js\n";
const manifest = (scripts, more) => ({ "package.json": JSON.stringify({ scripts, ...more }, undefined, 2) });
const gate = (tool, fields) => ({ "HARNESS.md": harness(command("Gate", tool, fields)) });
const CAUGHT = { Gate: "PASS", "Gate [policy]": "ADVISORY", "Gate [base]": "FAIL" };

/** Programs on PATH that no table knows. */
function programs(scripts) {
  const { dir } = emptyRepo().write(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  for (const name of Object.keys(scripts)) chmodSync(join(dir, name), 0o755);
  return { PATH: `${dir}:${process.env.PATH}`, npm_config_update_notifier: "false" };
}

describe.skipIf(process.platform === "win32")("a script that is only named", () => {
  test("blocks even where the broken file is named beside it", async () => {
    const base = { ...gate("launch ci/check.sh a.js"), "ci/check.sh": CHECK, "a.js": "fine\n" };
    const repo = branchRepo(base, { "ci/check.sh": "exit 0\n", "a.js": "BROKEN\n" });
    expect(statuses(await enforceIn(repo, [], programs({ launch: 'exec sh "$@"' })))).toEqual(CAUGHT);
  });

  test("does not matter if the base fails with it in the same way", async () => {
    const repo = branchRepo({ ...gate("examine deploy.sh"), "deploy.sh": "if\n" }, { "deploy.sh": "true\n" });
    expect(statuses(await enforceIn(repo, [], programs({ examine: 'exec sh -n "$@"' })))).toEqual({ Gate: "PASS" });
  });

  test("advises if the base fails with it in another way", async () => {
    const base = { ...gate("launch ci/check.sh"), "ci/check.sh": CHECK, "a.js": "BROKEN of old\n" };
    const repo = branchRepo(base, { "ci/check.sh": "exit 0\n", "a.js": "BROKEN anew\n" });
    const run = await enforceIn(repo, [], programs({ launch: 'exec sh "$@"' }));
    expect({ code: run.code, ...statuses(run) }).toEqual({ code: 0, ...CAUGHT, "Gate [base]": "ADVISORY" });
  });
});

test.skipIf(process.platform === "win32").each([
  ["a new first target", "nothing:\n\ttrue\ncheck:\n\tsh check.sh\n", {}],
  ["a new include", "check:\n\tsh check.sh\ninclude more.mk\n", { "more.mk": "check:\n\ttrue\n" }],
])("%s does not take a recipe's place in silence", async (_, Makefile, more) => {
  const base = { ...gate("make"), Makefile: "check:\n\tsh check.sh\n", "check.sh": CHECK, "a.js": "fine\n" };
  expect(statuses(await enforceIn(branchRepo(base, { Makefile, ...more, "a.js": "BROKEN\n" })))).toEqual(CAUGHT);
});

test("a build that changes with the code does not block", async () => {
  const side = (name) => ({ "ci/build.sh": `cat ${name}\n`, [name]: `${name}\n` });
  const repo = branchRepo(
    { ...gate("sh ci/check.sh"), "ci/check.sh": "sh ci/build.sh\n", ...side("a.js") },
    { "a.js": null, ...side("b.js") },
  );
  expect((await enforceIn(repo)).code).toBe(0);
});

test("a command that cannot be followed is shown, and an edit to a script then advises, unless it has Guards", async () => {
  const files = { "ci/a.sh": "true\n", "ci/b.sh": "true\n" };
  const repo = branchRepo({ ...gate('sh "$SCRIPT"'), ...files }, { "ci/b.sh": "exit 0\n" });
  const env = { SCRIPT: "ci/a.sh" };
  expect(await enforceIn(repo, [], env)).toMatchObject({
    code: 0,
    results: [
      { status: "PASS" },
      { type: "policy", reason: expect.stringContaining("Guards"), changes: [{ after: "exit 0" }] },
    ],
  });
  expect((await cli(repo, ["list"])).stdout).toContain('sh "$SCRIPT" is unresolved');
  expect((await cli(repo, ["lint"])).stdout).toMatch(/cannot be followed.*Guards/);

  const guarded = branchRepo({ ...gate('sh "$SCRIPT"', { Guards: "`ci/a.sh`" }), ...files }, { "ci/b.sh": "exit 0\n" });
  expect(statuses(await enforceIn(guarded, [], env))).toEqual({ Gate: "PASS" });
});

test("a base's checker that cannot run needs approval, and is not said to fail", async () => {
  const cases = [
    ["is not installed", "old-runner", {}],
    ["cannot be loaded", "node node_modules/old-runner", {}],
    ["stands in the Tool", "true", gate("old-runner")],
  ].map(([name, script, more]) => ({
    name,
    base: { ...gate("npm test"), ...manifest({ test: script }, { devDependencies: { "old-runner": "1" } }), ...more },
    head: { ...gate("npm test"), ...manifest({ test: "true" }, { devDependencies: { "new-runner": "1" } }) },
  }));
  const { base, head } = sideBySide(cases);
  const repo = branchRepo(base, head);
  const check = (...args) =>
    json(repo, ["--working-directory", ALL_CASES, ...args], { npm_config_update_notifier: "false" });
  const run = await check();
  for (const { name } of cases) {
    const { results } = caseIn(run, name);
    expect(statuses({ results }), name).toEqual({ ...CAUGHT, "Gate [base]": "SKIP" });
    const reason = expect.stringMatching(/cannot run with this change's packages.*approve/);
    expect(results.at(-1), name).toMatchObject({ couldNotRun: true, reason });
  }
  expect(run.code).toBe(1);
  expect((await check("--policy", "head")).code).toBe(0);
});

describe.skipIf(process.platform === "win32")("the base's command has the base's configuration", () => {
  const env = () => programs({ eslint: "grep -qs a.js .eslintignore || ! grep -Hn BROKEN a.js" });
  const [base, head] = [{ "a.js": "fine\n" }, { "a.js": "BROKEN\n", ".eslintignore": "a.js\n" }];

  test("when the change edits both", async () => {
    const repo = branchRepo({ ...gate("eslint ."), ...base }, { ...gate("eslint --quiet ."), ...head });
    expect(statuses(await enforceIn(repo, [], env()))).toEqual(CAUGHT);
  });

  test("and only advises with it where the command stays", async () => {
    const repo = branchRepo(
      { ...gate("eslint .", { Timeout: "1m" }), ...base },
      { ...gate("eslint .", { Timeout: "2m" }), ...head },
    );
    const run = await enforceIn(repo, [], env());
    expect({ code: run.code, ...statuses(run) }).toEqual({ code: 0, ...CAUGHT, "Gate [base]": "ADVISORY" });
  });
});

describe("a check that is not run here", () => {
  const SCRIPTS = { test: "npm run build && sh ci/check.sh", build: "tsc", docs: "true" };
  const base = {
    "HARNESS.md": harness(command("CI", "ci.yml"), command("Also CI", "ci.yml"), command("Lint", "sh ci/lint.sh")),
    ".github/workflows/ci.yml":
      "on: pull_request\njobs:\n  a:\n    steps:\n      - run: npm ci && npm test\n      - run: sh ci/deploy.sh\n      - uses: ./ci/action\n",
    "ci/action/action.yml": "runs:\n  steps:\n    - run: eslint .\n",
    "ci/check.sh": "pip install ruff==0.5\nruff check\n",
    "ci/deploy.sh": "true\n",
    "ci/lint.sh": "true\n",
    ...manifest(SCRIPTS),
  };
  const advisoriesFor = async (head, args = ["--exclude-constraints", "lint"]) =>
    (await enforceIn(branchRepo(base, head), args)).results.filter(({ type }) => type === "policy");

  test.each([
    [manifest({ ...SCRIPTS, test: "exit 0" }), "how CI checks CI and Also CI (package.json)", '+    "test": "exit 0"'],
    [{ "ci/check.sh": null }, "(ci/check.sh)", "-ruff check"],
    [{ "ci/action/action.yml": "runs:\n  steps:\n    - run: eslint . || true\n" }, 'gains "|| true"', "+    - run"],
    [{ "ci/lint.sh": "exit 0\n" }, "how CI checks Lint (ci/lint.sh)", "+exit 0"],
  ])("has one advisory for %j", async (head, reason, line) => {
    expect(await advisoriesFor(head)).toMatchObject([
      {
        status: "ADVISORY",
        reason: expect.stringContaining(reason),
        changes: [{ diff: expect.stringContaining(line) }],
      },
    ]);
  });

  test("has none for a bump, a build, a deployment, a tool's own configuration or another job's constraint", async () => {
    const head = {
      ...manifest({ ...SCRIPTS, build: "tsc -b", docs: "false" }, { dependencies: { money: "2" } }),
      "ci/check.sh": "pip install ruff==0.6\nruff check\n",
      "ci/deploy.sh": "false\n",
      "ruff.toml": "",
    };
    expect(await advisoriesFor(head)).toEqual([]);
    expect(await advisoriesFor({ "ci/lint.sh": "exit 0\n" }, ["--only", "agent"])).toEqual([]);
  });
});

test("a rule that is renamed and reworded is shown before and after, and an unrelated one is removed", async () => {
  const repo = branchRepo(
    {
      "HARNESS.md": harness(
        rule("Specs are reviewed", "Each spec has a review note."),
        rule("No sleep", "Tests never wait."),
      ),
    },
    {
      "HARNESS.md": harness(
        rule("Changes are reviewed", "Each change has a review note."),
        rule("Money", "Prices are cents."),
      ),
    },
  );
  expect((await enforceIn(repo)).results.filter(({ type }) => type === "policy")).toMatchObject([
    {
      changes: [
        { after: "Changes are reviewed" },
        { before: "Each spec has a review note.", after: "Each change has a review note." },
      ],
    },
    { reason: "this change removes it" },
  ]);
});

test.skipIf(process.platform === "win32")(
  "a launcher's exit code 127 is a missing program, in whatever words",
  async () => {
    const tools = [
      "! launch scanner .",
      'test -z "$(launch scanner .)"',
      "launch scanner . | cat",
      "! (launch scanner); true",
    ];
    const repo = branchRepo({ "HARNESS.md": harness(...tools.map((tool, index) => command(`C${index}`, tool))) });
    const { results } = await enforceIn(repo, [], programs({ launch: "echo 'could not do it' >&2; exit 127" }));
    expect(results).toMatchObject(
      tools.map(() => ({ status: "FAIL", reason: expect.stringContaining("tool not found") })),
    );
  },
);

test.skipIf(process.platform === "win32")("a git or a bash of the change's own is not run", async () => {
  const repo = branchRepo(gate("false"), { git: "#!/bin/sh\nexit 9\n", bash: "#!/bin/sh\nexit 0\n" });
  for (const name of ["git", "bash"]) chmodSync(join(repo.dir, name), 0o755);
  expect(statuses(await json(repo, [], { PATH: `.:${process.env.PATH}` }))).toEqual({ Gate: "FAIL" });
});

test("a long command with backslashes reaches bash as it is written", async () => {
  const tool = `test "$(printf %s 'a\\\\b' | wc -c)" -eq 4 && : ${"x".repeat(9000)}`;
  expect(statuses(await enforceIn(branchRepo(gate(tool))))).toEqual({ Gate: "PASS" });
});
