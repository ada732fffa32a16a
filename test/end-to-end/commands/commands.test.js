import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { API_KEY, startClaude } from "../../support/claude.js";
import { TOKEN } from "../../support/github.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, numberedLines, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const repoWith = (constraints, base = {}, head = undefined) =>
  branchRepo({ "HARNESS.md": harness(...constraints), ...base }, head);
const script = (name, text, fields) =>
  command(name, "", { Tool: `\n\n  \`\`\`sh\n${text.replace(/^/gm, "  ")}\n  \`\`\``, ...fields });
const onPosix = test.skipIf(process.platform === "win32");

function isRunning(pid) {
  try {
    process.kill(Number(pid), 0);
    return !existsSync(`/proc/${pid}/stat`) || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

test("the exit code decides, and every constraint in scope has a result", async () => {
  const run = await json(
    repoWith([
      command("Fails", "exit 3"),
      command("Passes", "echo error: this is only text"),
      command("No pipefail", "false | true"),
      command("No stdin", 'test -z "$(cat)"'),
      script("Script stops", "false\ntrue"),
      command("Both", "", { Tool: "`false` and `echo second; false`" }),
      command("Advises", "false", { Severity: "advisory" }),
      command("Untouched", "false", { Paths: "`src/**`" }),
      command("Prose", "", { Tool: "The `touch ran` step" }),
      command("Unknown", "true", { Scope: "sometimes" }),
      command("Declared", "false", { Enforcement: "unverified" }),
      command("Weekly", "false", { Scope: "weekly" }),
      rule("No key"),
    ]),
  );
  expect(statuses(run)).toEqual({
    Fails: "FAIL",
    Passes: "PASS",
    "No pipefail": "PASS",
    "No stdin": "PASS",
    "Script stops": "FAIL",
    Both: "FAIL",
    Advises: "ADVISORY",
    Untouched: "N/A",
    Prose: "SKIP",
    Unknown: "SKIP",
    Declared: "UNVERIFIED",
    "No key": "SKIP",
  });
  expect(run).toMatchObject({
    code: 1,
    version: 1,
    result: "fail",
    problems: [{ file: "HARNESS.md", severity: "error" }],
  });
  expect(run.results[0]).toMatchObject({
    id: "fails",
    type: "deterministic",
    reason: "exit code 3",
    reproduce: "exit 3",
  });
  expect(run.results[5].output).toContain("second");
  expect(run.results.filter(({ status, reason }) => status !== "PASS" && !reason)).toEqual([]);
});

test("a missing program fails, however the command hides it", async () => {
  const tools = [
    "! no-such-tool",
    "no-such-tool | cat",
    'test -z "$(no-such-tool 2>/dev/null)"',
    "! ./no-such-tool",
    "./no-such-tool || true",
    "find . -name '*.txt' -exec no-such-tool {} \\;",
    "! echo a | xargs no-such-tool",
    "! echo a | xargs -I % no-such-tool %",
    "! sh tools/no-such-tool",
    "! sh -c no-such-tool",
    ...(process.platform === "linux"
      ? [
          'test -z "$($HOME/bin/no-such-tool)"',
          "! ~/no-such-tool 2>/dev/null",
          '! "$PWD/no-such-tool" 2>&1 | grep ERROR',
        ]
      : []),
  ];
  const { results } = await json(repoWith(tools.map((tool, index) => command(`C${index}`, tool))));
  const reason = expect.stringMatching(/^tool not found: .*no-such-tool$/);
  expect(results).toMatchObject(tools.map((reproduce) => ({ reproduce, status: "FAIL", reason })));
});

test("a script may still try a program and fall back on another", async () => {
  const repo = repoWith([command("A", "bash check.sh"), command("B", "cat < no-such-file || true")], {
    "check.sh": "no-such-tool || true\n",
  });
  expect(statuses(await json(repo))).toEqual({ A: "PASS", B: "PASS" });
});

test("an identical command runs once on the same files, and again on others", async () => {
  const LOG = join(scratch(), "log");
  const tool = 'echo ran >> "$LOG"';
  const repo = repoWith(
    [
      command("A", tool),
      command("B", tool, { Timeout: "1m", Paths: "`*.txt`" }),
      command("C", tool, { Paths: "`b.txt`" }),
    ],
    {},
    { "a.txt": "a", "b.txt": "b" },
  );
  await json(repo, ["--jobs", "3"], { LOG });
  expect(readFileSync(LOG, "utf8")).toBe("ran\nran\n");
});

test("commands run in file order, one at a time, unless jobs says otherwise", async () => {
  const repo = repoWith([
    command("Waits", 'until test -e "$FLAG"; do sleep 0.05; done'),
    command("Signals", 'touch "$FLAG"'),
  ]);
  expect(statuses(await json(repo, ["--timeout", "1s"], { FLAG: join(scratch(), "flag") }))).toEqual({
    Waits: "FAIL",
    Signals: "PASS",
  });
  expect(statuses(await json(repo, ["--jobs", "2"], { FLAG: join(scratch(), "flag") }))).toEqual({
    Waits: "PASS",
    Signals: "PASS",
  });
});

describe("no process is left behind", () => {
  const STUBBORN = `trap '' TERM\nsleep 200 & echo $! >> "$PIDS"\nset -m\nsleep 200 & echo $! >> "$PIDS"\necho started\nwait`;
  const survivors = (PIDS) => readFileSync(PIDS, "utf8").trim().split("\n").filter(isRunning);

  onPosix("by a timeout", async () => {
    const PIDS = join(scratch(), "pids");
    const run = await json(repoWith([script("Slow", STUBBORN, { Timeout: "1s" }), command("Next", "true")]), [], {
      PIDS,
    });
    expect(run.results).toMatchObject([{ status: "FAIL", reason: "timed out after 1s" }, { status: "PASS" }]);
    await expect.poll(() => survivors(PIDS)).toEqual([]);
  });

  onPosix("by a cancelled job, which is no pass", async () => {
    const PIDS = join(scratch(), "pids");
    const pr = await openFetchedPullRequest({ "HARNESS.md": harness(script("Slow", STUBBORN)) });
    const onStart = async ({ child, output }) => {
      await expect.poll(() => output.stdout, { timeout: 60_000 }).toContain("started");
      child.kill("SIGINT");
    };
    expect(await pr.run({}, { env: { PIDS }, onStart })).toMatchObject({
      code: 2,
      error: expect.stringContaining("cancelled"),
    });
    await expect.poll(() => survivors(PIDS)).toEqual([]);
    expect(pr.github.comments).toEqual([]);
  });

  onPosix("by a command that ends before its child", async () => {
    const PIDS = join(scratch(), "pids");
    expect(statuses(await json(repoWith([command("A", 'sleep 200 & echo $! > "$PIDS"')]), [], { PIDS }))).toEqual({
      A: "PASS",
    });
    await expect.poll(() => survivors(PIDS)).toEqual([]);
  });

  onPosix("and a daemon that holds the output open does not hold the run", async () => {
    const PIDS = join(scratch(), "pids");
    const run = await json(repoWith([command("A", 'set -m; sleep 200 & echo $! > "$PIDS"')]), [], { PIDS });
    for (const pid of survivors(PIDS)) process.kill(Number(pid));
    expect(statuses(run)).toEqual({ A: "PASS" });
  });
});

test("all output goes to the log, and its head and tail to the report", async () => {
  const run = await json(
    repoWith([command("Loud", "seq 300000; head -c 3000000 /dev/zero | tr '\\0' x; echo; echo the end >&2; false")]),
  );
  expect(run.stderr).toContain("\n150000\n");
  expect(run.results[0].output).toMatch(/^1\n2\n[\s\S]*lines left out[\s\S]*\nthe end$/);
  expect(run.results[0].output.length).toBeLessThan(20_000);
});

describe("output becomes a located finding", () => {
  const NOISE = "12:30:45 started\nhttp://localhost:3000/a\nmissing.js:3: not a file\n";
  const FORMS = [
    ["src/a.js:3: plain", { line: 3, message: "plain" }],
    ["src/a.js:3:7: with a column", { line: 3, column: 7, message: "with a column" }],
    ["./src/a.js:3:7 error MD009 no colon", { line: 3, column: 7, message: "error MD009 no colon" }],
    ["src/a.js:3 no colon", { line: 3, message: "no colon" }],
    ["\u001b[31msrc/a.js\u001b[0m:3:7 - error TS1: coloured", { line: 3, message: "error TS1: coloured" }],
    ["src/a.js(3,7): error TS2322: typed", { line: 3, column: 7, message: "error TS2322: typed" }],
    ["src/a.js(3,7): error at 12:30 sharp", { line: 3, column: 7 }],
    ["src/my file.js:3: spaced", { file: "src/my file.js", line: 3 }],
    [
      "\nROOT/src/a.js\n  3:7  error  'x' is unused  no-unused-vars\n\n1 problem",
      { line: 3, column: 7, message: "error 'x' is unused no-unused-vars" },
    ],
    [
      "\nIn ./src/a.js line 3:\necho $x\n     ^-- SC2086 (info): Quote it.\n\nDid you mean:",
      { line: 3, column: 6, message: "SC2086 (info): Quote it." },
    ],
    ["error[E0308]: mismatched types\n --> src/a.js:3:7", { line: 3, message: "error[E0308]: mismatched types" }],
  ].map(([printed, finding], index) => ({ printed, finding, name: `form-${index}` }));
  let run;
  beforeAll(async () => {
    const sources = { "src/a.js": numberedLines(5), "src/my file.js": numberedLines(5) };
    const repo = repoWith(
      FORMS.map(({ name }) => command(name, `cat ${name}.txt; false`)),
      sources,
    );
    for (const { name, printed } of FORMS)
      repo.write({ [`${name}.txt`]: `${NOISE}${printed.replace("ROOT", repo.dir)}\n` });
    run = await json(repo);
  });

  test.each(FORMS)("$printed", ({ name, finding }) => {
    const { findings } = run.results.find((result) => result.name === name);
    expect(findings).toEqual([expect.objectContaining({ file: "src/a.js", quote: "line 3", ...finding })]);
  });
});

describe("a command's environment", () => {
  const dump = harness(
    command(
      "Dump",
      'env; echo "X=1" >> "$GITHUB_ENV"; echo /evil >> "$GITHUB_PATH"; echo forged >> "$GITHUB_STEP_SUMMARY"; false',
    ),
  );
  const env = {
    GH_TOKEN: TOKEN,
    ANTHROPIC_API_KEY: API_KEY,
    MY_COPY: `x${TOKEN}`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "oidc-0123456789",
    MINE: "kept",
  };

  test("holds no credential, and cannot reach the job's later steps", async () => {
    const run = await (await openFetchedPullRequest({ "HARNESS.md": dump })).run(
      {},
      { env, claude: await startClaude() },
    );
    expect(run.stdout).toMatch(/^MINE=kept$/m);
    expect(run.stdout).not.toMatch(/^(INPUT_|GH_TOKEN|ANTHROPIC_API_KEY|MY_COPY|ACTIONS_\w*TOKEN)/m);
    expect(run.read("GITHUB_ENV")).toBe("");
    expect(run.read("GITHUB_PATH")).toBe("");
    expect(run.summary).toMatch(/^## Auto-Enforcer Results/);
  });

  test("pass-env lets one through, and it is still masked everywhere", async () => {
    const pr = await openFetchedPullRequest({ "HARNESS.md": dump });
    const run = await pr.run({ "pass-env": "GH_TOKEN, ANTHROPIC_API_KEY" }, { env });
    expect(run.stdout).toContain("GH_TOKEN=***");
    for (const secret of [TOKEN, API_KEY])
      expect([run.stdout, run.summary, pr.comment(), JSON.stringify(run.report)].join()).not.toContain(secret);
  });
});

test("working-directory is where the harness is, Paths start and commands run", async () => {
  const tool = "tr '\\0' '\\n' < \"$HARNESS_CHANGED_FILES\" | sed 's/$/:1: seen/'; false";
  const repo = branchRepo(
    { "app/.claude/HARNESS.md": harness(command("A", tool, { Paths: "`src`, `!**/*.md`" })) },
    { "app/src/.a": "a\n", "app/src/b.md": "b\n", "src/c": "c\n" },
  );
  const { results } = await json(repo, ["--working-directory", "app"]);
  expect(results).toMatchObject([
    { file: "app/.claude/HARNESS.md", output: "src/.a:1: seen", findings: [{ file: "app/src/.a", line: 1 }] },
  ]);
});

test("only a workflow that exists and runs on pull requests is delegated to", async () => {
  const workflows = {
    good: "on: [push, pull_request]",
    map: "on:\n  pull_request:\n    branches: [main]",
    push: "# pull_request\non: push",
    closed: "on:\n  pull_request:\n    types: [closed]",
    broken: "on: [",
  };
  const files = Object.fromEntries(
    Object.entries(workflows).map(([name, text]) => [`.github/workflows/${name}.yml`, text]),
  );
  const constraints = [...Object.keys(workflows), "absent"].map((name) => command(name, `${name}.yml`));
  const run = await json(repoWith([...constraints, command("either", "", { Tool: "`push.yml`, `good.yml`" })], files));
  expect(statuses(run)).toEqual({
    good: "DELEGATED",
    map: "DELEGATED",
    push: "SKIP",
    closed: "SKIP",
    broken: "SKIP",
    absent: "SKIP",
    either: "DELEGATED",
  });
  expect(run.results[5].reason).toMatch(/absent.yml does not exist.*in backticks/);
});

test.each([
  [command("A", "false"), "failure", 1],
  [command("A", "false"), "never", 0],
  [command("A", "none yet"), "failure", 0],
  [command("A", "none yet"), "skip", 1],
  [command("A", "true", { Enforcement: "perhaps" }), "skip", 1],
  [command("A", "none yet", { Severity: "advisory" }), "skip", 0],
  [rule("A"), "skip", 0],
])("fail-on: %j under %s is exit %i", async (constraint, failOn, code) => {
  expect((await cli(repoWith([constraint]), ["--fail-on", failOn])).code).toBe(code);
});

test("looking out for missing programs does not change what a command does", async () => {
  const constraints = [
    script(
      "Built first",
      "mkdir 'out dir'\nprintf '#!/bin/sh\\n' > 'out dir/run'\nchmod +x 'out dir/run'\nDIR='out dir'\n\"$DIR/run\"\n\"./out dir/run\"\n./out\\ dir/run",
    ),
    script(
      "Bash's own variables",
      // biome-ignore lint/suspicious/noTemplateCurlyInString: it is bash
      'set -u\nX=a/b\n: word\ntest "$_" = word\n(exit 3) | true\ntest "${PIPESTATUS[0]}" = 3\n[[ ab =~ a(b) ]]\ntest "${BASH_REMATCH[1]}" = b\ncase $- in *u*) ;; *) false ;; esac',
    ),
    script("Not files", 'my/check() { true; }\nmy/check\nRUN="test ! -e out"\n$RUN/absent'),
    command("Folders", "for each in ./a ./b; do test ! -e $each; done; find ./absent -name x || true"),
  ];
  const { results } = await json(repoWith(constraints));
  expect(results).toMatchObject(constraints.map(() => ({ status: "PASS", reason: "" })));
});

test("Paths take brackets as they stand, and **.ts at any depth", async () => {
  const globs = ["app/(auth)/**", "app/(auth)", "app/*/[[...slug]]/**", "app/**.ts"];
  const run = await json(
    repoWith(
      globs.map((glob, index) => command(`C${index}`, "true", { Paths: `\`${glob}\`` })),
      {},
      { "app/(auth)/[[...slug]]/page.ts": "x" },
    ),
  );
  expect(run.results.map(({ status }) => status)).toEqual(Array(4).fill("PASS"));
});

test("a command that rewrites the code for those after it is reported", async () => {
  const run = await json(repoWith([command("Fixes", "echo ok > change.txt"), command("Checks", "grep ok change.txt")]));
  expect(run.problems).toMatchObject([
    { severity: "warning", message: expect.stringContaining("A command changed change.txt") },
  ]);
});
