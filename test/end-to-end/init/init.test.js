import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { CI, ci, job, textsOf } from "../../init/project.js";
import { command, harness, statuses } from "../../support/harness.js";
import { emptyRepo } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";
import { workflowErrors } from "../../support/workflow-runner.js";

const WORKFLOW = ".github/workflows/auto-enforcer.yml";
const scripts = (all) => JSON.stringify({ scripts: all });

test.each([
  [
    "npm",
    {
      "package.json": scripts({ test: "node t.js", lint: "x", "format:check": "x", build: "x --watch" }),
      "package-lock.json": "",
    },
    ["npm run format:check", "npm run lint", "npm test"],
    ["actions/setup-node@v7", "npm ci"],
  ],
  [
    "pnpm",
    {
      "package.json": scripts({ test: 'echo "Error: no test specified" && exit 1', typecheck: "tsc" }),
      "pnpm-lock.yaml": "",
    },
    ["pnpm run typecheck"],
    ["corepack enable", "pnpm install --frozen-lockfile"],
  ],
  [
    "pip",
    { "requirements.txt": "pytest\nruff\n", "tests/test_a.py": "" },
    ["ruff check", "python3 -m pytest"],
    ["python3 -m pip install -r requirements.txt pytest ruff"],
  ],
  [
    "uv",
    { "pyproject.toml": "[project]\n", "uv.lock": "", "tests/test_a.py": "class A(unittest.TestCase): pass" },
    ["uv run --frozen python3 -m unittest discover -s tests"],
    ["pipx install uv"],
  ],
  [
    "plain test functions",
    {
      "pyproject.toml": '[project]\n[project.optional-dependencies]\ntest = ["httpx"]\ndocs = []\n',
      "tests/test_a.py": "from unittest.mock import patch",
    },
    ["python3 -m pytest"],
    ["python3 -m pip install -e '.[test]' pytest"],
  ],
  [
    "Go and Make",
    { "go.mod": "module m", Makefile: "test:\n\tgo test\nbuild: x\nlint := 1\n" },
    ["! gofmt -l . | grep .", "go vet ./...", "make build", "make test"],
    ["actions/setup-go@v6"],
  ],
  [
    "Rust",
    { "Cargo.toml": "[package]", "rustfmt.toml": "" },
    ["cargo fmt --all --check", "cargo test --workspace"],
    ["rustup component add rustfmt"],
  ],
  ["Maven", { "pom.xml": "<java.version>17</java.version>" }, ["mvn -B verify"], ["actions/setup-java@v5"]],
  [
    "Gradle, with a wrapper that is not executable",
    { "build.gradle.kts": "", gradlew: "#!/bin/sh\n" },
    [`${process.platform === "win32" ? "" : "sh "}./gradlew check`],
    ["actions/setup-java@v5"],
  ],
  [
    "Bundler",
    { Gemfile: 'gem "rubocop"\ngem "rspec-rails"\n' },
    ["bundle exec rubocop", "bundle exec rspec"],
    ["ruby/setup-ruby@v1"],
  ],
  [
    "Composer",
    { "composer.json": scripts({ test: "phpunit", lint: "phpcs" }) },
    ["composer lint", "composer test"],
    ["shivammathur/setup-php@v2"],
  ],
  [".NET", { "A.sln": "", "t/T.csproj": "xunit" }, ["dotnet test"], ["actions/setup-dotnet@v5"]],
  [
    "just",
    { "Cargo.toml": "", justfile: "lint:\n  cargo clippy\ntest:\n  cargo test\n" },
    ["just lint", "just test"],
    ["pipx install rust-just", "rustup component add clippy"],
  ],
])("init, for %s", async (_, files, commands, setup) => {
  const repo = emptyRepo().write(files);
  const run = await cli(repo, ["init", "--action", "acme/auto-enforcer@v1"]);
  expect(run.stdout).toMatch(/Left to do:[\s\S]*ANTHROPIC_API_KEY[\s\S]*required check/);
  const { constraints } = await json(repo, ["list"]);
  expect(constraints.flatMap((each) => each.commands).filter((text) => !text.startsWith("auto-enforcer"))).toEqual(
    commands,
  );
  expect(
    (await json(repo, ["lint"])).problems.filter(({ message }) => !message.includes("not installed here")),
  ).toEqual([]);
  expect(await workflowErrors(repo.read(WORKFLOW))).toEqual([]);
  const { steps } = parse(repo.read(WORKFLOW)).jobs.enforce;
  expect(steps.map(({ uses, run }) => uses ?? run)).toEqual(expect.arrayContaining(setup));
  expect(steps.find(({ uses }) => uses === "acme/auto-enforcer@v1").with["fail-on"]).toBe("skip");
});

/** Runs init, and holds both files to their own checkers. */
async function initialised(files) {
  const repo = emptyRepo();
  repo.commit(textsOf(files));
  const { stdout } = await cli(repo, ["init", "--action", "acme/auto-enforcer@v1"]);
  expect(await workflowErrors(repo.read(WORKFLOW))).toEqual([]);
  const { problems } = await json(repo, ["lint"]);
  expect(problems.filter(({ message }) => !message.includes("not installed here"))).toEqual([]);
  const { steps, ...rest } = parse(repo.read(WORKFLOW)).jobs.enforce;
  const setup = steps.slice(
    1,
    steps.findIndex(({ uses }) => uses?.startsWith("actions/cache")),
  );
  const excluded = steps.find(({ uses }) => uses === "acme/auto-enforcer@v1").with["exclude-constraints"];
  return { repo, stdout, setup, excluded, job: rest };
}

test("what already runs on pull requests is left out, and the rest gets the project's own set-up", async () => {
  const node = { uses: "actions/setup-node@v4", with: { "node-version": "22" } };
  const pnpm = { uses: "pnpm/action-setup@v4", with: { version: "9" } };
  const script = 'if [ -n "`git status -s a`" ]; then\n  exit 1\nfi\nnode --test a.test.js';
  const { repo, stdout, setup, excluded } = await initialised({
    "package.json": scripts({ build: "true", "test:unit": "true", lint: "eslint --fix .", typecheck: "tsc" }),
    "pnpm-lock.yaml": "",
    "a.test.js": "",
    ...ci([
      pnpm,
      { ...node, with: { ...node.with, cache: "pnpm" } },
      "pnpm install",
      "pnpm build",
      "pnpm test:unit",
      script,
    ]),
  });
  expect(setup).toEqual([node, pnpm, { run: "pnpm install --frozen-lockfile" }, { run: "pnpm build" }]);
  expect(repo.read(WORKFLOW)).toContain(`#   build-succeeds-as-in-ci: ${CI}, job checks`);
  expect(stdout).toMatch(/leaves 3 constraints[\s\S]*Found no lint command[\s\S]*"pnpm run lint": it rewrites files/);
  expect((await json(repo, ["list"])).constraints.flatMap((each) => each.commands)).toContain(script);

  repo.commit({ "HARNESS.md": `${repo.read("HARNESS.md")}\n${command("Integration tests pass", "true")}` });
  repo.write({ "b.txt": "b" });
  const { results } = await json(repo, ["--exclude-constraints", excluded, "--only", "deterministic"]);
  expect(
    results
      .filter(({ reason }) => reason?.includes("exclude-constraints"))
      .map(({ id }) => id)
      .sort(),
  ).toEqual(excluded.trim().split("\n").sort());
});

test("a check that runs only on a push brings its services, its variables and its time, and no deployment", async () => {
  const services = { db: { image: "postgres:16", ports: ["5432:5432"] } };
  const ruby = { uses: "ruby/setup-ruby@v1", with: { "bundler-cache": "true" } };
  const steps = [
    { uses: "actions/checkout@v4" },
    ruby,
    "bundle exec rake db:setup",
    "bundle exec rspec",
    "bundle exec rake release",
  ];
  const tests = job(steps, { services, env: { DATABASE_URL: "postgres://localhost/t" }, "timeout-minutes": 30 });
  const made = await initialised({ Gemfile: "", [CI]: { on: { push: { branches: ["main"] } }, jobs: { tests } } });
  expect(made).toMatchObject({
    setup: [ruby, { run: "bundle exec rake db:setup" }],
    excluded: undefined,
    job: { services, env: tests.env },
  });
  expect(made.repo.read("HARNESS.md")).toMatch(
    /needs db to be running[\s\S]*`bundle exec rspec`[\s\S]*Timeout\*\*: 30m/,
  );
});

test("in a harness that is there, a constraint is left out only if its id is part of no other", async () => {
  const { excluded, setup } = await initialised({
    "HARNESS.md": harness(
      command("Tests", "npm run test"),
      command("Slow tests", "npm run slow"),
      command("Lint", "npm run lint"),
    ),
    "package.json": scripts({ test: "jest", slow: "jest slow", lint: "eslint ." }),
    ...ci(["npm test", "npm run lint"]),
  });
  expect([excluded, setup.at(-1)]).toEqual(["lint\n", { run: "npm install" }]);
});

test("with no command found, it says so, and does not advise a required check", async () => {
  const { repo, stdout, setup } = await initialised({ "a.txt": "a" });
  expect(stdout).toContain("Found no test command and no lint command");
  expect(stdout).not.toContain("required");
  expect(stdout.trim().split("\n").at(-1)).toContain("auto-enforcer replay");
  expect([setup, repo.read("HARNESS.md").includes("Instructions")]).toEqual([[], false]);
});

test("instructions, decisions and suppressions get rules, and the offered checks hold once they are on", async () => {
  const repo = emptyRepo();
  repo.commit({
    "CLAUDE.md": `## Security's rules\n\n${"word ".repeat(3000)}`,
    "AGENTS.md": "See `src/long-gone.ts`.\n",
    "docs/adr/0001-a.md": "# A\n\n## Status\n\nAccepted\n",
  });
  expect((await cli(repo, ["init"])).stdout).toMatch(/offers checks[\s\S]*replace OWNER/);
  expect(repo.read("HARNESS.md")).toContain("- **Instructions**: auto");
  const first = statuses(await json(repo));
  expect([first["No new suppressions"], first["Agent instructions stay short"]]).toEqual(["PASS", undefined]);
  repo.write({
    "CLAUDE.md": `${repo.read("CLAUDE.md")}more\n`,
    "HARNESS.md": repo.read("HARNESS.md").replace(/^(<!--.*|-->)$/gm, ""),
    "a.py": "import os  # noqa\n",
  });
  const run = await json(repo);
  expect(statuses(run)).toMatchObject({
    "CLAUDE.md keeps its sections": "PASS",
    "Agent instructions stay short": "PASS",
    "Agent instructions stay true": "ADVISORY",
    "No new suppressions": "ADVISORY",
    "Decisions are respected": "SKIP",
  });
  expect([run.code, run.problems]).toEqual([0, []]);
});

test.skipIf(process.platform === "win32")("it does not write through a link to nothing", async () => {
  const repo = emptyRepo();
  symlinkSync("elsewhere.md", join(repo.dir, "HARNESS.md"));
  expect((await cli(repo, ["init"])).stdout).toContain("Kept HARNESS.md");
  expect(existsSync(join(repo.dir, "elsewhere.md"))).toBe(false);
});

test("a manifest that cannot be read stops it before anything is written", async () => {
  const repo = emptyRepo();
  repo.commit({ "package.json": "{" });
  const { code, stderr } = await cli(repo, ["init"]);
  expect([code, repo.git("status", "--porcelain")]).toEqual([2, ""]);
  expect(stderr).toContain("package.json cannot be read");
});

test("it overwrites nothing: with a harness present it adds only the workflow", async () => {
  const repo = emptyRepo();
  repo.commit({ ".claude/HARNESS.md": harness(command("Mine", "true")) });
  await cli(repo, ["init"]);
  expect(repo.git("status", "--porcelain", "-uall")).toBe(`?? ${WORKFLOW}`);
  repo.commit({ [WORKFLOW]: "mine" });
  expect((await cli(repo, ["init"])).stdout).toContain(`Kept ${WORKFLOW}`);
  expect(repo.git("status", "--porcelain")).toBe("");
});

test("in a subfolder, the workflow goes to the root and points back", async () => {
  const repo = emptyRepo().write({ "web/package.json": scripts({ test: "x" }) });
  await cli(repo, ["init", "--working-directory", "web"]);
  expect(repo.read("web/HARNESS.md")).toContain("`npm test`");
  expect(repo.read(WORKFLOW).match(/working-directory: web/g)).toHaveLength(2);
});

test("a package of a monorepo is installed from the top, with its package manager", async () => {
  const repo = emptyRepo().write({
    "package.json": "{}",
    "pnpm-workspace.yaml": "",
    "pnpm-lock.yaml": "",
    "web/package.json": scripts({ test: "x" }),
  });
  await cli(repo, ["init", "--working-directory", "web"]);
  expect(repo.read("web/HARNESS.md")).toContain("`pnpm test`");
  expect(parse(repo.read(WORKFLOW)).jobs.enforce.steps).toContainEqual({ run: "pnpm install --frozen-lockfile" });
});

test("a bad --action is refused before anything is written", async () => {
  const repo = emptyRepo();
  expect([(await cli(repo, ["init", "--action", "acme"])).code, repo.git("status", "--porcelain")]).toEqual([2, ""]);
});

test("init says when the workflow that is there does not check the folder", async () => {
  const repo = emptyRepo().write({ "web/a.txt": "", "work/a.txt": "" });
  const initIn = async (folder) => (await cli(repo, ["init", "--working-directory", folder])).stdout;
  await initIn("web");
  expect(await initIn("work")).toContain("That workflow does not check work/.");
  expect(await initIn("web")).not.toContain("does not check");
});
