import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { createProject, read, readerFor } from "./reading.js";

const root = createProject();
const TYPE_ERROR = "src/price.ts(2,14): error TS1: wrong";
const at = (file) => [`${file}:2:14 | error TS1: wrong`];

test.each([
  ["src/add.js:3: plain", "src/add.js:3 | plain"],
  ["./src/add.js:3:7 error MD009 no colon", "src/add.js:3:7 | error MD009 no colon"],
  ["src/add.js(3,7): error at 12:30 sharp", "src/add.js:3:7 | error at 12:30 sharp"],
  ["src/add.js(3,7): error in src/cart.js:9 too", "src/add.js:3:7 | error in src/cart.js:9 too"],
  ["src/my file.js:3: spaced", "src/my file.js:3 | spaced"],
  ["file://{ROOT}/src/my%20file.js:3: as a URL", "src/my file.js:3 | as a URL"],
  ["src\\add.js:3: from Windows", "src/add.js:3 | from Windows"],
  ["c/Makefile:2: no ending", "c/Makefile:2 | no ending"],
  ["sh/clean.sh: line 3: oops", "sh/clean.sh:3 | oops"],
  ["[12:30:45] see src/add.js:3 for more", "src/add.js:3 | for more"],
  ["src/add.js:3:  // too many errors, says grep", "src/add.js:3 | // too many errors, says grep"],
  ["src/add.js:found by grep", "src/add.js | found by grep"],
  ["Unused export\nsrc/add.js:3", "src/add.js:3 | Unused export"],
  ["::error file=src/add.js,line=3,title=A%2C B::50%25%0Aoff", "src/add.js:3 | A, B: 50% off"],
  ["::error::No lock file", "(no file) | No lock file"],
  ["fatal: bad revision", "(no file) | fatal: bad revision"],
  ["node_modules/a/b.d.ts(1,1): error TS2: bad", "(no file) | node_modules/a/b.d.ts: error TS2: bad"],
  [
    "diff --git a/go.mod b/go.mod\n--- a/go.mod\n+++ b/go.mod\n@@ -1,2 +1 @@\n a\n-b",
    "go.mod:2 | Differs from what is expected",
  ],
])("%j is one finding among noise", async (printed, finding) => {
  const noise = "12:30:45 started\nhttp://localhost:3000/a\nmissing.js:3: not a file\nv1.2.3\n{\n  a: 1\n}\n";
  expect(await read(root, noise + printed)).toEqual([finding]);
});

describe("a path", () => {
  const web = at("packages/web/src/price.ts");
  const ambiguous = ["(no file) | src/price.ts: error TS1: wrong"];

  test.each([
    ["tsc", "", at("src/price.ts")],
    ["cd packages/web && tsc", "", web],
    ["cd packages && cd 'web' && tsc", "", web],
    ["npm --prefix packages/web run lint", "", web],
    ["pnpm --filter @shop/web exec tsc", "", web],
    ["yarn workspace @shop/web tsc", "", web],
    ["npm run lint", "> shop@1.0.0 lint\n> cd packages/web && tsc\n", web],
    ["make", "make[1]: Entering directory '{ROOT}/packages/web'\n", web],
    [
      "make",
      "make: Entering directory '{ROOT}/packages/web'\nmake: Leaving directory '{ROOT}/packages/web'\n",
      at("src/price.ts"),
    ],
    ["turbo lint", "web:lint: cache miss, executing 1\nweb:lint: ", web],
    ["turbo lint", "::group::@shop/web:lint\n", web],
    ["yarn workspaces foreach -Av run lint", "[@shop/web]: ", web],
    ["pnpm -r exec tsc", "", ambiguous],
    ["(cd packages/api && tsc); (cd packages/web && tsc)", "", ambiguous],
  ])("is resolved for %s after %j", async (command, before, expected) => {
    expect(await read(root, before + TYPE_ERROR, { command })).toEqual(expected);
  });

  test("is resolved from the working directory", async () => {
    expect(await read(root, TYPE_ERROR, { folder: "packages/web" })).toEqual(web);
  });

  test("is resolved by npm's failure, where its heading names no package", async () => {
    const output = `> @shop/api@1.0.0 lint\n> tsc\n\n> lint\n> tsc\n\n${TYPE_ERROR}\nnpm error path {ROOT}/packages/web`;
    expect(await read(root, output, { command: "npm run lint --workspaces" })).toEqual(web);
  });

  test.each([
    ["a file of that name further down", "auto-enforcer assert exists bad.rs", "", "bad.rs"],
    ["the root's file of that name", "auto-enforcer assert exists src/add.js", "packages/web", "src/add.js"],
    ["the same, after a cd", "cd packages/web && auto-enforcer assert exists src/add.js", "", "src/add.js"],
  ])("that an assert says is missing is not taken for %s", async (_, command, folder, path) => {
    const output = `${path}:1: no such file exists`;
    expect(await read(root, output, { command, folder })).toEqual([]);
    expect(await read(root, output, { command: "check", folder })).toHaveLength(1);
  });

  test.each([
    ["from its own folder", "cd packages/web && auto-enforcer assert no-match x", "src/price.ts"],
    [
      "though its pattern is like an option",
      "auto-enforcer assert no-match -- --prefix x",
      "packages/web/src/price.ts",
    ],
    [
      "though only the shell knows its folder",
      "auto-enforcer assert exists x && cd packages/w* && auto-enforcer assert no-match x",
      "web/src/price.ts",
    ],
  ])("that an assert prints is resolved %s", async (_, command, path) => {
    expect(await read(root, `${path}:2: bad`, { command })).toEqual(["packages/web/src/price.ts:2 | bad"]);
  });

  test("that an assert prints is resolved though a sparse checkout leaves the file off the disk", async () => {
    const listFiles = async () => ["docs/big.md", "packages/web/docs/big.md"];
    const command = "auto-enforcer assert size docs/big.md --max-lines 5";
    expect(await read(root, "docs/big.md:1: too long", { command, listFiles })).toEqual(["docs/big.md:1 | too long"]);
  });

  test("is resolved by a suffix only if that is unique", async () => {
    expect(await read(root, "bin/bad.rs:1: one\nprice.ts:1: many\nprice.ts:2: many")).toEqual([
      "rs/src/bin/bad.rs:1 | one",
      "(no file) | price.ts: many",
      "(no file) | price.ts: many",
    ]);
  });

  test("that is found needs no list of files", async () => {
    const listFiles = vi.fn();
    expect(await read(root, TYPE_ERROR, { listFiles })).toEqual(at("src/price.ts"));
    expect(listFiles).not.toHaveBeenCalled();
  });

  test("follows its own package when lines are mixed", async () => {
    const lines = [
      "web lint: src/price.ts",
      "api lint: src/price.ts",
      "web lint:   1:1  error  A",
      "api lint:   2:2  error  B",
    ];
    expect(await read(root, lines.map((line) => `packages/${line}`).join("\n"))).toEqual([
      "packages/web/src/price.ts:1:1 | error A",
      "packages/api/src/price.ts:2:2 | error B",
    ]);
  });
});

test("two faults alike on one line stay two, and their summary adds none", async () => {
  const twice = "py/price.py:3: error: bad\npy/price.py:3: error: bad\n";
  expect(await read(root, `${twice}\nSummary\n${twice}`)).toEqual(Array(2).fill("py/price.py:3 | error: bad"));
});

test("PHP's error is one, though it goes to both the log and the output", async () => {
  const error = "bad in php/broken.php on line 3";
  expect(await read(root, `PHP Parse error:  ${error}\n\nParse error: ${error}`)).toEqual([
    "php/broken.php:3 | Parse error: bad",
  ]);
});

test("errors come first, and a stray frame counts only as a guess when there is nothing else", async () => {
  const frame = "    at go (src/add.js:1:1)\n";
  expect(await read(root, `${frame}src/warn.js:1: warning: a\nsee src/ugly.js:1 too\nsrc/cart.js:1: b`)).toEqual([
    "src/cart.js:1 | b",
    "src/ugly.js:1 | too",
    "src/warn.js:1 | warning | warning: a",
  ]);
  expect(await read(root, frame)).toEqual([expect.stringMatching(/^src\/add.js:1:1 /), "(partial)"]);
});

test("a message is the same in another folder and on another run", async () => {
  const output = (n) =>
    `not ok ${n} - saves\n  ---\n  error: '<A at 0x7f00aa0${n}> took ${n}ms on {ROOT}/a.db, /tmp/x${n}/b, /u${n}/node_modules/c, pid ${n}'\n  ...`;
  const findings = await read(root, output(1));
  expect(findings).toEqual(["(no file) | saves: <A at 0x…> took … on a.db, (temporary file), node_modules/c, pid …"]);
  expect(await read(createProject(), output(2))).toEqual(findings);
});

const golangci = [1, 2, 3].map((line) => `goapp/vet/vet.go:${line}:1: unchecked (errcheck)`).join("\n");

test.each([
  ["goapp/bad/bad.go:9:1: too many errors", "go build", true],
  ["12 more problems not shown", "lint", true],
  ["The number of diagnostics exceeds the limit allowed. Use --max-diagnostics to increase it.", "biome ci", true],
  ["only showing the first 100 errors, of 120 total", "javac", true],
  ["Tests:       2 failed, 2 total", "jest --reporters=summary", true],
  ["error: test failed, to rerun pass `--lib`\nerror: 1 target failed:", "make test", false],
  ["", "jest --bail", true],
  ["Test Suites: 1 failed, 1 of 2 total", "jest", true],
  ["Test Suites: 1 failed, 1 skipped, 10 passed, 11 of 12 total", "jest", false],
  [" Test Files  1 failed | 2 passed (14)", "vitest run", true],
  [" Test Files  1 failed | 12 passed | 1 skipped (14)", "vitest run", false],
  ["", "jest --bail=0", false],
  ["", "test --no-bail", false],
  [golangci, "golangci-lint run", true],
  [golangci, "golangci-lint run --max-same-issues 0 --max-issues-per-linter 0", false],
  ['[{"filePath":"src/add.js","messages":[{"message":"cut', "eslint -f json", true],
  ['<testsuites><testcase name="cut">', "test", true],
])("%j from %s is partial: %s", async (output, command, isPartial) => {
  const findings = await read(root, `${output}\n${TYPE_ERROR}`, { command });
  expect(findings).toContain(at("src/price.ts")[0]);
  expect(findings.includes("(partial)")).toBe(isPartial);
});

test("SARIF's suppressed results are dropped, and one with no place is kept", async () => {
  const results = [{ message: { text: "a" }, suppressions: [{}] }, { level: "error", message: { text: "b" } }, null];
  const findings = await read(root, JSON.stringify({ runs: [{ tool: {}, results }] }));
  expect(findings).toEqual(["(no file) | b"]);
});

test("every finding is kept up to the cap, and warnings crowd out no error", async () => {
  const rows = (count, level) => Array.from({ length: count }, (_, index) => `  ${index + 1}:1  ${level}  Bad  rule`);
  const [some, flood] = [readerFor(root), readerFor(root)];
  await some.add(["src/add.js", ...rows(50_000, "error")]);
  await flood.add(["src/add.js", ...rows(200_001, "warning"), ...rows(1, "error")]);
  const [whole, capped] = [await some.finish(), await flood.finish()];
  expect({ ...whole, findings: whole.findings.length }).toMatchObject({ findings: 50_000, isPartial: false });
  expect({ ...capped, findings: capped.findings.length }).toMatchObject({ findings: 200_000, isPartial: true });
  expect(capped.findings[0].message).toBe("error Bad rule");
});

test.each([
  [
    "a panic outside a test's captured output",
    "thread 'main' panicked at rs/src/bin/bad.rs:4:5:\nno such key\nnote: run with `RUST_BACKTRACE=1`",
    /^rs\/src\/bin\/bad\.rs:4:5 \| main.*no such key/,
  ],
  [
    "a failure of Microsoft.Testing.Platform",
    "failed Adds (1m 02s 012ms)\n  Expected 3, got 4\n  from Shop.dll (net9.0)\n    at Shop.Adds() in {ROOT}/cs/CartTests.cs:9",
    /^cs\/CartTests\.cs:9 \| Adds.*Expected 3, got 4$/,
  ],
  [
    "a file that ESLint could not parse, in SARIF",
    JSON.stringify({
      runs: [
        {
          tool: {},
          results: [],
          invocations: [{ toolConfigurationNotifications: [{ level: "error", message: { text: "Parsing error" } }] }],
        },
      ],
    }),
    /^\(no file\) \| Parsing error$/,
  ],
])("%s is a finding", async (_, output, finding) => {
  expect(await read(root, output)).toEqual([expect.stringMatching(finding)]);
});

test.each([
  ["UTF-16", Buffer.from("\ufeffone\r\ncafé\r\n", "utf16le"), "café"],
  ["Windows-1252", Buffer.from("one\ncafé\n", "latin1"), "café"],
  ["binary", Buffer.from("\x89PNG\n\0\0\0\x01IHDR", "latin1"), ""],
])("the line that a finding quotes from a %s file is readable, or left out", async (_, bytes, source) => {
  writeFileSync(join(root, "encoded.txt"), bytes);
  const reader = readerFor(root);
  await reader.add(["encoded.txt:2: bad"]);
  expect((await reader.finish()).findings).toMatchObject([{ source }]);
});
