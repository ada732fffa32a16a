import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { launcherFor } from "../../../src/github/launcher.ts";
import { pass, startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { branchRepo, emptyRepo, scratch } from "../../support/repo.js";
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
  expect([run.code, statuses(JSON.parse(run.stdout))]).toEqual([1, { Asserts: "FAIL", Read: "PASS" }]);
});

test("the README's first command works in a fresh clone, with no key", async () => {
  expect(read("README.md")).toContain("npm run demo");
  expect(await npm("npm run demo", freshClone().dir)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/removes it, and would fail it[\s\S]*Blocked/),
  });
});

test("a dry run with no key loads neither the SDK nor Octokit", async () => {
  const { dir } = freshClone();
  const heavy = readdirSync(join(dir, "dist")).filter((name) =>
    /anthropic-version|octokit-core/.test(readFileSync(join(dir, "dist", name), "utf8")),
  );
  expect(heavy.length).toBeGreaterThanOrEqual(2);
  emptyRepo(dir).write(Object.fromEntries(heavy.map((name) => [`dist/${name}`, null])));
  const run = await start(process.execPath, [join(dir, "dist/cli.js"), "--format", "json"], { cwd: project().dir });
  expect(JSON.parse(run.stdout).results).toMatchObject([
    { reason: "exit code 1" },
    { reason: "no API key: set ANTHROPIC_API_KEY" },
  ]);
});

test("the bundle carries its dependencies' licences", () => {
  for (const name of ["@actions/core", "@anthropic-ai/sdk", "execa", "yaml", "zod"])
    expect(read("dist/licenses.txt")).toContain(`${name} `);
});

const DOCUMENTS = [
  "README.md",
  ...["docs", "templates"].flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => name !== "images")
      .map((name) => `${folder}/${name}`),
  ),
];
const installLines = () =>
  DOCUMENTS.flatMap((file) => read(file).match(/\b(npx|npm (i|install|exec)) .*auto-enforcer.*/g) ?? []);

test("no document tells users to fetch the name from npm, where it is not ours", () => {
  expect(installLines().filter((line) => /^(npx|npm \w+)( +-\S+)* +auto-enforcer\b/.test(line))).toEqual([]);
});

test.each([
  [/ (github:|git\+)/, "--allow-git=root"],
  [/ https:\S+\.tgz/, "--allow-remote=root"],
])("each documented install from %s has the flag that npm 12 asks for", (source, flag) => {
  const lines = installLines().filter((line) => source.test(line));
  expect(lines).not.toEqual([]);
  expect(lines.filter((line) => !line.includes(flag))).toEqual([]);
});

test.each([
  [{ GITHUB_ACTION_REPOSITORY: "" }, "auto-enforcer"],
  [{}, "npx --allow-git=root github:acme/gate"],
  [{ GITHUB_ACTION_REF: "v1", GITHUB_SERVER_URL: "https://github.com" }, "npx --allow-git=root github:acme/gate#v1"],
  [{ GITHUB_ACTION_REF: "try(this)" }, "npx --allow-git=root github:acme/gate"],
  [
    { GITHUB_ACTION_REF: "release/1.2", GITHUB_SERVER_URL: "https://git.example.invalid" },
    "npx --allow-git=root git+https://git.example.invalid/acme/gate.git#release/1.2",
  ],
])("with %j, a result is reproduced through %s", (env, line) => {
  expect(launcherFor({ GITHUB_ACTION_REPOSITORY: "acme/gate", ...env })).toBe(line);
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
  expect([language, unstaged, await hook()]).toEqual(["script", 0, 1]);
});
