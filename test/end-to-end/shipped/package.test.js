import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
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
  const clone = emptyRepo();
  for (const name of readdirSync(ROOT).filter((each) => !/^(\.git|node_modules)$/.test(each)))
    cpSync(join(ROOT, name), join(clone.dir, name), { recursive: true });
  clone.commit();
  return clone;
}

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

test.each([
  ["a packed tarball", async ({ dir }) => `file:${join(dir, (await npm("npm pack --silent", dir)).stdout.trim())}`],
  ["a git URL", ({ dir }) => `git+${pathToFileURL(dir)}`],
])("npx runs the main job from %s, and installs nothing else", async (_, addressOf) => {
  const claude = await startClaude(() => pass());
  const run = await npm('npx --yes --allow-git=root "$ADDRESS" --format json', project().dir, {
    npm_config_allow_git: "none",
    ...claude.env,
    ADDRESS: await addressOf(freshClone()),
  });
  expect(run).toMatchObject({ code: 1 });
  expect(statuses(JSON.parse(run.stdout))).toEqual({ Asserts: "FAIL", Read: "PASS" });
});

test("the README's first command works in a fresh clone, with no key", async () => {
  expect(read("README.md")).toContain("npm run demo");
  expect(await npm("npm run demo", freshClone().dir)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/removes it, and fails without that edit[\s\S]*Blocked/),
  });
});

test("a dry run with no key loads neither the SDK nor Octokit", async () => {
  const { dir } = freshClone();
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
  const env = { CLONE: freshClone().dir };
  const hook = async () => (await start("bash", ["-c", `"$CLONE"/${entry}`], { cwd: repo.dir, env })).code;
  repo.write({ "a.js": "// TODO\n" });
  const unstaged = await hook();
  repo.git("add", "a.js");
  expect({ language, unstaged, staged: await hook() }).toEqual({ language: "script", unstaged: 0, staged: 1 });
});
