import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { pass, startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { branchRepo, emptyRepo, repoAt, scratch } from "../../support/repo.js";
import { ROOT, start } from "../../support/run.js";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const project = () =>
  branchRepo(
    { "HARNESS.md": harness(command("Asserts", "auto-enforcer assert no-match TODO"), rule("Read")) },
    { "a.js": "// TODO\n" },
  );

/** The project as a clone has it: with no node_modules. */
function freshClone() {
  const repo = emptyRepo();
  for (const name of readdirSync(ROOT).filter((each) => !/^(\.git|node_modules)$/.test(each)))
    cpSync(join(ROOT, name), join(repo.dir, name), { recursive: true });
  repo.commit();
  return repo;
}

let clone;
beforeAll(() => {
  clone = freshClone();
});

/** Offline and with an empty cache, so that installing any dependency would fail. */
function npm(line, cwd, env) {
  return start("bash", ["-c", line], {
    cwd,
    env: {
      npm_config_cache: scratch(),
      npm_config_offline: "true",
      npm_config_update_notifier: "false",
      npm_config_audit: "false",
      ...env,
    },
  });
}

test("npx packs it from a git URL and runs the main job, and installs nothing else", async () => {
  const claude = await startClaude(() => pass());
  const run = await npm('npx --yes --allow-git=root "$ADDRESS" --format json', project().dir, {
    npm_config_allow_git: "none",
    ...claude.env,
    ADDRESS: `git+${pathToFileURL(clone.dir)}`,
  });
  expect(run).toMatchObject({ code: 1 });
  expect(statuses(JSON.parse(run.stdout))).toEqual({ Asserts: "FAIL", Read: "PASS" });
});

test.skipIf(process.platform === "win32")("the README's steps, as written, set a repository up", async () => {
  const [install, init, replay, initAgent] = /```sh\n(.*?)\n```/s.exec(read("README.md"))[1].split("\n");
  const ci = "on: pull_request\njobs:\n  test:\n    steps:\n      - run: make test\n";
  const repo = emptyRepo();
  repo.commit({ ".github/workflows/ci.yml": ci, Makefile: "test:\n\ttrue\n" });
  const prefix = scratch();
  const env = { npm_config_prefix: prefix, npm_config_allow_git: "none", PATH: `${prefix}/bin:${process.env.PATH}` };
  const run = (line) => npm(line, repo.dir, env);

  const fromClone = install.replace("github:OWNER/auto-enforcer", `git+${pathToFileURL(clone.dir)}`);
  expect(await run(fromClone)).toMatchObject({ code: 0 });

  expect(await run(init)).toMatchObject({ code: 0 });
  const workflow = ".github/workflows/auto-enforcer.yml";
  expect(repo.git("status", "--porcelain", "-uall")).toBe(`?? ${workflow}\n?? HARNESS.md`);
  expect(parse(repo.read(workflow)).jobs.enforce.name).toBe("Auto-Enforcer");
  expect(repo.read(workflow)).toContain("secrets.ANTHROPIC_API_KEY");

  expect(await run(replay)).toMatchObject({ code: 0, stdout: expect.stringContaining("0 of the last 1 change") });
  expect((await run("auto-enforcer replay --help")).stdout).toMatch(/--last.*default: "20"/);

  expect(await run(initAgent)).toMatchObject({ code: 0 });
  const [{ command: hook }] = JSON.parse(repo.read(".claude/settings.json")).hooks.Stop[0].hooks;
  repo.write({ Makefile: "test:\n\tfalse\n" });
  const { stdout } = await run(`echo '{"session_id":"s"}' | { ${hook}; }`);
  expect(JSON.parse(stdout)).toMatchObject({ decision: "block", reason: expect.stringContaining("make test") });
});

test("the README's demo works in a fresh clone with no key, and shows what its pictures show", async () => {
  expect(read("README.md")).toContain("npm run demo");
  const { code, stdout } = await npm("npm run demo", clone.dir);
  expect(code).toBe(0);
  for (const line of [
    "src/basket.mjs:3: an added line matches /console\\.log/. Use the logger.",
    "check.mjs:3: the total is 1000, and should be 1200",
    "this change removes it, and fails without that edit",
    "Blocked. 2 failed, 1 not checked, 1 passed",
  ])
    expect(stdout).toContain(line);
});

test("a dry run with no key loads neither the SDK nor Octokit", async () => {
  const dir = scratch();
  cpSync(join(ROOT, "dist"), join(dir, "dist"), { recursive: true });
  const heavy = readdirSync(join(dir, "dist"), { recursive: true }).filter(
    (name) =>
      name.endsWith(".js") && /anthropic-version|octokit-core/.test(readFileSync(join(dir, "dist", name), "utf8")),
  );
  expect(heavy.length).toBeGreaterThanOrEqual(2);
  repoAt(dir).write(Object.fromEntries(heavy.map((name) => [`dist/${name}`, null])));
  const run = await start(process.execPath, [join(dir, "dist/cli.js"), "--format", "json"], { cwd: project().dir });
  expect(JSON.parse(run.stdout).results).toMatchObject([
    { reason: "exit code 1" },
    { reason: "no API key: set ANTHROPIC_API_KEY" },
  ]);
});

test("the bundle carries its dependencies' licences", () => {
  for (const name of ["@actions/core", "@anthropic-ai/sdk", "commander", "yaml", "zod"])
    expect(read("dist/licenses.txt")).toContain(`${name} `);
});

test("the hook for pre-commit runs from a clone with nothing installed, and judges what is staged", async () => {
  const [{ entry, language }] = parse(read(".pre-commit-hooks.yaml"));
  const repo = branchRepo({
    "HARNESS.md": harness(command("No TODO", "auto-enforcer assert no-match TODO", { Scope: "commit" })),
  });
  const env = { CLONE: clone.dir };
  const hook = async () => (await start("bash", ["-c", `"$CLONE"/${entry}`], { cwd: repo.dir, env })).code;
  repo.write({ "a.js": "// TODO\n" });
  const unstaged = await hook();
  repo.git("add", "a.js");
  expect({ language, unstaged, staged: await hook() }).toEqual({ language: "script", unstaged: 0, staged: 1 });
});
