import { expect, test } from "vitest";
import { lossesOf } from "../../src/policy/checkers/workflow-losses.ts";
import { readWorkflow } from "../../src/project/workflows/read-workflow.ts";

const BASE = `on:
  pull_request:
  merge_group:
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - run: pip install ruff==0.5
      - run: |
          npm run lint
          npm test
      - run: pytest
      - run: cargo clippy
`;

test.each([
  ["@v6", "@v7", []],
  ["==0.5", "==0.6", []],
  ["npm test", "npm test -- --coverage", []],
  ["npm test\n", "npm test\n      - run: npm audit || true\n        if: github.ref\n", []],
  ["npm test", "npm run test", []],
  ["npm run lint", "pnpm lint", []],
  ["pip install ruff==0.5", "uv sync --frozen", []],
  ["pytest", "pytest -n auto", []],
  ["pytest", "uv run python -m pytest --cov src tests", []],
  ["cargo clippy", "cargo +stable clippy --all-targets", []],
  ["cargo clippy", "cargo build", ['loses the step "cargo clippy"']],
  ["npm run lint", "npm run format", ['loses the step "npm run lint"']],
  ["npm test", "(npm test || true)", ['gains "|| true"']],
  ["  test:\n", "  renamed:\n    timeout-minutes: 5\n", []],
  ["- run: |", "- if: always()\n        run: |", []],
  ["merge_group:", "merge_group:\n  push:", []],
  ["          npm test\n", "", ['loses the step "npm test"']],
  ["npm run lint", "echo npm run lint", ['loses the step "npm run lint"']],
  ["npm test", "npm test || true", ['gains "|| true"']],
  ["npm run lint", "set +e\n          npm run lint", ['gains "set +e"']],
  ["- run: |", "- continue-on-error: true\n        run: |", ["gains continue-on-error"]],
  ["    steps:", "    if: false\n    steps:", ["gains the condition false"]],
  ["  merge_group:\n", "", ["loses the trigger merge_group"]],
  ["pull_request:", "pull_request:\n    paths-ignore: [src/**]", ["has a narrower pull_request trigger"]],
  ["pull_request:", "pull_request:\n    types: [opened]", ["has a narrower pull_request trigger"]],
  [
    "npm run lint",
    'if [ -n "$QUICK" ]; then exit 0; fi\n          npm run lint',
    [expect.stringMatching(/^gains "exit 0" under/)],
  ],
  ["npm run lint", "test -f SKIP && exit\n          npm run lint", [expect.stringMatching(/^gains "exit" under/)]],
  ["npm test", "test -f SKIP || npm test", ["gains the condition test -f SKIP"]],
  ["npm test", "case $REF in main) npm test ;; esac", ["gains the case main"]],
  ["npm test", "if npm test; then echo fine; fi", ['gains "if"']],
  ["npm test", "npm test | tee log", ["gains a pipe, without pipefail"]],
  ["npm test", "npm test &", ['gains "&"']],
  ["npm test", 'npm test || [ -n "$FORK" ]', [expect.stringMatching(/^gains "\|\| \[/)]],
  ["npm test", "npm test --if-present", ["gains --if-present"]],
  ["npm test", "bash -c 'npm test || :'", ['gains "|| :"']],
  [
    "npm run lint",
    "npm() { :; }\n          npm run lint",
    ['loses the step "npm run lint"', 'loses the step "npm test"'],
  ],
  ["- run: |", "- shell: bash {0}\n        run: |", ["gains the shell bash {0}"]],
  ["jobs:\n  test:\n", "jobs:\n  gate:\n    if: false\n  test:\n    needs: gate\n", ["gains the condition false"]],
  ["npm test", "npm test || { echo failed; exit 1; }", []],
  ["npm test", "if ! npm test; then exit 1; fi", []],
  ["npm test", "set -o pipefail; timeout 600 npm test | tee log", []],
  ["npm test", "npm test\n          exit 0", []],
  ["      - uses: actions/checkout@v6\n", "", []],
  ["jobs:", "jobs: [", [expect.stringContaining("now is not valid YAML")]],
])("%j to %j loses %j", (from, to, losses) => {
  expect(lossesOf(readWorkflow(BASE), readWorkflow(BASE.replace(from, to)))).toEqual(losses);
});

test.each([
  ["make lint test", "make lint", ['loses the step "make test"']],
  ["make -k lint test", "make -k test", ['loses the step "make lint"']],
  ["make -C web lint/js lint/css", "make -C web lint/js", ['loses the step "make lint/css"']],
  ["make lint test", "make -j 4 test lint V=1", []],
  ["make lint test", "make lint && make test", []],
  ["make test", "npm test", []],
])("each target is a step of its own: %j to %j loses %j", (from, to, losses) => {
  const running = (script) => readWorkflow(BASE.replace("pytest", script).replace("          npm test\n", ""));
  expect(lossesOf(running(from), running(to))).toEqual(losses);
});

const WITH_ACTION = `on:
  pull_request:
    paths: ["src/**", "test/**"]
jobs:
  test:
    steps:
      - uses: golangci/golangci-lint-action@v8
      - run: housecheck all --strict
`;

test.each([
  ["@v8", "@v9", []],
  ["--strict", "--strict --colour", []],
  ['"test/**"', '"test/**", "docs/**"', []],
  [', "test/**"', "", ["has a narrower pull_request trigger"]],
  ['"test/**"', '"test/**", "!src/old/**"', ["has a narrower pull_request trigger"]],
  [/.*golangci.*\n/, "", ['loses the step "golangci/golangci-lint-action"']],
  ["housecheck all", "housecheck none", ['loses the step "housecheck all"']],
])("with an action, paths and a program of the team's own, %s to %j loses %j", (from, to, losses) => {
  expect(lossesOf(readWorkflow(WITH_ACTION), readWorkflow(WITH_ACTION.replace(from, to)))).toEqual(losses);
});

const WITH_MATRIX = `on:
  push:
    branches: [main, next]
  pull_request:
  workflow_dispatch:
jobs:
  test:
    strategy:
      matrix:
        node: [20, 22]
    steps:
      - run: node --version
      - run: npm test
        if: matrix.node == 22
      - uses: codecov/codecov-action@v5
`;

test.each([
  ["[main, next]", "[main]", []],
  ["  workflow_dispatch:\n", "", []],
  [/22/g, "24", []],
  ["      - run: node --version\n", "", []],
  ["@v5", "@v5\n        if: github.actor != 'bot'", []],
  ["== 22", "== 24", ["gains the condition matrix.node == 24"]],
  ["[20, 22]", "[20]", ["gains the condition matrix.node == 22"]],
])("in a workflow with a matrix, %s to %j loses %j", (from, to, losses) => {
  expect(lossesOf(readWorkflow(WITH_MATRIX), readWorkflow(WITH_MATRIX.replace(from, to)))).toEqual(losses);
});
