// biome-ignore-all lint/suspicious/noTemplateCurlyInString: workflows have expressions of the same form
import { expect, test } from "vitest";
import { chooseChecks } from "../../src/init/choose-checks.ts";
import { toolOf } from "../../src/init/found-check.ts";
import { hasInstructions } from "../../src/init/starter-rules.ts";
import { CI, ci, job, project, scripts } from "./project.js";

/** Each command, with "CI: " before it if a workflow already runs it on pull requests. */
function chosen(files, folder = "") {
  const { checks } = chooseChecks(project(files).at(folder));
  return checks.map(
    (check) => `${check.runsIn ? "CI: " : ""}${toolOf(check, folder)}${check.isAdvisory ? " (advisory)" : ""}`,
  );
}

const matrix = (values) => ({ strategy: { matrix: values } });
const jest = scripts({ test: "jest" });

test.each([
  ["a matrix of versions", ci(["tox -e py${{ matrix.v }}"], matrix({ v: [39, 312] })), ["CI: tox -e py312"]],
  [
    "a matrix of tasks",
    {
      ...scripts({ lint: "x", "test:a": "jest a", "test:b": "jest b" }),
      ...ci(
        ["npm run ${{ matrix.task }}"],
        matrix({ task: ["lint", "test:a", "test:b"], exclude: [{ task: "lint" }] }),
      ),
    },
    ["CI: npm run test:a", "CI: npm run test:b", "npm run lint"],
  ],
  ["shards", ci(["npx jest --shard=${{ matrix.shard }}/2"], matrix({ shard: [1, 2] })), ["CI: npx jest"]],
  [
    "a matrix that a job makes",
    { ...jest, ...ci(["npx jest ${{ matrix.dir }}"], matrix("${{ fromJSON(needs.a.outputs.b) }}")) },
    ["CI: npm test"],
  ],
  [
    "variables",
    ci(["cargo test ${{ env.MORE }} $ALL"], {
      env: { MORE: "--locked", ALL: "--all", RUSTFLAGS: "-D warnings", DATABASE_URL: "x" },
    }),
    ["CI: RUSTFLAGS='-D warnings' cargo test --locked --all"],
  ],
  [
    "folders",
    {
      "a/x": "",
      "b/c/x": "",
      ...ci(["pytest", { run: "cd c\nmypy . && flake8", "working-directory": "./b" }], {
        defaults: { run: { "working-directory": "a" } },
      }),
    },
    ["CI: cd a && pytest", "CI: cd b/c && mypy .", "CI: cd b/c && flake8"],
  ],
  [
    "several lines",
    ci(["# Lint\npip install ruff\nruff check \\\n  src; pytest 2>&1 | tee log\ntwine upload x"]),
    ["CI: ruff check src", "CI: pytest"],
  ],
  [
    "a script with branches",
    ci(['out=$(gofmt -l .)\nif [ -n "$out" ]; then exit 1; fi']),
    ['CI: out=$(gofmt -l .)\nif [ -n "$out" ]; then exit 1; fi'],
  ],
  ["a reporter", ci(["go test -json ./... | tparse"]), ["CI: set -o pipefail && go test -json ./... | tparse"]],
  [
    "a composite action",
    {
      ...ci([{ uses: "./.github/check", with: { what: "src" } }]),
      ".github/check/action.yml": {
        inputs: { what: {}, how: { default: "-q" } },
        runs: { steps: [{ run: "pytest ${{ inputs.how }} ${{ inputs.what }}" }, { uses: "./.github/check" }] },
      },
    },
    ["CI: pytest -q src"],
  ],
  [
    "a reusable workflow",
    {
      [CI]: { on: ["pull_request"], jobs: { a: { uses: "./.github/workflows/b.yml", with: { lint: false } } } },
      ".github/workflows/b.yml": {
        on: "workflow_call",
        jobs: { b: job(["pytest", { if: "inputs.lint", run: "flake8" }]) },
      },
    },
    ["CI: pytest"],
  ],
  [
    "linter actions",
    ci([
      { uses: "golangci/golangci-lint-action@v8", with: { args: "-v" } },
      { uses: "astral-sh/ruff-action@v3", with: { args: "format --check" } },
    ]),
    ["CI: golangci-lint run -v", "CI: ruff format --check"],
  ],
  [
    "pre-commit that fixes",
    {
      ...ci([{ uses: "pre-commit/action@v3" }]),
      "pyproject.toml": "",
      ".pre-commit-config.yaml": { repos: [{ hooks: [{ id: "ruff", args: ["--fix"] }] }] },
    },
    ["CI: ruff check"],
  ],
  [
    "pre-commit that only checks",
    {
      ...ci([{ uses: "pre-commit/action@v3" }]),
      ".pre-commit-config.yaml": { repos: [{ hooks: [{ id: "flake8" }] }] },
    },
    ["CI: pre-commit run --all-files"],
  ],
  ["a job that only fixes", { "pyproject.toml": "[tool.ruff]", ...ci(["ruff check --fix"]) }, ["ruff check"]],
  [
    "a fix that must change nothing",
    { "pyproject.toml": "[tool.ruff]", ...ci(["ruff check --fix", "git diff --exit-code"]) },
    ["CI: ruff check"],
  ],
  ["Ruff that is set to fix", { "pyproject.toml": "[tool.ruff]\nfix = true" }, ["ruff check --no-fix"]],
  [
    "another system",
    {
      [CI]: {
        on: "pull_request",
        jobs: { a: job(["pytest -k win", "mypy ."], { "runs-on": "windows-latest" }), b: job(["pytest"]) },
      },
    },
    ["CI: pytest", "CI: mypy ."],
  ],
  [
    "a step with a secret",
    { ...jest, ...ci([{ run: "npx jest live", env: { KEY: "${{ secrets.KEY }}" } }]) },
    ["npm test"],
  ],
  ["a job with a secret", ci(["npx jest --ci"], { env: { KEY: "${{ secrets.KEY }}" } }), ["CI: npx jest --ci"]],
  [
    "only integration tests",
    { ...jest, ...ci(["npx jest test/integration"]) },
    ["CI: npx jest test/integration", "npm test"],
  ],
  [
    "all but integration tests",
    { ...jest, ...ci(["npx jest --ignore=test/integration"]) },
    ["CI: npx jest --ignore=test/integration"],
  ],
  ["a container", { ...jest, ...ci(["docker compose run --rm app npm test"]) }, ["CI: npm test"]],
  ["a step that may fail", ci([{ run: "mypy .", "continue-on-error": true }]), ["CI: mypy . (advisory)"]],
  ["a swallowed failure", { ...jest, ...ci(["npm test || true"]) }, ["npm test (advisory)"]],
  ["only end-to-end tests", { ...jest, ...ci(["npx playwright test"]) }, ["CI: npx playwright test", "npm test"]],
  [
    "a deployment",
    {
      ...scripts({ build: "x", test: "jest" }),
      ...ci(["npm test", "npm run build -- --prod", "npx wrangler deploy", "npx playwright test"], {}, "push"),
    },
    ["npm test", "npm run build"],
  ],
  [
    "scripts for parts of linting",
    scripts({ "lint:js": "eslint .", "lint:css": "stylelint a", "lint:fix": "x" }),
    ["npm run lint:js && npm run lint:css"],
  ],
  ["lint:all", scripts({ lint: "eslint --fix .", "lint:all": "eslint ." }), ["npm run lint:all"]],
  [
    "packages with their own scripts",
    { "package.json": {}, "pnpm-workspace.yaml": "", "a/package.json": { scripts: { test: "jest" } } },
    ["pnpm -r run test"],
  ],
  [
    "a front end and a back end",
    { "web/package.json": { scripts: { test: "jest" } }, "api/Cargo.toml": "", "examples/go.mod": "" },
    ["cd web && npm test", "cd api && cargo test --workspace"],
  ],
  [
    "a tool that only pre-commit pins",
    {
      "pyproject.toml": "",
      "uv.lock": "",
      ".pre-commit-config.yaml": { repos: [{ rev: "v0.6.1", hooks: [{ id: "ruff" }] }] },
    },
    ["uv run --frozen --with ruff==0.6.1 ruff check"],
  ],
])("%s", (_, files, expected) => {
  expect(chosen(files)).toEqual(expected);
});

test.each([
  [true, { pull_request: { branches: ["develop"], "paths-ignore": ["docs/**"] } }],
  [true, { pull_request: { paths: ["src/**"] } }],
  [true, "pull_request", "github.event.pull_request.draft == false && needs.a.outputs.b"],
  [false, { pull_request: { paths: ["docs/**"] } }],
  [false, { pull_request: { branches: ["release/*"] } }],
  [false, { pull_request: { types: ["opened", "labeled"] } }],
  [false, "pull_request_target"],
  [false, "push"],
  [false, { schedule: [{ cron: "0 0 * * *" }] }],
  [false, ["push", "pull_request"], "github.repository == 'a/b' && github.ref == 'refs/heads/main'"],
  [false, "pull_request", "${{ contains(github.event.pull_request.labels.*.name, 'test') }}"],
  [false, "pull_request", false],
])("already run on pull requests: %s, for %j if %s", (isRun, on, condition) => {
  expect(chosen({ ...jest, "src/a.js": "", ...ci(["npm test"], { if: condition }, on) })).toEqual([
    isRun ? "CI: npm test" : "npm test",
  ]);
});

test("in a subfolder, only its own checks are taken", () => {
  const files = { "web/a": "", "api/a": "", ...ci(["cd web && npx jest", "cd api && pytest"]) };
  expect(chosen(files, "web")).toEqual(["CI: npx jest"]);
});

test("a workflow that cannot be read is named, and the others still count", () => {
  const home = project({
    ...ci(["pytest"]),
    ".github/workflows/a.yml": "jobs: [",
    ".github/workflows/b.yml": "# on: push\n",
  });
  expect(chooseChecks(home).checks).toHaveLength(1);
  expect([...home.faults]).toEqual([expect.stringContaining("workflows/a.yml cannot be read")]);
});

test.each(["GEMINI.md", "api/AGENTS.md", ".cursor/rules/a.mdc", ".github/instructions/a.instructions.md"])(
  "%s counts as instructions",
  (file) => {
    expect(hasInstructions(project({ [file]: "" }))).toBe(true);
  },
);
