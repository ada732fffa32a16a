import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startClaude, violation } from "../../support/claude.js";
import { command, harness, rule } from "../../support/harness.js";
import { branchRepo, emptyRepo, repoAt, scratch } from "../../support/repo.js";
import { runHook, runLog } from "./run-hook.js";

const GREP = "! grep -Hn BAD src/*.js";
const project = (...rules) => branchRepo({ "HARNESS.md": harness(...rules), "src/a.js": "good\n" });

async function begin(repo, fields) {
  expect(await runHook(repo, { fields: { hook_event_name: "UserPromptSubmit", ...fields } })).toEqual({});
}

async function turn(repo, files = {}, fields = {}) {
  await begin(repo, fields);
  return runHook(repo.write(files), { fields });
}

test.each([GREP, "auto-enforcer assert no-match BAD"])("with %s, only the agent's own lines go back", async (tool) => {
  const repo = project(command("No bad", tool)).write({ "src/a.js": "good\nBAD\n" });
  expect(await turn(repo, { "README.md": "Hello\n" })).toEqual({
    systemMessage: expect.stringContaining("No bad was already failing in src/a.js"),
  });
  const { reason } = await turn(repo, { "src/a.js": "BAD too\ngood\nBAD\n" });
  expect(reason.match(/^- \S+/gm)).toEqual(["- src/a.js:1"]);
  expect(reason).not.toContain("cannot tell");
  expect(await runHook(repo.write({ "src/a.js": "fine\ngood\nBAD\n" }))).toEqual({});
});

test("under Blocks: new, a line goes back only if it is new both to the branch and to the turn", async () => {
  const rules = harness(command("No bad", GREP, { Blocks: "new" }));
  const repo = branchRepo({ "HARNESS.md": rules, "src/a.js": "BAD of the base\n" });
  repo.write({ "src/a.js": "", "src/b.js": "BAD of the person\n" });
  const { reason } = await turn(repo, { "src/a.js": "BAD of the base\n", "src/c.js": "BAD of the agent\n" });
  expect(reason.match(/^- \S+/gm)).toEqual(["- src/c.js:1"]);
});

test("where one tool can hide the next, the person's line is still not listed", async () => {
  const repo = project(command("Chained", `${GREP} && test -e built`)).write({ "src/a.js": "BAD\n" });
  const { reason } = await turn(repo, { "src/b.js": "BAD\n" });
  expect(reason.match(/^- \S+/gm)).toEqual(["- src/b.js:1"]);
  expect(reason).toContain("cannot tell");
});

test("of a review's findings, only those in the files that the turn edited go back", async () => {
  const at = (file) => ({ file, line: 1, quote: "BAD", message: "It shouts." });
  const { env } = await startClaude(() => violation(at("src/a.js"), at("src/b.js")));
  const repo = project(rule("Calm")).write({ "src/a.js": "BAD\n" });
  await begin(repo);
  const { reason } = await runHook(repo.write({ "src/b.js": "BAD\n" }), { env, args: ["--review"] });
  expect(reason.match(/^- \S+:\d+/gm)).toEqual(["- src/b.js:1"]);
});

test("a question and a plan run nothing, and the start leaves the repository as it was", async () => {
  const { note, take } = runLog();
  const repo = project(command("Fails", `${note("ran")}; false`)).write({ "src/a.js": "edited\n", "new.js": "" });
  const state = () => ({
    index: readFileSync(join(repo.dir, ".git/index")),
    refs: repo.git("for-each-ref"),
    edited: repo.read("src/a.js"),
  });
  const before = state();
  expect(await turn(repo)).toEqual({});
  expect(state()).toEqual(before);
  expect(await turn(repo, { "meanwhile.js": "" }, { permission_mode: "plan" })).toEqual({});
  expect(await turn(repo)).toEqual({});
  expect(take()).toEqual([]);
});

test("a failure that names no place is old only with the same output", async () => {
  const repo = project(command("Suite", 'echo "$(cat failing) failed in $PWD, in $RANDOM ms"; false'));
  repo.write({ failing: "1" });
  expect((await turn(repo, { "README.md": "" })).systemMessage).toContain("Suite was already failing");
  expect((await turn(repo, { failing: "2" })).reason).toMatch(/Failed: Suite[\s\S]*cannot tell/);
});

test("a rule about the change, or one that the turn adds, was not failing before", async () => {
  const logged = command("Logged", "auto-enforcer assert changed CHANGES.md", { Paths: "`src/**`" });
  expect((await turn(project(logged), { "src/a.js": "new\n" })).reason).toContain("Failed: Logged");
  const repo = project(command("Fine", "true")).write({ "src/a.js": "BAD\n" });
  const stricter = harness(command("Fine", "true"), command("No bad", GREP));
  expect((await turn(repo, { "HARNESS.md": stricter })).reason).toContain("Failed: No bad");
});

test("a breach stays the agent's after an interrupt, and a pruned snapshot excuses nothing", async () => {
  const repo = project(command("No bad", GREP)).write({ "draft.txt": "the person's\n" });
  await begin(repo);
  repo.write({ "src/b.js": "BAD\n" });
  expect((await turn(repo)).reason).toContain("src/b.js:1");
  repo.git("gc", "-q", "--prune=now");
  expect((await runHook(repo.write({ "src/c.js": "" }))).reason).toMatch(/src\/b.js:1[\s\S]*cannot tell/);
});

test("a commit runs only the commands that read history", async () => {
  const { note, take } = runLog();
  const repo = branchRepo({
    "HARNESS.md": harness(command("Suite", note("suite")), command("Messages", "bash messages.sh")),
    "messages.sh": `${note("messages")}; ! git log --format=%s "$HARNESS_BASE..HEAD" | grep -x wip`,
  });
  await begin(repo);
  repo.write({ "a.js": "" }).commit({}, "wip");
  expect((await runHook(repo)).reason).toContain("Failed: Messages");
  repo.git("commit", "-q", "--amend", "-m", "Add a");
  expect(await runHook(repo)).toEqual({});
  expect(take().filter((name) => name === "suite")).toEqual(["suite"]);
  await begin(repo.write({ "a.js": "the person's" }));
  repo.commit({}, "Edit a");
  expect(await runHook(repo)).toEqual({});
  expect(take()).toEqual(["messages"]);
});

test("work that is committed to a default branch with no remote is seen", async () => {
  const repo = emptyRepo();
  repo.commit({ "HARNESS.md": harness(command("No bad", GREP, { Paths: "`src/**`" })) });
  await begin(repo);
  repo.commit({ "src/a.js": "BAD\n" });
  expect((await runHook(repo)).reason).toContain("src/a.js:1");
});

test("a branch that the agent checks out is not its work, and a commit that it pushes is", async () => {
  const repo = project(command("No bad", GREP, { Paths: "`src/**`" }));
  repo.commit({ "src/theirs.js": "BAD\n" });
  repo.git("checkout", "-q", "main");
  await begin(repo);
  repo.git("checkout", "-q", "-");
  expect(await runHook(repo)).toEqual({});
  await begin(repo);
  repo.commit({ "src/a.js": "BAD\n" });
  repo.git("update-ref", "refs/remotes/origin/main", "HEAD");
  expect((await runHook(repo)).reason.match(/^- \S+/gm)).toEqual(["- src/a.js:1"]);
});

test("the quickest failure goes back alone, and the rest run once it no longer does", async () => {
  const { note, take } = runLog();
  const repo = project(command("Suite", `${note("suite")}; sleep 0.5`), command("No bad", GREP));
  await turn(repo, { "README.md": "" });
  take();
  const replies = [await turn(repo, { "src/a.js": "BAD\n" }), await runHook(repo), await runHook(repo)];
  expect(replies.map(({ decision }) => decision)).toEqual(["block", "block", "block"]);
  expect(take()).toEqual([]);
  expect((await runHook(repo)).systemMessage).toContain("still fails No bad");
  expect(take()).toEqual(["suite"]);
});

test("a parent answers for a sub-agent once it has stopped, unless that has a work tree of its own", async () => {
  const repo = project(command("No bad", GREP));
  const linked = repoAt(join(scratch(), "linked"));
  repo.git("worktree", "add", "-q", "-b", "other", linked.dir);
  const stop = (tree, agent_id) => runHook(tree, { fields: { hook_event_name: "SubagentStop", agent_id } });
  const waiting = (type) => ({ fields: { background_tasks: [{ type, status: "running" }] } });
  await begin(repo);
  await begin(linked, { hook_event_name: "SubagentStart", agent_id: "apart" });
  expect((await stop(linked.write({ "src/b.js": "BAD\n" }), "apart")).reason).toContain("src/b.js:1");
  expect(await runHook(repo.write({ "src/c.js": "BAD\n" }), waiting("subagent"))).toEqual({});
  expect(await stop(repo, "beside")).toEqual({});
  await begin(repo);
  expect((await runHook(repo, waiting("shell"))).reason).toContain("src/c.js:1");
});

describe("a silent command that needs build output", () => {
  const built = (tool) =>
    branchRepo({ "HARNESS.md": harness(command("Quiet", tool)), ".gitignore": "dist\n", "a.js": "good\n" }).write({
      "dist/a.js": "good\n",
    });
  const BOTH = "test -f dist/a.js && ! grep -qs BAD a.js dist/a.js";

  test("goes back for the agent's breach, and not for the person's", async () => {
    const { reason } = await turn(built(BOTH), { "a.js": "BAD\n" });
    expect(reason).toContain("Failed: Quiet");
    expect(reason).not.toContain("cannot tell");
    const { systemMessage } = await turn(built(BOTH).write({ "a.js": "BAD\n" }), { "README.md": "" });
    expect(systemMessage).toContain("Quiet was already failing");
  });

  test("runs again once that output is rebuilt in place", async () => {
    const repo = built("cmp -s a.js dist/a.js");
    expect((await turn(repo, { "a.js": "better\n" })).decision).toBe("block");
    expect(await runHook(repo.write({ "dist/a.js": "better\n" }))).toEqual({});
  });

  test("cannot be judged after a new build, unless the start's own run is cached", async () => {
    const { note, take } = runLog();
    const repo = built(`${note("ran")}; ${BOTH}`);
    expect((await turn(repo, { "a.js": "BAD\n", "dist/a.js": "BAD\n" })).reason).toContain("cannot tell");
    take();
    const reply = await turn(repo, { "README.md": "", "dist/a.js": "BAD again\n" }, { session_id: "next" });
    expect(reply).toEqual({ systemMessage: expect.stringContaining("Quiet was already failing") });
    expect(take()).toEqual(["ran"]);
  });
});
