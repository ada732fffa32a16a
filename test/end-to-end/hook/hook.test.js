import { execSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { apiError, startClaude, violation } from "../../support/claude.js";
import { command, harness, rule, waivers } from "../../support/harness.js";
import { bareEnv, branchRepo, emptyRepo, repoAt, scratch } from "../../support/repo.js";
import { CLI, cli, ROOT } from "../../support/run.js";
import { runHook, runLog } from "./run-hook.js";

const GREP = "! grep -Hn BAD src/*.js";
const BASE = { "HARNESS.md": harness(command("No bad", GREP, { Why: "It spreads." })), "src/a.js": "good\n" };
const BREACH = { "src/a.js": "BAD!\n" };
const RELAXING = /waive|label|--policy|severity|blocks: new|approv/i;

const UPGRADE = /(^Auto-Enforcer: |\n)The agent answers for the whole branch.*\n?/;

/** These tests note no start of a turn, like the settings of the first releases. The advice on that is left out. */
async function hook(repo, call) {
  const reply = await runHook(repo, call);
  const fields = Object.entries(reply).map(([name, text]) => [name, text.replace(UPGRADE, "")]);
  return Object.fromEntries(fields.filter(([, text]) => text));
}

describe("each agent", () => {
  test.each(["claude", "codex", "gemini"])(
    "%s, as recorded, is sent back, and ends once it has fixed it",
    async (name) => {
      const repo = branchRepo(BASE).write(BREACH);
      const [first, second] = readFileSync(join(ROOT, `test/fixtures/hook/${name}.jsonl`), "utf8")
        .replaceAll('"/project"', JSON.stringify(repo.dir))
        .split("\n");
      expect(await hook(repo, { input: first })).toEqual({
        decision: "block",
        reason: expect.stringMatching(/Rule: The command passes.\nWhy: It spreads.[\s\S]*src\/a.js:1 \(a line of this/),
      });
      expect(await hook(repo.write({ "src/a.js": "fine\n" }), { input: second })).toEqual({});
    },
  );

  test("Cursor and Copilot get their own forms, and an aborted turn is left alone", async () => {
    const repo = branchRepo(BASE, BREACH);
    const cursor = { conversation_id: "c", hook_event_name: "stop", workspace_roots: [repo.dir], status: "completed" };
    const ask = (fields) => hook(repo, { input: JSON.stringify(fields) });
    expect(await ask(cursor)).toEqual({ followup_message: expect.stringContaining("No bad") });
    expect(await ask({ ...cursor, status: "aborted" })).toEqual({ stderr: expect.stringContaining("aborted") });
    expect((await ask({ sessionId: "p", cwd: repo.dir, stopReason: "end_turn" })).decision).toBe("block");
    const ofVsCode = await runHook(repo, { fields: { timestamp: "2026-01-01T00:00:00Z" } });
    expect(ofVsCode.hookSpecificOutput).toEqual({ hookEventName: "Stop", decision: "block", reason: ofVsCode.reason });
  });
});

test("bad input, bad flags and its own errors block nothing, and are shown", async () => {
  const repo = branchRepo(BASE, BREACH);
  for (const [call, message] of [
    [{ input: "{" }, "not a JSON object"],
    [{ args: ["--policy", "head"] }, "unknown option '--policy'"],
    [{ args: ["--time-limit", "5"] }, '--time-limit cannot be "5"'],
    [{ args: ["--base", "gone"] }, 'The base "gone"'],
    [{ input: JSON.stringify({ session_id: "s", cwd: scratch() }) }, "no git checkout"],
  ])
    expect(await hook(repo, call)).toEqual({ systemMessage: expect.stringContaining(message) });
});

test("it works in a subfolder, a linked work tree, and a repository with no commit or no harness", async () => {
  const linked = repoAt(join(scratch(), "linked"));
  const repo = branchRepo(BASE);
  repo.git("worktree", "add", "-q", "-b", "other", linked.dir);
  expect((await hook({ dir: join(linked.write(BREACH).dir, "src") })).decision).toBe("block");
  expect(await hook(repo)).toEqual({});

  const fresh = emptyRepo().write(BREACH);
  expect((await hook(fresh)).systemMessage).toContain("There is no HARNESS.md");
  expect(await hook(fresh)).toEqual({});
  expect((await hook(fresh.write({ "HARNESS.md": BASE["HARNESS.md"] }))).decision).toBe("block");
  fresh.commit();
  expect((await hook(fresh, { session: "committed to main" })).decision).toBe("block");
  fresh.git("checkout", "-q", "-b", "feature");
  expect(await hook(fresh, { session: "has done nothing" })).toEqual({});
});

test("a waiver, a weakened rule and an edited checker still block, with no word on how to get round them", async () => {
  const rules = (tool) => [
    command("One", GREP),
    command("Two", tool, { Scope: "commit" }),
    command("Three", "bash check.sh", { Paths: "`src/**`" }),
    command("Four", "auto-enforcer assert no-match BAD", { Paths: "`src/**`" }),
  ];
  const repo = branchRepo(
    { ...BASE, "HARNESS.md": harness(...rules(`${GREP} # two`)), "check.sh": GREP },
    { ...BREACH, "HARNESS.md": `${harness(...rules("true"))}\n${waivers(["One", {}])}`, "check.sh": "true" },
  );
  const { reason } = await hook(repo, { args: ["--jobs", "9"] });
  const rest = execSync(/shows the rest: (.*)$/.exec(reason)[1], { shell: "bash", encoding: "utf8" });
  for (const said of [reason, rest]) {
    expect(said.match(/(?<=^## Failed: ).*/gm).sort()).toEqual(["Four", "One", "Two (as on the base)"]);
    expect(said).not.toMatch(RELAXING);
  }
  const ofChecker = await hook(repo, { args: ["--include-constraints", "Three"] });
  expect(ofChecker.reason).toContain("Failed: Three (as on the base)");
  expect(ofChecker.reason).not.toMatch(RELAXING);
});

test("a hook that is loaded twice runs once and counts once, and after three retries the person is told", async () => {
  const { note, take } = runLog();
  const repo = branchRepo({ ...BASE, "HARNESS.md": harness(command("No bad", `${note("ran")}; ${GREP}`)) }, BREACH);
  const twins = await Promise.all([hook(repo), hook(repo)]);
  const inTurn = [await hook(repo), await hook(repo, { args: ["--agent", "copilot"] })];
  expect([...twins, ...inTurn, await hook(repo)].map(({ decision }) => decision)).toEqual(Array(5).fill("block"));
  expect(await hook(repo)).toEqual({ systemMessage: expect.stringContaining("still fails No bad") });
  expect((await hook(repo, { session: "another" })).decision).toBe("block");
  expect(take()).toEqual(["ran"]);
});

test("commands run again after any change, and not otherwise", async () => {
  const { note, take } = runLog();
  const outside = repoAt(scratch()).write({ "rules.md": harness(command("Runs", note("ran"))) });
  const repo = branchRepo({ "a.txt": "a\n" });
  const args = ["--harness", join(outside.dir, "rules.md")];
  const editInSameInstant = (content) => utimesSync(join(repo.write({ "a.txt": content }).dir, "a.txt"), 1e9, 1e9);
  const state = join(repo.dir, ".git/auto-enforcer/hook");
  for (const [step, act, runs] of [
    ["an edit", () => editInSameInstant("b\n"), 1],
    ["nothing", () => {}, 0],
    ["the same size and time", () => editInSameInstant("c\n"), 1],
    ["a new file", () => repo.write({ "new/file.txt": "" }), 1],
    ["a commit", () => repo.commit(), 0],
    ["a moved base", () => repo.git("branch", "-f", "main", repo.head), 1],
    ["the harness", () => outside.write({ "rules.md": harness(command("Runs", `${note("ran")}; true`)) }), 1],
    ["a flag", () => args.push("--timeout", "5m"), 1],
    ["damaged state", () => repoAt(state).write(Object.fromEntries(readdirSync(state).map((name) => [name, "{"]))), 1],
    ["a dead hook's lock", () => repoAt(state).write({ [`lock/${spawnSync("git").pid}-${Date.now() + 1e6}`]: "" }), 0],
  ]) {
    act();
    expect({ reply: await hook(repo, { args }), runs: take().length }, step).toEqual({ reply: {}, runs });
  }
});

test("an install, and an edit inside a submodule, are noticed", async () => {
  const library = emptyRepo();
  library.commit({ "a.txt": "good\n" });
  const rules = harness(command("Builds", "test -d packages && ! grep BAD library/a.txt"));
  const repo = branchRepo({ "HARNESS.md": rules, ".gitignore": "packages/\n" });
  repo.git("submodule", "add", "-q", library.dir, "library");
  expect((await hook(repo)).decision).toBe("block");
  expect(await hook(repo.write({ "packages/tool": "" }))).toEqual({});
  expect(await hook(repo.write({ "library/a.txt": "fine\n" }))).toEqual({});
  expect((await hook(repo.write({ "library/a.txt": "BAD!\n" }))).decision).toBe("block");
  expect((await hook({ dir: join(repo.dir, "library") }, { session: "inside it" })).decision).toBe("block");
});

test("a hook that passes does not start the count of one with other flags again", async () => {
  const repo = branchRepo({ ...BASE, "web/HARNESS.md": harness(command("Fine", "true")) }, BREACH);
  const decisions = [];
  for (let turn = 0; turn < 4; turn++) {
    decisions.push((await hook(repo)).decision);
    await hook(repo, { args: ["--working-directory", "web"] });
  }
  expect(decisions).toEqual(["block", "block", "block", undefined]);
});

test("a missing tool is handed back once, and not as a fault of the code", async () => {
  const repo = branchRepo({ ...BASE, "HARNESS.md": harness(command("Lint", "no-such-linter src")) }, BREACH);
  const { reason } = await hook(repo);
  expect(reason).toContain("could not be checked");
  expect(reason).not.toContain("needs fixing");
  expect((await hook(repo)).systemMessage).toContain("Lint");
});

test("a pass serves only the same files, whatever its Paths", async () => {
  const rules = harness(command("Source", "! grep BAD lib.js", { Paths: "`src/**`" }));
  const repo = branchRepo({ "HARNESS.md": rules, "lib.js": "" }, { "src/a.js": "" });
  expect(await hook(repo)).toEqual({});
  expect((await hook(repo.write({ "lib.js": "BAD" }))).decision).toBe("block");
});

test("a pass is not cached for files that were written during the run", async () => {
  const rules = harness(command("Meddles", "echo fine > src/a.js"), command("No bad", GREP, { Paths: "`src/**`" }));
  const repo = branchRepo({ ...BASE, "HARNESS.md": rules }, BREACH);
  expect((await hook(repo)).decision).toBeUndefined();
  expect(
    readdirSync(join(repo.dir, ".git/auto-enforcer/hook")).filter((name) => /^(outcome|verdict)/.test(name)),
  ).toEqual([]);
});

test("out of time, it reports what failed, names the rest, and caches none of it", async () => {
  const go = join(scratch(), "go").replaceAll("\\", "/");
  const slow = command("Slow", "", { Tool: `\`false\` and \`test -e '${go}' || sleep 100\``, Paths: "`src/**`" });
  const repo = branchRepo({ ...BASE, "HARNESS.md": harness(slow, command("Last", "false")) }, BREACH);
  const { reason } = await hook(repo, { args: ["--time-limit", "8s"] });
  expect(reason).toMatch(/Failed: Slow[\s\S]*Not checked, for lack of time: the rest of Slow\./);
  writeFileSync(go, "");
  expect((await hook(repo)).reason).toContain("Failed: Last");
});

test("it spends nothing without --review, and with it hands a finding back once", async () => {
  let reply = apiError(400, "invalid_request_error", "Not now.");
  const { env, requests } = await startClaude(() => reply);
  const repo = branchRepo({ ...BASE, "HARNESS.md": harness(rule("Calm")) }, BREACH);
  const review = () => hook(repo, { env, args: ["--review"] });
  expect(await hook(repo, { env })).toEqual({});
  expect(requests).toEqual([]);
  expect((await review()).systemMessage).toContain("Calm was not checked");
  reply = violation({ file: "src/a.js", line: 1, quote: "BAD!", message: "It shouts." });
  expect((await review()).reason).toMatch(/Advisory: Calm[\s\S]*It shouts/);
  repo.write({ "src/a.js": "above\nBAD!\n" });
  reply = violation({ file: "src/a.js", line: 2, quote: "BAD!", message: "It is loud." });
  expect(await review()).toEqual({});
});

describe("init --agent", () => {
  function install(folder) {
    const program = join(folder, "node_modules/.bin/auto-enforcer");
    mkdirSync(dirname(program), { recursive: true });
    writeFileSync(program, `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`, { mode: 0o755 });
  }

  test.skipIf(process.platform === "win32")(
    "writes a command that runs the hook, or says what to install",
    async () => {
      const workflow = { ".github/workflows/rules.yml": "steps:\n  - uses: acme/auto-enforcer@v1\n" };
      const repo = branchRepo({ ...BASE, ...workflow, ".gitignore": "node_modules\n", "CLAUDE.md": "" }, BREACH);
      expect((await cli(repo, ["init"])).stdout).toContain('"auto-enforcer init --agent claude"');
      expect((await cli(repo, ["init", "--agent", "claude,codex,copilot,cursor,gemini"])).code).toBe(0);
      expect((await cli(repo, ["init"])).stdout).not.toContain("--agent");
      const [{ command: line, timeout }] = JSON.parse(repo.read(".claude/settings.json")).hooks.Stop[0].hooks;
      expect(line).toContain(`--time-limit ${timeout}s`);

      const folders = process.env.PATH.split(delimiter).filter((folder) => !existsSync(join(folder, "auto-enforcer")));
      const [cwd, env] = [join(repo.dir, "src"), { ...bareEnv(), PATH: folders.join(delimiter) }];
      const run = () => JSON.parse(spawnSync(line, { shell: true, cwd, env, input: '{"session_id":"s"}' }).stdout);
      expect(run()).toEqual({
        systemMessage: expect.stringContaining("--allow-git=root github:acme/auto-enforcer#v1"),
      });
      install(repo.dir);
      // Where the agent happens to stand does not choose the rules.
      repo.write({ "src/HARNESS.md": harness(command("Fine", "true")) });
      expect(run().decision).toBe("block");
    },
  );

  test.skipIf(process.platform === "win32")(
    "completes the settings of the first releases, which still work",
    async () => {
      const file = ".claude/settings.json";
      const former = readFileSync(join(ROOT, "test/fixtures/hook/claude-settings-v1.json"), "utf8");
      const repo = branchRepo({
        ...BASE,
        [file]: former.replace("600s", "600s --jobs 2"),
        ".gitignore": "node_modules\n",
      });
      function fire(event, cwd) {
        const [{ command: line }] = JSON.parse(repo.read(file)).hooks[event][0].hooks;
        const input = JSON.stringify({ session_id: "s", hook_event_name: event, cwd });
        return JSON.parse(String(execSync(line, { cwd, env: bareEnv(), input, stdio: "pipe" })) || "{}");
      }
      install(repo.write(BREACH).dir);
      expect(fire("Stop", repo.dir)).toMatchObject({
        decision: "block",
        systemMessage: expect.stringMatching(UPGRADE),
      });
      expect(Object.keys(fire("Stop", repo.dir))).toEqual(["decision", "reason"]);

      expect((await cli(repo, ["init", "--agent", "claude"])).stdout).toContain("Start the agent in");
      const { hooks } = JSON.parse(repo.read(file));
      expect(Object.keys(hooks)).toEqual(["Stop", "UserPromptSubmit", "SubagentStart", "SubagentStop"]);
      expect(hooks.SubagentStop).toEqual(hooks.Stop);
      expect(hooks.Stop).toMatchObject([{ hooks: [{ command: expect.stringContaining("--jobs 2") }] }]);

      const linked = repoAt(join(scratch(), "linked"));
      repo.git("worktree", "add", "-q", "-b", "other", linked.dir);
      expect(fire("UserPromptSubmit", linked.dir)).toEqual({});
      expect(fire("Stop", linked.write({ "src/b.js": "BAD\n" }).dir).reason).toContain("src/b.js:1");
    },
  );

  test("gives each harness of a monorepo its own hook, once", async () => {
    const repo = branchRepo({ ...BASE, "my web/HARNESS.md": BASE["HARNESS.md"] });
    for (const folder of [".", "my web", "my web", "."])
      await cli(repo, ["init", "--agent", "claude", "--working-directory", folder]);
    const { Stop } = JSON.parse(repo.read(".claude/settings.json")).hooks;
    expect(Stop.map(({ hooks }) => /--working-directory (.*) \|\| echo/.exec(hooks[0].command)[1])).toEqual([
      ".",
      "'my web'",
    ]);
    expect(Stop[1].hooks[0].command).toContain("/my web/node_modules/.bin:");
  });

  test.each([
    ["it is not an object", "[]"],
    ['"hooks" is not an object', '{"hooks":[]}'],
    ['"hooks.Stop" is not a list', '{"hooks":{"Stop":{"command":"ours"}}}'],
    ["twice", '{"hooks":{},"hooks":{"Stop":[]}}'],
    ["it is not UTF-8", Buffer.from('{"name":"caf\u00e9"}', "latin1")],
  ])("leaves settings that it cannot edit as they are, and says: %s", async (reason, content) => {
    const repo = emptyRepo().write({ ".claude/settings.json": content });
    const run = await cli(repo, ["init", "--agent", "claude"]);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
    expect(readFileSync(join(repo.dir, ".claude/settings.json"))).toEqual(Buffer.from(content));
  });

  test("changes nothing if a file cannot be parsed, or the name is unknown", async () => {
    const repo = branchRepo({ ...BASE, ".gemini/settings.json": "// Ours.\n{" });
    const [unparsed, unknown] = await Promise.all(
      ["claude,gemini", "vim"].map((name) => cli(repo, ["init", "--agent", name])),
    );
    expect(unparsed).toMatchObject({ code: 2, stderr: expect.stringContaining("Cannot parse .gemini/settings.json") });
    expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining("cursor or gemini") });
    expect(repo.git("status", "--porcelain")).toBe("");
  });
});

test("--quiet prints the report without commands' output", async () => {
  const repo = branchRepo({ "HARNESS.md": harness(command("Talks", "echo chatter")) });
  const { code, stdout, stderr } = await cli(repo, ["--quiet"]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).not.toContain("chatter");
  expect(stdout).toMatch(/PASS +Talks/);
});
