import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { pass, startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openPullRequest } from "../../support/pull-request.js";
import { branchRepo, emptyRepo, numberedLines, repoAt, scratch } from "../../support/repo.js";
import { CLI, cli, json, ROOT } from "../../support/run.js";

/** Fails on purpose, so that the report holds what the command was told of the change. */
const SHOW = harness(
  command(
    "Show",
    "tr '\\0' '\\n' < \"$HARNESS_CHANGED_FILES\"; git diff --name-only $HARNESS_BASE $HARNESS_HEAD; false",
  ),
);
const shown = ({ results }) => results[0].output.split("\n");
const BASE = { "HARNESS.md": SHOW, "a.txt": "a\n" };

describe("the change is the pull request's own, after the base has moved on", () => {
  let behind;
  beforeAll(async () => {
    const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
    pr.advanceBase({ "theirs.txt": "1\n" });
    pr.origin.git("merge", "-q", "-m", "Catch up", "main");
    pr.push({ "mine-too.txt": "1\n" });
    pr.advanceBase({ "theirs-too.txt": "1\n" });
    behind = pr;
  });

  test.each([
    ["the default checkout", {}, 3],
    ["the default checkout, with credentials persisted", { persistsCredentials: true }, 3],
    ["a checkout of depth 2", { depth: 2 }, 2],
    ["a full clone", { depth: 0 }, 0],
    ["a full clone of the head", { depth: 0, ref: "feature" }, 0],
    ["a shallow checkout of the head", { ref: "feature" }, undefined],
    ["a checkout of the base branch", { ref: "main" }, undefined],
  ])("on %s", async (_, how, fetches) => {
    const pr = behind;
    pr.github.fetches = 0;
    const clone = pr.checkout(how);
    const run = await pr.run({}, { clone });
    expect(shown(run)).toEqual(["mine-too.txt", "mine.txt", "mine-too.txt", "mine.txt"]);
    expect(run.head).toBe(pr.github.pull.head.sha);
    if (fetches !== undefined) expect(pr.github.fetches).toBe(fetches);
    if (how.depth === 0) expect(clone.git("rev-parse", "--is-shallow-repository")).toBe("false");
  });

  test("however many commits lie between", async () => {
    const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
    pr.origin.lengthen("feature", 40);
    pr.advanceBase({ "theirs.txt": "1\n" });
    expect(shown(await pr.run({}, { clone: pr.checkout({ ref: "feature" }) }))).toEqual(["mine.txt", "mine.txt"]);
  });

  test("and after it has been merged", async () => {
    const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
    pr.origin.git("branch", "-f", "main", "refs/pull/7/merge");
    expect(shown(await pr.run({}, { clone: pr.checkout({ ref: "feature" }) }))).toEqual(["mine.txt", "mine.txt"]);
  });
});

test("a command that walks the commits gets them all, in a shallow checkout", async () => {
  const pr = await openPullRequest({
    "HARNESS.md": harness(command("No WIP", "! git log --format=%s $HARNESS_BASE..$HARNESS_HEAD | grep WIP")),
  });
  pr.push({}, "WIP");
  pr.push({ "b.txt": "b\n" }, "Done");
  expect((await pr.run()).results).toMatchObject([{ status: "FAIL", output: "WIP" }]);
});

test.skipIf(process.platform === "win32")(
  "a command and a rule that both walk the commits share one fetch",
  async () => {
    const claude = await startClaude(({ toolResults }) =>
      toolResults.length > 0 ? pass() : { tools: [["list_commits", {}]] },
    );
    const pr = await openPullRequest(
      { "HARNESS.md": harness(command("Walks", "git log $HARNESS_BASE..$HARNESS_HEAD"), rule("Asks")) },
      { "b.txt": "b\n" },
    );
    const bin = scratch();
    // A slow fetch is still under way when the model asks.
    const slowGit = `#!/bin/sh\ncase "$*" in *--depth=32*) echo fetch >> "${bin}/log"; sleep 3 ;; esac\nPATH="${process.env.PATH}" exec git "$@"\n`;
    writeFileSync(join(bin, "git"), slowGit, { mode: 0o755 });
    const run = await pr.run({}, { claude, env: { PATH: `${bin}:${process.env.PATH}` } });
    expect(statuses(run)).toEqual({ Walks: "PASS", Asks: "PASS" });
    expect(readFileSync(join(bin, "log"), "utf8")).toBe("fetch\n");
  },
);

test("a base that cannot be fetched is exit 2, and replaces the last comment", async () => {
  const pr = await openPullRequest(BASE);
  const clone = pr.checkout();
  clone.git("remote", "set-url", "origin", join(clone.dir, "nowhere"));
  const run = await pr.run({}, { clone });
  expect(run).toMatchObject({ code: 2, result: "error", results: [], outputs: { result: "error" } });
  expect(pr.comment()).toMatch(/Could not run.*no base to compare.*fetch-depth: 0/);
});

test("a fetch keeps the git settings that the job gave in its environment", async () => {
  const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
  const clone = pr.checkout();
  const elsewhere = join(clone.dir, "nowhere");
  clone.git("remote", "set-url", "origin", elsewhere);
  const env = {
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: `url.${pr.github.url}/acme/shop.git.insteadOf`,
    GIT_CONFIG_VALUE_0: elsewhere,
  };
  expect(shown(await pr.run({}, { clone, env }))).toEqual(["mine.txt", "mine.txt"]);
});

describe("content that git has lost is never taken for a file that is not there", () => {
  function lose(repo, object) {
    const id = repo.git("rev-parse", object);
    rmSync(join(repo.dir, ".git/objects", id.slice(0, 2), id.slice(2)), { force: true });
  }

  test("the base's harness", async () => {
    const repo = branchRepo(
      { "HARNESS.md": harness(command("A", "false")) },
      { "HARNESS.md": harness(command("A", "true")) },
    );
    lose(repo, "main:HARNESS.md");
    expect(await json(repo)).toMatchObject({
      code: 2,
      error: expect.stringContaining("lost the content of HARNESS.md"),
    });
  });

  test("a file that was moved into the Paths", async () => {
    const text = harness(command("A", "auto-enforcer assert no-match TODO", { Paths: "`src/**`" }));
    const repo = branchRepo({ "HARNESS.md": text, "a.txt": "TODO\n" }, { "a.txt": null, "src/a.txt": "TODO\n" });
    lose(repo, "main:a.txt");
    expect((await json(repo)).results).toMatchObject([{ status: "FAIL", reason: "exit code 2" }]);
  });
});

describe("other events", () => {
  const ZERO = "0".repeat(40);
  test.each([
    ["merge_group", ({ base, head }) => ({ merge_group: { base_sha: base, head_sha: head } })],
    ["push", ({ base, head }) => ({ before: base, after: head, ref: "refs/heads/main" })],
    [
      "push",
      ({ head }) => ({ before: ZERO, after: head, ref: "refs/heads/feature", repository: { default_branch: "main" } }),
    ],
    ["push", ({ head }) => ({ before: "1".repeat(40), after: head, forced: true, ref: "refs/heads/feature" })],
  ])("%s has its change, and posts no comment", async (eventName, payloadOf) => {
    const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
    const run = await pr.run({}, { clone: pr.checkout({ ref: "feature" }), eventName, payload: payloadOf(pr.origin) });
    expect(shown(run)).toEqual(["mine.txt", "mine.txt"]);
    expect(pr.github.calls).toEqual([]);
  });

  test("a push that winds the default branch back has what it undoes as its change", async () => {
    const pr = await openPullRequest(BASE, { "mine.txt": "1\n" });
    const payload = { before: pr.origin.head, after: pr.origin.base, forced: true, ref: "refs/heads/main" };
    const run = await pr.run({}, { clone: pr.checkout({ ref: "main" }), eventName: "push", payload });
    expect(run).toMatchObject({ base: pr.origin.head, results: [{ output: "mine.txt" }] });
  });

  test("on a schedule, commands run on every file whatever changed, and agent rules say why they did not", async () => {
    const text = harness(
      command("Runs", 'grep -qz a.txt "$HARNESS_CHANGED_FILES"', { Paths: "`*.txt`" }),
      rule("Reviewed"),
    );
    const pr = await openPullRequest({ "HARNESS.md": text, "a.txt": "a\n" });
    const run = await pr.run({}, { clone: pr.checkout({ ref: "main" }), eventName: "schedule", payload: {} });
    expect(run).toMatchObject({
      code: 0,
      base: null,
      results: [{ status: "PASS" }, { status: "SKIP", reason: "this event has no change to review" }],
    });
  });
});

test.skipIf(process.platform !== "linux")(
  "renames, deletions, binaries, submodules, links and any file name work, whatever git is told",
  async () => {
    const odd = ["with space.txt", "new\nline.txt", 'qu"ote\\.txt', "ünï.txt", "-dash.txt", "[glob]*.txt"];
    const repo = branchRepo(
      {
        "HARNESS.md": harness(command("List", 'cp "$HARNESS_CHANGED_FILES" "$OUT"'), rule("Read")),
        "old.txt": numberedLines(30),
        "gone.txt": "bye\n",
        "link.txt": "was a file\n",
      },
      {
        ...Object.fromEntries(odd.map((name, index) => [name, `odd ${index}\n`])),
        "old.txt": null,
        "new.txt": `${numberedLines(30)}moved\n`,
        "gone.txt": null,
        "link.txt": null,
        "image.png": Buffer.from([137, 80, 0, 0, 255]),
        ".gitattributes": "*.txt -diff\n",
        "nul.js": Buffer.from("// \0\xff stray bytes in a comment\nhidden();\n", "latin1"),
      },
    );
    writeFileSync(Buffer.from(`${repo.dir}/latin\xe9.txt`, "latin1"), "not UTF-8\n");
    symlinkSync("new.txt", join(repo.dir, "link.txt"));
    repo.git("submodule", "add", "-q", branchRepo({ "x.txt": "x\n" }).dir, "vendored");
    repo.commit();
    const settings = {
      "color.ui": "always",
      "color.diff": "always",
      "diff.external": "false",
      "diff.noprefix": "true",
      "diff.renames": "false",
      "diff.submodule": "log",
      "diff.ignoreSubmodules": "all",
      "diff.context": "0",
      "core.quotepath": "true",
    };
    const claude = await startClaude();
    const OUT = join(scratch(), "list");
    await json(repo, ["--cache-dir", scratch()], { ...claude.env, OUT });
    for (const [name, value] of Object.entries(settings)) repo.git("config", name, value);
    const run = await json(repo, ["--cache-dir", scratch()], { ...claude.env, OUT, GIT_DIFF_OPTS: "-u0" });

    expect(statuses(run)).toEqual({ List: "PASS", Read: "PASS" });
    const listed = [...odd, "new.txt", "link.txt", "image.png", ".gitattributes", ".gitmodules", "nul.js"].map((name) =>
      Buffer.from(name).toString("latin1"),
    );
    expect(readFileSync(OUT, "latin1").split("\0").slice(0, -1).sort()).toEqual([...listed, "latin\xe9.txt"].sort());
    const [plain, configured] = claude.requests.map(({ text }) => text);
    expect(configured).toBe(plain);
    for (const text of [
      ...odd.map((_, index) => `+1: odd ${index}`),
      "new.txt (renamed from old.txt)",
      "+31: moved",
      "-1: bye",
      "-1: was a file",
      "+1: not UTF-8",
      "vendored (added, submodule)",
      "+2: hidden();",
    ]) {
      expect(plain).toContain(text);
    }
    expect(run.results[1].review.setAside).toEqual([{ file: "image.png", reason: "binary" }]);
  },
);

describe("locally", () => {
  const stateOf = (repo) => ({
    status: repo.git("status", "--porcelain"),
    refs: repo.git("for-each-ref"),
    index: repo.git("ls-files", "--stage"),
    workTrees: repo.git("worktree", "list"),
    branch: repo.git("branch", "--show-current"),
  });
  const READ = harness(command("Read", "cat a.txt node_modules/pkg/index.js; git diff --cached --name-only; false"));

  test("uncommitted and untracked files count, and nothing is disturbed", async () => {
    const repo = branchRepo({ ...BASE, ".gitignore": "ignored.txt\n" }, { "committed.txt": "1\n" });
    repo.write({ "staged.txt": "1\n" }).git("add", "staged.txt");
    repo.write({ "a.txt": "edited\n", "untracked.txt": "1\n", "ignored.txt": "1\n" });
    const before = stateOf(repo);
    const run = await json(repo);
    expect(shown(run).slice(0, 4)).toEqual(["a.txt", "committed.txt", "staged.txt", "untracked.txt"]);
    expect(run).toMatchObject({ base: repo.base, head: repo.head, uncommitted: true });
    expect(stateOf(repo)).toEqual(before);
  });

  test("--staged runs commands on the index, with the installed packages", async () => {
    const repo = branchRepo({ "HARNESS.md": READ, "a.txt": "base\n", ".gitignore": "node_modules/\n" });
    repo.write({ "a.txt": "staged\n", "node_modules/pkg/index.js": "installed\n" }).git("add", "a.txt");
    repo.write({ "a.txt": "unstaged\n" });
    const before = stateOf(repo);
    expect(shown(await json(repo, ["--staged"]))).toEqual(["staged", "installed", "a.txt"]);
    expect(stateOf(repo)).toEqual(before);
    expect(repo.read("node_modules/pkg/index.js")).toBe("installed\n");
  });

  test("--head checks another branch, by that branch's harness", async () => {
    const repo = branchRepo({ "a.txt": "base\n" }, { "HARNESS.md": READ, "a.txt": "feature\n" });
    repo.git("checkout", "-q", "main");
    const before = stateOf(repo);
    expect(shown(await json(repo, ["--head", "feature"]))[0]).toBe("feature");
    expect(stateOf(repo)).toEqual(before);
  });

  test.skipIf(process.platform === "win32")("Ctrl-C ends the command, and leaves nothing behind", async () => {
    const repo = branchRepo({ "HARNESS.md": harness(command("Slow", "echo started; sleep 100")) });
    repo.git("checkout", "-q", "main");
    const [before, TMPDIR] = [stateOf(repo), scratch()];
    const running = cli(repo, ["--head", "feature"], { TMPDIR });
    await expect.poll(() => running.output.stderr, { timeout: 60_000 }).toContain("started");
    running.child.kill("SIGINT");
    expect((await running).code).toBe(130);
    expect(stateOf(repo)).toEqual(before);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test.skipIf(process.platform === "win32")(
    "the pre-commit hook stops a bad commit, and lets a good one through",
    async () => {
      const repo = emptyRepo().write({
        "HARNESS.md": harness(command("No debugger", "! grep -n debugger a.js", { Scope: "commit" })),
        "a.js": "fine\n",
      });
      repo.write({
        ".git/hooks/pre-commit": readFileSync(join(ROOT, "templates/pre-commit"), "utf8").replace(
          "exec auto-enforcer",
          `exec "${process.execPath}" "${CLI}"`,
        ),
      });
      chmodSync(join(repo.dir, ".git/hooks/pre-commit"), 0o755);
      repo.commit();
      expect(() => repo.write({ "a.js": "debugger\n", "scratch.txt": "x" }).git("commit", "-am", "Bad")).toThrow(
        "Blocked",
      );
      repo.write({ "a.js": "better\n" }).git("add", "a.js");
      repo.write({ "a.js": "debugger\n" }).git("commit", "-m", "Good");
      expect(repo.git("show", "HEAD:a.js")).toBe("better");
    },
  );

  test("a repository with no commit yet is all one change", async () => {
    expect(shown(await json(emptyRepo().write(BASE))).slice(0, 2)).toEqual(["HARNESS.md", "a.txt"]);
  });

  test("from a subfolder, the nearest harness is found", async () => {
    const repo = branchRepo(BASE, { "src/deep/b.txt": "b\n" });
    expect(shown(await json(repoAt(join(repo.dir, "src/deep"))))[0]).toBe("src/deep/b.txt");
  });

  test("on GitLab, the base and labels come from the merge request", async () => {
    const claude = await startClaude(() => pass());
    const repo = branchRepo({ "HARNESS.md": SHOW + rule("Read") }, { "first.txt": "1\n" });
    repo.commit({ "second.txt": "2\n" });
    const run = await json(repo, [], {
      ...claude.env,
      CI_MERGE_REQUEST_DIFF_BASE_SHA: repo.head,
      CI_MERGE_REQUEST_LABELS: "chore,harness-approved",
    });
    expect(shown(run)).toEqual(["second.txt", "second.txt"]);
    expect(run.settings.policy).toBe("head");
    expect(claude.requests[0].text).toContain("Labels: chore, harness-approved");
  });

  test.each([
    ["a base that does not exist", (repo) => cli(repo, ["--base", "nope"]), 'The base "nope" is not a commit'],
    ["a head that does not exist", (repo) => cli(repo, ["--head", "nope"]), 'The head "nope" is not a commit'],
    ["no default branch", (repo) => cli(repo, [], void repo.git("branch", "-D", "main")), "Name the base with --base"],
    [
      "unrelated history",
      (repo) => cli(repo, ["--base", repo.git("commit-tree", "-m", "Alone", "HEAD^{tree}")]),
      "share no history",
    ],
    ["no repository", () => cli({ dir: scratch() }), "There is no git checkout"],
  ])("%s is exit 2, with one line", async (_, run, message) => {
    const repo = branchRepo({ "HARNESS.md": harness(command("Ran", "touch ran")) });
    const { code, stdout, stderr } = await run(repo);
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(stderr.trim().split("\n")).toEqual([expect.stringContaining(message)]);
    expect(existsSync(join(repo.dir, "ran"))).toBe(false);
  });
});

test.skipIf(process.platform === "win32")(
  "a temporary checkout has its own workspace packages, and the submodules",
  async () => {
    const repo = branchRepo(
      {
        "HARNESS.md": harness(command("Read", "cat node_modules/@acme/lib/a.txt vendored/x.txt; false")),
        "lib/a.txt": "base\n",
        ".gitignore": "node_modules/\n",
      },
      { "lib/a.txt": "staged\n" },
    );
    repo.git("submodule", "add", "-q", branchRepo({ "x.txt": "in a submodule\n" }).dir, "vendored");
    repo.write({ "lib/a.txt": "unstaged\n", "node_modules/@acme/other": "" });
    symlinkSync("../../lib", join(repo.dir, "node_modules/@acme/lib"));
    expect(shown(await json(repo, ["--staged"]))).toEqual(["staged", "in a submodule"]);
    expect(repo.git("-C", "vendored", "status", "--porcelain")).toBe("");
  },
);
