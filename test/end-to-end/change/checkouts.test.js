import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startClaude } from "../../support/claude.js";
import { TOKEN } from "../../support/github.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openPullRequest } from "../../support/pull-request.js";
import { branchRepo, emptyRepo, numberedLines, scratch } from "../../support/repo.js";
import { json } from "../../support/run.js";

const NO_DEBUG = command("No debug", "auto-enforcer assert no-match debugger");
const HISTORY = command("History", "sh scan.sh");
const SCAN = {
  "scan.sh": 'git log -p "$HARNESS_BASE..$HARNESS_HEAD" > "$RUNNER_TEMP/log" && ! grep ^+PASSWORD "$RUNNER_TEMP/log"\n',
};

describe("a pull request whose base was changed", () => {
  /** Stacked on `lower`, which has the breach, and then pointed at main. Its test merge is still on `lower`. */
  async function retargeted(onMain) {
    const pr = await openPullRequest({ "HARNESS.md": harness(NO_DEBUG) }, { "lower.js": "debugger\n" });
    pr.origin.git("branch", "lower");
    pr.push({ "upper.js": "fine\n" });
    if (onMain) pr.advanceBase(onMain);
    pr.refresh("lower");
    pr.github.pull.base.sha = pr.origin.git("rev-parse", "main");
    return pr;
  }

  test.each([
    ["on the edit itself", (event) => ({ ...event, action: "edited", changes: { base: { ref: { from: "lower" } } } })],
    ["on a later label", (event) => ({ ...event, action: "labeled" })],
    [
      "on a re-run of an event from before",
      ({ pull_request }, { origin }) => ({
        pull_request: { ...pull_request, base: { ref: "lower", sha: origin.git("rev-parse", "lower") } },
      }),
    ],
  ])("is judged against the new one, %s", async (_, eventOf) => {
    const pr = await retargeted();
    const run = await pr.run({}, { payload: eventOf(pr.payload(), pr) });
    expect(run).toMatchObject({ base: pr.origin.base, results: [{ findings: [{ file: "lower.js" }] }] });
  });

  test("is held to the rules that the new one has gained", async () => {
    const pr = await retargeted({ "HARNESS.md": harness(NO_DEBUG, command("No upper", "test ! -e upper.js")) });
    expect(statuses(await pr.run())).toEqual({ "No debug": "FAIL", "No upper": "FAIL" });
  });

  test("is not blamed for the branch that it now stands on", async () => {
    const pr = await retargeted();
    pr.refresh("main");
    pr.github.pull.base = { ...pr.github.pull.base, ref: "lower", sha: pr.origin.git("rev-parse", "lower") };
    expect(statuses(await pr.run())).toEqual({ "No debug": "PASS" });
  });

  test("if its base branch cannot be fetched, the old test merge is not trusted", async () => {
    const pr = await retargeted();
    pr.origin.git("branch", "-m", "main", "renamed");
    expect(await pr.run()).toMatchObject({
      code: 1,
      problems: [{ message: expect.stringContaining("The branch main could not be fetched") }],
    });
    const edited = { ...pr.payload(), action: "edited", changes: { base: { ref: { from: "lower" } } } };
    expect(await pr.run({}, { payload: edited })).toMatchObject({
      code: 2,
      error: expect.stringContaining("There is no base to compare the head with"),
    });
  });
});

describe("a script that scans history finds what a later commit took out", () => {
  async function leaked() {
    const pr = await openPullRequest({ "HARNESS.md": harness(HISTORY), ...SCAN }, { "conf.txt": "PASSWORD=1\n" });
    pr.push({ "conf.txt": "none\n" });
    return pr;
  }
  const FOUND = [{ status: "FAIL", output: "+PASSWORD=1" }];

  test.each([
    ["the default checkout", {}],
    ["one of depth 2", { depth: 2 }],
    ["a blobless one", { depth: 0, filter: "blob:none" }],
    ["a treeless, shallow one", { filter: "tree:0" }],
  ])("in %s", async (_, how) => {
    const pr = await leaked();
    expect((await pr.run({}, { clone: pr.checkout(how) })).results).toMatchObject(FOUND);
  });

  test.each(["the base", "nothing"])("on a push on top of %s", async (before) => {
    const pr = await leaked();
    const payload = {
      before: before === "nothing" ? "0".repeat(40) : pr.origin.base,
      after: pr.github.pull.head.sha,
      ref: "refs/heads/main",
    };
    const run = await pr.run({}, { clone: pr.checkout({ ref: "feature" }), eventName: "push", payload });
    expect(run.results).toMatchObject(FOUND);
  });

  test("and not what the base has had from its first commit", async () => {
    const pr = await openPullRequest({ "HARNESS.md": harness(HISTORY), ...SCAN, "conf.txt": "PASSWORD=1\n" });
    pr.origin.lengthen("main", 40);
    pr.origin.git("merge", "-q", "-m", "Catch up", "main");
    pr.refresh();
    expect(statuses(await pr.run())).toEqual({ History: "PASS" });
  });

  test("and a Tool that deepens the checkout itself still can", async () => {
    const pr = await openPullRequest({ "HARNESS.md": harness(command("Deepens", "git fetch --unshallow")) });
    expect(statuses(await pr.run({}, { clone: pr.checkout({ persistsCredentials: true }) }))).toEqual({
      Deepens: "PASS",
    });
  });

  test("and does not pass where the commits cannot be had", async () => {
    const pr = await leaked();
    const clone = pr.checkout({ depth: 2 });
    const run = await pr.run({ "github-token": "" }, { clone });
    expect(run.results).toMatchObject([
      { status: "SKIP", reason: expect.stringMatching(/could not be fetched.*contents: read/) },
    ]);
    const local = await json(clone, ["--base", "HEAD^1"], { RUNNER_TEMP: scratch() });
    expect(local.results).toMatchObject([{ status: "SKIP", reason: expect.stringContaining("git fetch --unshallow") }]);
  });
});

describe("a private repository, with no credentials persisted", () => {
  const BLIND = command("Blind", `! { env; git config -l; } | grep -e ${TOKEN.slice(0, 12)} -e AUTHORIZATION`);
  const DIFF = command("Diff", "git diff $HARNESS_BASE $HARNESS_HEAD");
  const GREP = command("Grep", "! grep -rn debugger --include=*.js .");
  const base = {
    "HARNESS.md": harness(NO_DEBUG, DIFF, GREP, BLIND, rule("Read")),
    "web/a.js": "a\n",
    "api/b.js": "b\n",
  };

  test.each([
    ["blobless", { depth: 0, filter: "blob:none" }],
    ["treeless", { depth: 0, filter: "tree:0" }],
    ["sparse", { filter: "blob:none", sparse: "web" }],
  ])("passes a clean change in a %s checkout, and commands get no token", async (_, how) => {
    const pr = await openPullRequest(base, { "web/a.js": "better\n" });
    const run = await pr.run({}, { clone: pr.checkout(how), claude: await startClaude() });
    expect(Object.values(statuses(run))).toEqual(Array(5).fill("PASS"));
  });

  test("lets the asserts read a file that the sparse checkout leaves out", async () => {
    const text = harness(
      command("Has", "auto-enforcer assert contains api/notes.md kept"),
      command("Links", "auto-enforcer assert references api/notes.md"),
      command("Short", "auto-enforcer assert size api/notes.md --max-lines 1"),
    );
    const pr = await openPullRequest(
      { ...base, "HARNESS.md": text, "api/notes.md": "kept\n[b](b.js)\n" },
      { "web/a.js": "better\n" },
    );
    expect(statuses(await pr.run({}, { clone: pr.checkout({ sparse: "web" }) }))).toEqual({
      Has: "PASS",
      Links: "PASS",
      Short: "FAIL",
    });
  });

  test("checks a file that lies outside the sparse checkout", async () => {
    const pr = await openPullRequest(base, { "api/b.js": "debugger\n" });
    const run = await pr.run({}, { clone: pr.checkout({ filter: "blob:none", sparse: "web" }) });
    expect(run.results[2]).toMatchObject({
      findings: [{ file: "api/b.js" }],
      notes: [expect.stringContaining("the sparse checkout lacks api/b.js")],
    });
  });
});

describe("Git LFS", () => {
  const CONTENT = "debugger\n";
  const oid = createHash("sha256").update(CONTENT).digest("hex");
  const head = { "data.js": `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${CONTENT.length}\n` };

  test("a pointer is not read in its file's place", async () => {
    const text = harness(
      NO_DEBUG,
      rule("Any"),
      rule("Scripts", "No tricks.", { Paths: "`*.js`" }),
      command("Given", 'xargs -0 cat < "$HARNESS_CHANGED_FILES"'),
    );
    const claude = await startClaude();
    const run = await json(branchRepo({ "HARNESS.md": text }, head), [], claude.env);
    expect(run.results).toMatchObject([
      { notes: ["not searched: data.js (in Git LFS)", "the checkout has only the Git LFS pointer of data.js"] },
      { status: "PASS", review: { setAside: [{ file: "data.js", reason: "in Git LFS" }] } },
      { status: "SKIP", reason: "it is in Git LFS; not read: data.js" },
      { status: "SKIP", cause: "the checkout has only the Git LFS pointer of data.js" },
    ]);
    expect(claude.requests.map((request) => request.text).join()).not.toContain(oid);
  });

  test.skipIf(spawnSync("git", ["lfs", "version"]).status !== 0).each([false, true])(
    "a temporary checkout gets the content of a private file (credentials persisted: %s)",
    async (persistsCredentials) => {
      const base = {
        "HARNESS.md": harness(command("Show", "cat data.js; false")),
        ".gitattributes": "data.js filter=lfs\n",
      };
      const pr = await openPullRequest(base, head);
      pr.github.lfs.set(oid, CONTENT);
      const clone = pr.checkout({ ref: "main", persistsCredentials });
      clone.git("lfs", "install", "--local");
      expect((await pr.run({}, { clone })).results).toMatchObject([{ output: "debugger" }]);
    },
  );
});

test.skipIf(process.platform === "win32")(
  "a workspace that another user owns is trusted, and nothing beside it",
  async () => {
    const [workspace, beside] = [scratch(), emptyRepo().dir];
    const text = harness(NO_DEBUG, command("Own", "git status"), command("Beside", `! git -C ${beside} status`));
    const pr = await openPullRequest({ "HARNESS.md": text });
    const clone = pr.checkout({ dir: join(workspace, "project") });
    const isRoot = process.getuid() === 0;
    if (isRoot) execFileSync("chown", ["-R", "1001", workspace, beside]);
    const env = isRoot ? {} : { GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" };
    const run = await pr.run({ "working-directory": "project" }, { clone, workspace, env });
    expect(statuses(run)).toEqual({ "No debug": "PASS", Own: "PASS", Beside: "PASS" });
    expect((await json(clone, [], env)).error).toMatch(/dubious ownership.*safe\.directory/);
  },
);

test.skipIf(process.platform === "win32")("only a link to a file is handed to a tool", async () => {
  const list = command("List", "tr '\\0' ' ' < \"$HARNESS_CHANGED_FILES\"; false", {
    Paths: "`d/**`",
    Scope: "pr + weekly",
  });
  const size = command("Size", "auto-enforcer assert size 'd/**' --max-lines 5", { Scope: "pr + weekly" });
  const repo = branchRepo({ "HARNESS.md": harness(list, size) }, { "d/real/a.md": "a\n" });
  for (const [name, target] of Object.entries({
    folder: "real",
    nothing: "out.md",
    itself: "itself",
    file: "real/a.md",
  }))
    symlinkSync(target, join(repo.dir, "d", name));
  repo.commit();
  for (const args of [[], ["--scope", "weekly", "--base", "HEAD"]])
    expect((await json(repo, args)).results).toMatchObject([{ output: "d/file d/real/a.md" }, { status: "PASS" }]);
});

test("a line is not new because it was saved another way, and what was not searched is named", async () => {
  const text = `debugger; // café\n${numberedLines(5)}`;
  const crlf = text.replaceAll("\n", "\r\n");
  const forms = {
    "to-lf.js": [crlf, text],
    "to-crlf.js": [text, crlf],
    "marked.js": [text, `\ufeff${text}`],
    "recoded.js": [Buffer.from(text, "latin1"), text],
    "appended.js": ["debugger", "debugger\nmore\n"],
    "and-edited.js": [crlf, `${text}debugger\n`],
    "and-much-more.js": [text, `${text}${numberedLines(2100, "more")}`.replaceAll("\n", "\r\n")],
    "image.png": ["", Buffer.from([137, 80, 0, 0, 255])],
  };
  const side = (index) => Object.fromEntries(Object.entries(forms).map(([name, sides]) => [name, sides[index]]));
  const { results } = await json(branchRepo({ "HARNESS.md": harness(NO_DEBUG), ...side(0) }, side(1)));
  expect(results).toMatchObject([
    { findings: [{ file: "and-edited.js", line: 7 }], notes: ["not searched: image.png (binary)"] },
  ]);
});
