import { expect, test } from "vitest";
import { parse } from "yaml";
import { command, harness, statuses } from "./support/harness.js";
import { emptyRepo } from "./support/repo.js";
import { cli, json } from "./support/run.js";
import { workflowErrors } from "./support/workflow-runner.js";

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
    ["ruff check .", "python3 -m pytest"],
    ["python3 -m pip install -r requirements.txt pytest ruff"],
  ],
  [
    "uv",
    { "pyproject.toml": "[project]\n", "uv.lock": "", "tests/test_a.py": "class A(unittest.TestCase): pass" },
    ["uv run python3 -m unittest discover -s tests"],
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
    ["! gofmt -l . | grep .", "go vet ./...", "make build", "go test ./..."],
    ["actions/setup-go@v6"],
  ],
  [
    "Rust",
    { "Cargo.toml": "[package]", "rustfmt.toml": "" },
    ["cargo fmt --all --check", "cargo test --workspace"],
    ["rustup component add rustfmt"],
  ],
  ["nothing known", { "a.txt": "a" }, [], []],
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

test("instruction files and decision records get guards that hold from the start", async () => {
  const repo = emptyRepo();
  repo.commit({
    "CLAUDE.md": `## Security's rules\n\n${"word ".repeat(3000)}`,
    "AGENTS.md": "See `src/long-gone.ts`.\n",
    "docs/adr/0001-a.md": "# A\n\n## Status\n\nAccepted\n",
  });
  expect((await cli(repo, ["init"])).stdout).toMatch(/AGENTS.md:1[\s\S]*replace OWNER/);
  repo.write({ "CLAUDE.md": `${repo.read("CLAUDE.md")}more\n` });
  const run = await json(repo);
  expect(statuses(run)).toMatchObject({
    "CLAUDE.md keeps its sections": "PASS",
    "Agent instructions stay short": "PASS",
    "Agent instructions stay true": "ADVISORY",
    "Decisions are respected": "SKIP",
  });
  expect([run.code, run.problems]).toEqual([0, []]);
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
