import { describe, expect, test } from "vitest";
import { findChecker } from "../../src/policy/checkers/find-checker.ts";
import { withEntriesOf } from "../../src/project/entries.ts";
import { toolOf } from "../../src/project/tools.ts";
import { treeOf } from "../support/file-tree.js";

const FILES = {
  "package.json": JSON.stringify({
    scripts: {
      test: "npm run build && node --test",
      build: "node scripts/build.js",
      lint: "eslint . -c config/strict.js",
      "check:a": "./scripts/check.sh",
      all: "run-s check:*",
      loop: "npm run loop",
    },
  }),
  "web/package.json": JSON.stringify({ scripts: { lint: "node ../scripts/rules.js" } }),
  "composer.json": JSON.stringify({ scripts: { check: ["@stan"], stan: "phpstan" } }),
  Makefile:
    "LINT = ruff\nSRCS = a.py\ncheck: lint build\n\t@./scripts/check.sh\nlint:\n\t$(LINT) check $(SRCS)\nbuild:\n\tnode scripts/build.js\n",
  "scripts/check.sh": '. "$(dirname "$0")/shared.sh"\ngrep -f banned.txt -r src\n',
  ...Object.fromEntries(
    `scripts/shared.sh scripts/build.js scripts/rules.js banned.txt config/strict.js eslint.config.js ruff.toml deploy.sh a.js a.py a.php
     tools/check.py src/cli.js test/a.test.js tsconfig.json phpstan.neon rules/a.yml web/.eslintignore requirements.txt`
      .split(/\s+/)
      .map((name) => [name, ""]),
  ),
};
const source = treeOf(FILES);
const checkerOf = (text, folder = "") => findChecker({ commands: [{ text }], guards: [] }, folder, source);

async function filesOf(text, kind, folder) {
  const parts = (await checkerOf(text, folder)).parts.filter(
    (part) => part.kind.replace("list", "script") === kind && (kind === "script" || !part.entries),
  );
  return Object.keys(FILES).filter((path) => parts.some(({ matches }) => matches(path)));
}

const CHECK_SH = ["scripts/check.sh", "scripts/shared.sh", "banned.txt"];

test.each([
  ["./scripts/check.sh", CHECK_SH],
  ["bash -eu scripts/check.sh a.js", CHECK_SH],
  ["sh -c './scripts/check.sh'", CHECK_SH],
  ["find . -name '*.js' -exec node scripts/rules.js {} +", ["scripts/rules.js"]],
  ["cd web && node ../scripts/rules.js a.js", ["scripts/rules.js"]],
  ["uv run --frozen python tools/check.py a.py", ["tools/check.py"]],
  ["python3 -m tools.check", ["tools/check.py"]],
  ["npx tsx --no-warnings scripts/rules.js", ["scripts/rules.js"]],
  ["npm run lint", ["package.json", "config/strict.js"]],
  ["yarn all", ["package.json", ...CHECK_SH]],
  ["pnpm -r lint", ["web/package.json", "scripts/rules.js"]],
  ["npm --prefix web run lint", ["web/package.json", "scripts/rules.js"]],
  ["npm run loop", ["package.json"]],
  ["composer check", ["composer.json"]],
  ["make", ["Makefile", ...CHECK_SH]],
  ["semgrep --config=rules src", ["rules/a.yml"]],
  ["auto-enforcer assert dependencies --from banned.txt", ["banned.txt"]],
  ["node scripts/rules.js --words banned.txt a.js", ["scripts/rules.js", "banned.txt"]],
  // The build is part of what is checked, unless it is the check.
  ["npm test", ["package.json"]],
  ["npm run build", ["package.json", "scripts/build.js"]],
])("%s is decided by %j", async (text, files) => {
  expect(await filesOf(text, "script")).toEqual(files);
});

test.each([
  "shellcheck deploy.sh",
  "shellcheck -x scripts/check.sh",
  "bash -n deploy.sh",
  "node --check a.js",
  "node -c a.js",
  "node --test test/a.test.js",
  "node test/a.test.js",
  "node src/cli.js --version",
  "php -l a.php",
  "ruby -wc a.js",
  "python -m py_compile a.py",
  "pytest --ignore=a.py tools/check.py",
  "grep -c TODO tsconfig.json",
  "grep --quiet --invert-match x banned.txt",
  "wc -c ruff.toml",
  "test -f ruff.toml && test -x scripts/check.sh",
  "prettier --check package.json",
  "pip-audit --requirement requirements.txt",
  "tsc -p tsconfig.json",
  "auto-enforcer assert contains banned.txt x",
])("%s only examines its files", async (text) => {
  expect(await filesOf(text, "script")).toEqual([]);
});

test.each([
  ["npm run lint", "", ["eslint.config.js", "web/.eslintignore"]],
  ["npx eslint .", "api", ["eslint.config.js"]],
  ["pnpm tsc --noEmit", "", ["tsconfig.json"]],
  ["make lint", "", ["ruff.toml"]],
  ["composer check", "", ["phpstan.neon"]],
])("%s in '%s' finds %j by itself", async (text, folder, files) => {
  expect(await filesOf(text, "config", folder)).toEqual(files);
});

async function namedIn(text, files) {
  const own = treeOf(files);
  const checker = await findChecker({ commands: [{ text }], guards: [] }, "", own);
  return {
    ...checker,
    files: Object.keys(files).filter((path) =>
      checker.parts.some(({ kind, matches }) => kind === "script" && matches(path)),
    ),
  };
}

test.each([
  ["sh scripts/run-test.sh", true],
  ["sh smoke_test.sh", true],
  ["sh test.sh", true],
  ["sh build/ci.sh", true],
  ["sh tests/run.sh", true],
  ["sh scripts/lib/common.sh", true],
  ["node tools/rules/index.js", true],
  ["node test.js", false],
  ["node test/parser.js", false],
  ["sh tests/cli_test.sh", true],
  ["node src/tools/search.js", false],
])("that the file in %s is a checker is %s", async (text, isChecker) => {
  expect((await namedIn(text, { [text.split(" ")[1]]: "" })).files).toHaveLength(Number(isChecker));
});

test.each([
  'DIR="$(cd "$(dirname "$BASH_SOURCE")" && pwd)"\ncd web\n"$DIR/b.sh"',
  'TOP=$( cd -- "$( dirname -- "$0" )/.." &> /dev/null && pwd )\nbash "$TOP"/ci/b.sh',
  'HERE=$(dirname "$(readlink -f "$0")")\n. $HERE/b.sh',
  'cd web\ncd "$(git rev-parse --show-toplevel)"\nci/b.sh',
  'cd "$(dirname "$0")"\n./b.sh',
  "(cd web && true) && ci/b.sh",
  "pushd web\npopd\nci/b.sh",
  "cd web\ncd -\nci/b.sh",
  // biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are the shell's expansions.
  '"${0%/*}/b.sh"',
  '"${BASH_SOURCE[0]%/*}/b.sh"',
  '"${CHECK:-ci/b.sh}"',
  'CHECK=ci/b.sh\n"${CHECK:-ci/other.sh}"',
  'CHECK=ci/b.sh\n"${CHECK:?is not set}"',
  ': "${CHECK:=ci/b.sh}"\n"$CHECK"',
  "${STRICT:+ci/b.sh}",
  // biome-ignore-end lint/suspicious/noTemplateCurlyInString: these are the shell's expansions.
  'step() { echo "$1"; shift; "$@"; }\nstep Lint ci/b.sh',
  "DIR=ci\nbash <<EOF\n$DIR/b.sh\nEOF",
  "bash <<'EOF'\nci/b.sh\nEOF",
  "python3 - <<'EOF'\nimport subprocess\nsubprocess.run(['ci/b.sh'], check=True)\nEOF",
])("the script %j leads to the next", async (script) => {
  expect((await namedIn("ci/a.sh", { "ci/a.sh": script, "ci/b.sh": "" })).files).toContain("ci/b.sh");
});

test.each([
  ["CHECKS = lint\ncheck: $(CHECKS) $(SRCS)\nlint:\n\tci/b.sh\n", ["CHECKS"]],
  ["check:\nifndef FAST\n\tci/b.sh\nendif\n", []],
  ["RUN = uv run\nDIR = ci\nLINT = $(DIR)/b.sh\ncheck:\n\t$(RUN) $(LINT) $(SRCS)\n", ["RUN", "LINT", "DIR"]],
  ["check: lint/sh\nlint/sh:\n\tcd web && true\n\t$(CURDIR)/ci/b.sh\n", []],
  ["A = $(A)\ncheck:\n\t$(A)\n\tci/b.sh\n", ["A"]],
])("the Makefile %j leads to its script, through the variables %j", async (text, variables) => {
  const { files, parts } = await namedIn("make check", { Makefile: `SRCS = a.py\n${text}`, "ci/b.sh": "" });
  const entries = new Set(parts.flatMap((part) => part.entries ?? []));
  expect(files).toContain("ci/b.sh");
  expect([...entries].filter((name) => /^(?!SHELL|MAKEFLAGS)[A-Z]+$/.test(name))).toEqual(variables);
});

test("a target and its variables may be in files that a Makefile includes", async () => {
  const files = {
    Makefile: "include vars.mk mk/*.mk\n",
    "vars.mk": "LINT = ci/b.sh\n",
    "mk/lint.mk": "lint:\n\t$(LINT)\n",
    "ci/b.sh": "",
  };
  expect((await namedIn("make", files)).files).toEqual(Object.keys(files));
});

test("a script's helpers are checkers, and the product that it imports is not", async () => {
  const checkers = {
    "tools/a.mjs": 'import b from "./lib/b.js";\nimport "../src/c.js";',
    "tools/lib/b.js": 'require("../a.mjs"); require("../allowed.json")',
    "tools/allowed.json": "",
    "tools/a.py": "import os\nfrom rules import x\nfrom tools.more import y\nimport shop",
    "tools/rules.py": "",
    "tools/more.py": "",
  };
  const { files } = await namedIn("node tools/a.mjs; python tools/a.py", {
    ...checkers,
    "src/c.js": "",
    "shop.py": "",
  });
  expect(files).toEqual(Object.keys(checkers));
});

test.each([
  ["flake8 . && ! grep -rn TODO src", true],
  ["vale docs && lychee docs", true],
  ["set -e\nflake8 .\n! grep -rn TODO src", true],
  ['set -e\nfor f in *.py; do\n  flake8 "$f"\ndone', true],
  ['for f in *.py; do flake8 "$f" || exit 1; done', true],
  ["flake8 . | head -50", true],
  ["flake8 . | tail -n 20", true],
  ["flake8 . | sed 20q", true],
  ["flake8 . | tail -n +1 | sed s/a/b/", false],
  ['set -e\nfor f in *.py; do\n  flake8 "$f" || status=1\ndone', false],
  ["set -e\ninfo() { echo $1; }\nV=$(cat v | head -1)\ninfo Linting\nflake8 . | tee log\necho done", false],
  [". .venv/bin/activate && pip install -r r.txt && flake8 $(git ls-files) && echo ok", false],
  ["git ls-files | xargs flake8 && echo ok", false],
])("that an old fault could hide a new one in %j is %s", async (script, isHidden) => {
  expect((await namedIn("sh ci/a.sh", { "ci/a.sh": script })).chained.length > 0).toBe(isHidden);
});

describe("only the named entries are swapped", () => {
  test.each([
    [
      "package.json",
      ["scripts.test", "scripts.pretest"],
      '{"scripts":{"pretest":"p","test":"new","b":"2"}}',
      '{"scripts":{"test":"old","b":"1"}}',
      '{\n  "scripts": {\n    "test": "old",\n    "b": "2"\n  }\n}\n',
    ],
    [
      "Makefile",
      ["lint", ".IGNORE"],
      ".IGNORE:\nlint:\n\t-new\nb:\n\t2\n",
      "b:\n\t1\nlint:\n\told",
      "lint:\n\told\nb:\n\t2\n",
    ],
    [
      "pyproject.toml",
      ["tool.ruff"],
      "[project]\nv=2\n[tool.ruff.lint]\nignore=['E']\n",
      "[project]\nv=1\n[tool.ruff]\nx=1\n",
      "[project]\nv=2\n[tool.ruff]\nx=1\n",
    ],
    ["justfile", ["test"], "test *args:\n  true\n", "test *args:\n  pytest\n", "test *args:\n  pytest\n"],
    [
      "Taskfile.yml",
      ["tasks.lint"],
      "vars:\n  lint: 2\ntasks:\n  lint:\n    cmds: ['true']\n  b:\n    cmds: [two]\n",
      "vars:\n  lint: 1\ntasks:\n  b:\n    cmds: [one]\n  lint:\n    cmds:\n      - ruff check\n",
      "vars:\n  lint: 2\ntasks:\n  lint:\n    cmds:\n      - ruff check\n  b:\n    cmds: [two]\n",
    ],
    ["setup.cfg", ["mypy"], "[mypy]\n[mypy-a.*]\nignore_errors=True\n", "[mypy]\n", "[mypy]\n"],
  ])("in %s", (path, names, head, base, expected) => {
    expect(withEntriesOf(path, head, base, names)).toBe(expected);
  });

  test("and a file whose other entries or comments differ is left as it is", () => {
    const makefile = "lint:\n\truff check\n\n# Added\nb:\n\t2\n";
    expect(withEntriesOf("Makefile", makefile, "lint:\n\truff check\n", ["lint"])).toBe(makefile);
    expect(withEntriesOf("package.json", '{"version":2}', '{"version":1}', ["scripts.test"])).toBe('{"version":2}');
  });
});

/** How each file bears on a command: run, named, or the kind of its part. */
async function rolesIn(text, files) {
  const { parts, doubtful, unresolved } = await findChecker({ commands: [{ text }], guards: [] }, "", treeOf(files));
  const roleOf = (path) => {
    const part = [...parts, ...doubtful].find(
      ({ kind, matches }) => kind !== "possible" && kind !== "config" && matches(path),
    );
    if (part?.kind !== "script") return part?.kind;
    return part.via.length > 0 ? "named" : "run";
  };
  const roles = Object.keys(files).flatMap((path) => (roleOf(path) ? [[path, roleOf(path)]] : []));
  return { ...Object.fromEntries(roles), ...(unresolved.length > 0 && { unresolved }) };
}

const scripts = (entries) => ({ "package.json": JSON.stringify({ scripts: entries }) });

test.each([
  ["timeout -k 5 60 ci/a.sh", { "ci/a.sh": "" }, { "ci/a.sh": "named" }],
  ["nice bash -e ci/a.sh", { "ci/a.sh": "" }, { "ci/a.sh": "run" }],
  ["env -C ci ./a.sh", { "ci/a.sh": "" }, { "ci/a.sh": "named" }],
  ["docker run -v .:/w node bash /w/ci/a.sh", { "ci/a.sh": "" }, { "ci/a.sh": "named" }],
  ['bash "$TOP/ci/a.sh"', { "ci/a.sh": "" }, { "ci/a.sh": "named" }],
  ["bash ci/{a,b}.sh", { "ci/a.sh": "", "ci/b.sh": "" }, { "ci/a.sh": "run", "ci/b.sh": "named" }],
  ["wrap ci/check", { "ci/check": "#!/usr/bin/env python\n" }, { "ci/check": "named" }],
  ["NODE_OPTIONS=--require=./ci/a.js jest", { "ci/a.js": "" }, { "ci/a.js": "named" }],
  ["go run ./tools/layers", { "tools/layers/main.go": "" }, { "tools/layers/main.go": "run" }],
  ["node ci/a.js", { "ci/a.js": 'execSync("sh ci/b.sh")', "ci/b.sh": "" }, { "ci/a.js": "run", "ci/b.sh": "named" }],
  ["nyc --exclude test npm test", scripts({ test: "mocha" }), { "package.json": "run" }],
  [
    "run-p eslint b",
    { ...scripts({ eslint: "", b: "ci/a.sh" }), "ci/a.sh": "" },
    { "package.json": "named", "ci/a.sh": "named" },
  ],
  ['concurrently "npm:l*"', scripts({ lint: "" }), { "package.json": "named" }],
  ["cd src && npm t", scripts({ test: "" }), { "package.json": "run" }],
  ["make lint-a", { Makefile: "lint-%:\n\tci/$*.sh\n", "ci/a.sh": "" }, { Makefile: "run", "ci/a.sh": "run" }],
  ["make a", { Makefile: "a: ci/a.sh\n\tsh $<\n", "ci/a.sh": "" }, { Makefile: "run", "ci/a.sh": "run" }],
  [
    "just a",
    { justfile: 'dir := "ci"\na: b\nb:\n  {{dir}}/a.sh\n', "ci/a.sh": "" },
    { justfile: "run", "ci/a.sh": "run" },
  ],
  [
    "task a",
    { "Taskfile.yml": "tasks:\n  a:\n    deps: [b]\n  b:\n    cmds:\n      - ci/a.sh\n", "ci/a.sh": "" },
    { "Taskfile.yml": "run", "ci/a.sh": "run" },
  ],
  [
    "mise r a",
    { "mise.toml": '[tasks.a]\nrun = "ci/a.sh"\n', "ci/a.sh": "" },
    { "mise.toml": "run", "ci/a.sh": "run" },
  ],
  // Tests and the product go by their folder or by the whole of their name.
  ["node test/checkout.js", { "test/checkout.js": "" }, {}],
  ["node src/validate.js", { "src/validate.js": "" }, {}],
  [
    "node contest.js && node latest/a.js",
    { "contest.js": "", "latest/a.js": "" },
    { "contest.js": "run", "latest/a.js": "run" },
  ],
  [
    "sh test/run.sh",
    { "test/run.sh": "for t in test/*_test.sh; do sh $t; done; src/a.sh", "test/a_test.sh": "", "src/a.sh": "" },
    { "test/run.sh": "run" },
  ],
  ["uv run --frozen mypy ci/a.py", { "ci/a.py": "" }, {}],
  ["$PYTHON -m mypy ci/a.py", { "ci/a.py": "" }, {}],
  ["git ls-files '*.py' | xargs flake8", { "ci/a.py": "" }, {}],
  ["unknown-linter '**/*.py'", { "shop/a.py": "" }, {}],
  [
    "npm test",
    { ...scripts({ test: "npm run build && jest", build: "node ci/a.js" }), "ci/a.js": "" },
    { "package.json": "run", "ci/a.js": "build" },
  ],
  // What cannot be followed is said.
  ["$CHECK src", {}, { unresolved: ["$CHECK src"] }],
  ["curl -s localhost/a | sh", {}, { unresolved: ["sh"] }],
  ["make absent", { Makefile: "a:\n" }, { unresolved: ["make absent"] }],
  ["sh ci/a.sh", { "ci/a.sh": 'eval "$X"' }, { "ci/a.sh": "run", unresolved: ['eval "$X" (in ci/a.sh)'] }],
  ["if then fi 'a", {}, { unresolved: [expect.stringContaining("cannot be read as shell")] }],
  [
    "tox -e a",
    { "tox.ini": "[testenv:a]\ncommands = python ci/a.py\n", "ci/a.py": "" },
    { "ci/a.py": "named", unresolved: ["tox -e a"] },
  ],
])("%s, among %j, leads to %j", async (text, files, roles) => {
  expect(await rolesIn(text, files)).toEqual(roles);
});

test.each([
  ["eslint . && tsc", true],
  ["npm ci && cd web && eslint .", false],
  ["make lint", false],
  ["npm run lint && ruff check", true],
  ["eslint . && test -f LICENSE", true],
  ["pytest -xq", true],
  ["npx jest --bail", true],
  ["if ! flake8 .; then exit 1; fi; mypy .", true],
  ["flake8 .; a=$?; mypy . || exit 1; exit $a", false],
  ["test -f a.cfg && flake8 .", false],
  ["pytest -q", false],
])("that an old fault could hide a new one in the Tool %j is %s", async (text, isHidden) => {
  expect((await checkerOf(text)).chained.length > 0).toBe(isHidden);
});

test("a script that doubles its values or its calls without end is not followed without end", async () => {
  const doubling = Array.from({ length: 60 }, (_, index) => `f${index + 1}() { f${index}; f${index}; }`).join("\n");
  const script = `a=xx\n${"a=$a$a\n".repeat(60)}f0() { true; }\n${doubling}\nf60`;
  expect((await rolesIn("sh a.sh", { "a.sh": script })).unresolved).toEqual(["a.sh, which cannot be read as shell"]);
});

/** Whether an edit to a Makefile touches the entries that `make check` reaches. */
async function editsTheCheck(before, from, to) {
  const { parts } = await namedIn("make check", { Makefile: before });
  const entries = parts.filter(({ matches }) => matches("Makefile")).flatMap((part) => part.entries);
  const after = before.replace(from, to);
  return withEntriesOf("Makefile", after, before, entries) !== after;
}

test.each([
  ["STRICT = 1\ncheck:\nifeq ($(STRICT),1)\n\truff check\nendif\n", "= 1", "= 0", true],
  ["ifdef CI\ncheck:\n\truff check\nelse\ncheck:\n\ttrue\nendif\n", "ifdef CI", "ifdef NEVER", true],
  ["ifeq ($(OS),a)\n  LINT = ruff check\nendif\ncheck:\n\t$(LINT)\n", "ruff check", "true", true],
  ["export STRICT = 1\ncheck:\n\tci/a.sh\n", "= 1", "= 0", true],
  ["RULES = strict.toml\ncheck:\n\truff check --config $(RULES)\n", "strict", "lax", true],
  ["SCRIPT = ci/a.py\ncheck:\n\tpython $(SCRIPT)\n", "a.py", "b.py", true],
  ["define lint\n\truff check\nendef\ncheck:\n\t$(call lint,src)\n", "ruff check", "true", true],
  ["SRCS = search.c config.c\ncheck:\n\tcc $(SRCS)\n", "search.c", "find.c", false],
  ["check:\n\truff check\nifdef CI\nTAG = a\nendif\n", "TAG = a", "TAG = b", false],
])("that in %j, to replace %j by %j edits the check is %s", async (before, from, to, isEdit) => {
  expect(await editsTheCheck(before, from, to)).toBe(isEdit);
});

test("turbo may run a script of the root, and reads its own settings", async () => {
  const files = { ...scripts({ rules: "ci/a.sh" }), "ci/a.sh": "", "turbo.json": "{}" };
  const { parts, files: held } = await namedIn("turbo run rules", files);
  expect(held).toEqual(["package.json", "ci/a.sh"]);
  expect(parts.find(({ matches }) => matches("turbo.json")).kind).toBe("config");
});

test.each([
  [{ ".mocharc.yml": "bail: true\n" }, ["mocha"]],
  [{ "package.json": '{"mocha":{"bail":true}}' }, ["mocha"]],
  [{ ".mocharc.json": '{"bail":false}' }, []],
])("with the settings %j, an old failure could hide a new one in %j", async (files, chained) => {
  expect((await namedIn("mocha", files)).chained).toEqual(chained);
});

test("a program's record is found by its name and its subcommand", () => {
  const calls = ["cargo +nightly clippy", "vue-cli-service lint", "go mod tidy", "yarn --frozen-lockfile", "yarn lint"];
  expect(calls.map((call) => toolOf(call.split(" "))?.does)).toEqual([
    "lint",
    "lint",
    "prepares",
    "prepares",
    undefined,
  ]);
});
