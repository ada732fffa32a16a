import { beforeAll, describe, expect, test } from "vitest";
import { command, harness, statuses, waivers } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, numberedLines } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

async function assertIn(repo, ...args) {
  const { code, stdout, stderr } = await cli(repo, ["assert", ...args, "--base", "main"]);
  return { code, lines: (stdout || stderr).trim().split("\n") };
}
const assert = (base, head, ...args) => assertIn(branchRepo(base, head), ...args);
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");

describe("no-match", () => {
  test("blames added lines only, whatever the attributes say, with the team's advice", async () => {
    const old = `TODO old\n${numberedLines(20)}`;
    const head = { "a.js": null, "b.js": `${old}todo new\r\n`, ".gitattributes": "*.js -diff\n", "c.js": "++ FIXME\n" };
    expect(
      await assert({ "a.js": old }, head, "no-match", "-i", "todo \\w+$", "FIXME", "--message", "File a ticket."),
    ).toEqual({
      code: 1,
      lines: [
        "b.js:22: an added line matches /todo \\w+$/. File a ticket.",
        "c.js:1: an added line matches /FIXME/. File a ticket.",
      ],
    });
  });

  test("does not blame the constraint that spells the pattern, but does the rest of the harness", async () => {
    const own = command("No TODO", "auto-enforcer assert no-match TODO", { Rule: "No TODO is added." });
    expect(statuses(await json(branchRepo({}, { "HARNESS.md": harness(own) })))).toEqual({ "No TODO": "PASS" });
    expect(statuses(await json(branchRepo({}, { "HARNESS.md": harness(own, "## Notes\n\nTODO\n") })))).toEqual({
      "No TODO": "FAIL",
    });
  });

  test("with --only-new, an edited or moved line keeps its old match, and excuses no other", async () => {
    const between = numberedLines(5);
    const base = {
      "a.js": `a(); // off x\n${between}b(); // off x\n${between}c(); // off y\n${between}`,
      "b.js": "d(); // off z\n",
    };
    const head = {
      "a.js": `e(); // off x\nf(); // off x\n${between}b(); // off x, y\n${between}${between}g(); // off y\n`,
      "b.js": null,
      "c.js": `${between}  d(); // off z\n`,
    };
    const { lines } = await assert(base, head, "no-match", "--only-new", "off .*");
    expect(lines.map((line) => line.split(": ")[0])).toEqual(["a.js:2", "a.js:8", "a.js:19"]);
  });

  test("searches a file that Windows saved as UTF-16", async () => {
    expect(
      await assert(
        { "a.ps1": utf16("# TODO old\n") },
        { "a.ps1": utf16("# TODO old\nfine\n# TODO new\n") },
        "no-match",
        "TODO",
      ),
    ).toEqual({ code: 1, lines: ["a.ps1:3: an added line matches /TODO/"] });
  });

  test("does not repeat a secret that it finds", async () => {
    const key = "AKIAABCDEFGHIJKLMNOP";
    const run = await json(
      branchRepo(
        { "HARNESS.md": harness(command("No keys", "auto-enforcer assert no-match AKIA")) },
        { "a.js": `key = ${key}\n` },
      ),
    );
    expect(run.results[0].findings[0].quote).toBe("key = [REDACTED: credential]");
    expect(run.stdout + run.stderr).not.toContain(key);
  });
});

describe("an assert that cannot be made", () => {
  let repo;
  beforeAll(() => {
    repo = branchRepo({ "empty.txt": "\n" }, { "a.txt": `${"a".repeat(60)}!\n` });
  });

  test.each([
    [["no-match", "(a+)+$"], "took too long, on line 1 of a.txt"],
    [["no-match", "("], "Invalid regular expression"],
    [["no-match", "[[:space:]]"], "POSIX class"],
    [["no-match", "\\Aimport"], "as a plain character"],
    [["no-match", "-----BEGIN"], "Put -- before"],
    [["changed", "!a"], "nothing to look for"],
    [["dependencies", "--deny", "react@1"], "not the name of a package"],
    [["no-match"], "missing required argument"],
    [["contains", "a.txt"], "no text to look for"],
    [["contains", "a.txt", "--from", "empty.txt"], "no text to look for"],
    [["contains", "a.txt", "--from", "absent.txt"], "does not exist"],
    [["changed"], "nothing to look for"],
    [["changed", "--beside", "{file}.x"], "one companion for each file"],
    [["dependencies"], "no list to check against"],
    [["size", "a.txt"], "no budget"],
    [["size", "a.txt", "--max-lines", "ten"], "whole number"],
    [["size", "absent/*", "--max-lines", "1"], "matches no file"],
    [["references", "ABSENT.md"], "matches no file"],
    [["nonsense"], "unknown command"],
  ])("%j is exit 2", async (args, message) => {
    expect(await assertIn(repo, ...args)).toMatchObject({ code: 2, lines: [expect.stringContaining(message)] });
  });
});

test("with no change, the asserts that need one do not pass, and the others still check", async () => {
  const tools = {
    A: "no-match x",
    B: "changed a.txt",
    C: "dependencies --allow x",
    D: "no-match x || true",
    E: "exists a.txt",
    F: "size '*.txt' --max-lines 0",
  };
  const pr = await openFetchedPullRequest({
    "HARNESS.md": harness(
      ...Object.entries(tools).map(([name, tool]) => command(name, `auto-enforcer assert ${tool}`)),
    ),
    "a.txt": "x\n",
  });
  const run = await pr.run({}, { eventName: "schedule", payload: {} });
  expect(statuses(run)).toEqual({ A: "SKIP", B: "SKIP", C: "SKIP", D: "SKIP", E: "PASS", F: "FAIL" });
  expect(run.results[0].reason).toContain("needs a change");
});

test("inside a run, Paths, waivers, deletions and the working directory all apply", async () => {
  const text = harness(
    command("Pattern", "cd src && auto-enforcer assert no-match TODO", { Paths: "`src/**`" }),
    command("Size", "auto-enforcer assert size src/old.js 'src/*.js' --max-lines 1"),
    command("Deleted", "auto-enforcer assert changed NEWS", { Paths: "`gone/**`" }),
    waivers(["Pattern", { Paths: "`src/old.js`" }], ["Size", { Paths: "`src/old.js`" }]),
  );
  const repo = branchRepo(
    { "app/HARNESS.md": text, "app/gone/a": "a", "app/src/legacy.js": "1\n2\n" },
    { "app/src/old.js": "TODO\nTODO\n", "app/src/new.js": "TODO\n", "app/other.js": "TODO\n", "app/gone/a": null },
  );
  const run = await json(repo, ["--working-directory", "app"]);
  expect(statuses(run)).toEqual({ Pattern: "FAIL", Size: "PASS", Deleted: "FAIL" });
  expect(run.results[0].output).toBe("new.js:1: an added line matches /TODO/");
});

test("contains wants a heading to be a heading, and reads any encoding", async () => {
  const files = {
    "list.txt": utf16("## Security\n\n## Testing\n- don’t push\n"),
    "A.md": utf16("🔒 SECURITY\n---\n\nDon't push.\n\n```\n## Testing\n```\n"),
  };
  expect(await assert({}, files, "contains", "A.md", "--from", "list.txt")).toEqual({
    code: 1,
    lines: ['A.md:1: the required text "## Testing" is missing'],
  });
  expect((await assert({}, files, "contains", "B.md", "x")).code).toBe(1);
});

test("changed --beside follows each file, and asks nothing of a companion itself", async () => {
  const base = { "a.cfg": "1", "a.cfg.ace": "1", "gone.cfg": "g", "gone.cfg.ace": "h" };
  const head = { "a.cfg": "2", "a.cfg.ace": "2", "d/new.cfg": "n", "gone.cfg": null };
  expect((await assert(base, head, "changed", "--beside", "{path}.ace")).lines).toEqual([
    "d/new.cfg:1: this file changed, but its companion d/new.cfg.ace does not exist",
    "gone.cfg:1: this file changed, but its companion gone.cfg.ace did not",
  ]);
});

test("size shows before and after", async () => {
  expect(
    (
      await assert(
        { "a.md": numberedLines(2) },
        { "a.md": numberedLines(4) },
        "size",
        "*.md",
        "--max-lines",
        "3",
        "--max-tokens",
        "6",
      )
    ).lines,
  ).toEqual(["a.md:1: 4 lines (was 2), over the budget of 3", "a.md:1: 7 tokens (was 4), over the budget of 6"]);
});

describe("dependencies", () => {
  const json = JSON.stringify;
  const MANIFESTS = [
    [
      "web/package.json",
      json({ dependencies: { old: "1", moved: "1", swapped: "1" } }),
      `\ufeff${json({ dependencies: { old: "2", ok: "npm:@x/aliased@1", swapped: "npm:other", "@acme/ui": "1", mine: "npm:ok@1" }, devDependencies: { moved: "1", dev: "1" }, peerDependencies: { peer: "1" }, overrides: { a: "1", b: { c: "npm:deep@1" } } })}`,
      ["@x/aliased", "other", "dev", "peer", "deep"],
    ],
    [
      "requirements-dev.txt",
      "Old_Name==1\n",
      utf16(
        "old.name>=2 # note\n-r requirements.txt\n-r more.txt\n--index-url x\n-e .\nOK[extra]~=1; python_version>'3'\nnew==1 \\\n  --hash=sha256:0\nurl @ https://h.invalid/a.zip\n-e git+https://h.invalid/r.git@v1#egg=egg\ngit+https://h.invalid/bare.git@v1\n",
      ),
      ["more.txt", "new", "url", "egg", "git+https://h.invalid/bare.git"],
    ],
    [
      "pyproject.toml",
      '[project]\ndependencies = ["old"]\n',
      '[project]\ndependencies = ["OLD>=2", "a"]\n[project.optional-dependencies]\nx = ["b"]\n[dependency-groups]\ndev = ["c", { include-group = "x" }]\n[build-system]\nrequires = ["d"]\n[tool.poetry.dependencies]\npython = "3"\n[tool.poetry.group.t.dependencies]\ne = "1"\n',
      ["a", "d", "b", "c", "e"],
    ],
    [
      "svc/go.mod",
      "module m\nrequire h.io/old v1.0.0\n",
      "module m\n\ngo 1.24\nrequire (\n\th.io/old/v2 v2.0.0\n\th.io/new v1.0.0 // indirect\n)\nexclude h.io/no v1.0.0\nreplace h.io/old/v2 => h.io/fork v2.0.0\nreplace h.io/new => ../new\n",
      ["h.io/new", "h.io/fork"],
    ],
    [
      "Cargo.toml",
      '[dependencies]\nold_name = "1"\n',
      '[dependencies]\nold-name = "2"\nok = { package = "real", version = "1" }\nshared.workspace = true\n[dev-dependencies.dev]\nversion = "1"\n[target."cfg(unix)".build-dependencies]\nunix = "1"\n[workspace.dependencies]\nshared = "1"\n',
      ["real", "dev", "shared", "unix"],
    ],
  ].map(([file, before, after, unapproved]) => ({ file, before, after, unapproved }));

  test("each kind of manifest has its new ones named", async () => {
    const filesAt = (side) => Object.fromEntries(MANIFESTS.map((each) => [each.file, each[side]]));
    const allowed = ["--allow", "ok", "--allow", "@acme/*"];
    const { code, lines } = await assert(filesAt("before"), filesAt("after"), "dependencies", ...allowed);
    const named = {};
    for (const line of lines) {
      const [, file, name] = /^(.+?):\d+: the new dependency (\S+) is not approved$/.exec(line) ?? [];
      named[file] = [...(named[file] ?? []), name];
    }
    expect({ code, named }).toEqual({ code: 1, named: filesAt("unapproved") });
  });

  test("--deny alone refuses only what it names, and wins over --allow", async () => {
    const head = { "requirements.txt": "fine\nLeft_Pad\n" };
    for (const more of [[], ["--allow", "*"]]) {
      expect((await assert({}, head, "dependencies", "--deny", "left-*", ...more)).lines).toEqual([
        "requirements.txt:2: the new dependency Left_Pad is denied",
      ]);
    }
  });

  test("--skip-indirect passes over what go.mod marks so", async () => {
    expect(
      (
        await assert(
          {},
          { "go.mod": "module m\nrequire h.io/a v1.0.0 // indirect\n" },
          "dependencies",
          "--allow",
          "x",
          "--skip-indirect",
        )
      ).code,
    ).toBe(0);
  });

  test.each([
    ["package.json", "{"],
    ["package.json", '{"dependencies":[]}'],
    ["Cargo.toml", "[a"],
    ["pyproject.toml", '[project]\ndependencies = "a"'],
    ["go.mod", "require (\n"],
    ["requirements.txt", "what is this\n"],
  ])("%s as %j is an error", async (file, text) => {
    expect(await assert({}, { [file]: text }, "dependencies", "--allow", "*")).toMatchObject({
      code: 2,
      lines: [expect.stringContaining(file)],
    });
  });
});

test("references names what is gone, and nothing that only looks like a path", async () => {
  const broken = [
    "See `src/gone.ts`.",
    "Read [the guide](docs/gone%20guide.md#top).",
    "@docs/gone.md",
    "Then `npm run gone`.",
    "```sh\nnpm run also-gone\n```",
    "Do not edit `src/gone-too.ts`.",
  ];
  const sound = [
    "`src/a.ts:3`, `a.ts`, `lib/b.ts`, `src/`, [a](src/a.ts), [top](#top), [site](https://h.invalid/x.md), [page](/pricing), @README.md",
    "`origin/main`, `application/json`, `and/or`, `Node.js`, `lodash/fp.js`, `src/**/*.ts`, `src/<name>.ts`, `src/foo.ts`, `dist/out.js`, `~/notes.md`",
    "@acme/ui, @someone, a@h.invalid, `npm run build`, `npm run <script>`, `npm run test:*`, `npm run inner`",
    "A new file, e.g. `src/widget.ts`.",
    "Name it, for example\n`src/wrapped.sql`",
    "There is no `src/legacy/` any more.",
    "`src/a.js`, `./lib/b.js`, `src/ComponentName/index.tsx`, `src/test_MODULE.py`, `.claude/settings.local.json`, @tsconfig/node/tsconfig.json, [a](src/a.ts:12)",
    "```sh\nnpm run script-name\n# npm run old\n```",
    "<!-- `src/hidden.ts` -->",
  ];
  const project = {
    "src/a.ts": "",
    "pkg/lib/b.ts": "",
    "README.md": "",
    ".gitignore": "dist/\n",
    "package.json": '{"scripts":{"build":""}}',
    "tpl/package.json": "{{name}}",
    "pkg/package.json": '{"scripts":{"inner":""}}',
  };
  expect(
    (await assert(project, { "CLAUDE.md": [...broken, ...sound].join("\n\n") }, "references", "CLAUDE.md")).lines,
  ).toEqual([
    "CLAUDE.md:1: the path src/gone.ts does not exist",
    "CLAUDE.md:3: the link to docs/gone guide.md leads to no file",
    "CLAUDE.md:5: the import of docs/gone.md leads to no file",
    "CLAUDE.md:7: the npm script gone does not exist",
    "CLAUDE.md:10: the npm script also-gone does not exist",
    "CLAUDE.md:13: the path src/gone-too.ts does not exist",
  ]);
});

test("a file that is moved into the Paths is all new, and any encoding is searched", async () => {
  const text = harness(
    command("A", "auto-enforcer assert no-match '^import' café", { Paths: "`src/**`, `!src/store/**`" }),
  );
  const head = {
    "src/store/db.js": null,
    "src/db.js": "import pg\n",
    "src/bom.py": "\ufeffimport os\n",
    "src/legacy.txt": Buffer.from("café\n", "latin1"),
  };
  const { results } = await json(branchRepo({ "HARNESS.md": text, "src/store/db.js": "import pg\n" }, head));
  expect(results[0].findings.map(({ file }) => file).sort()).toEqual(["src/bom.py", "src/db.js", "src/legacy.txt"]);
});

test("a weekly run from a shell has no change, and does not pass for that", async () => {
  const repo = branchRepo(
    { "HARNESS.md": harness(command("A", "auto-enforcer assert no-match x", { Scope: "weekly" })) },
    {},
  );
  expect(statuses(await json(repo, ["--scope", "weekly"]))).toEqual({ A: "SKIP" });
});

test("what the change itself removed is a broken reference, however it is worded", async () => {
  const base = {
    "CLAUDE.md": "@src/a.ts\n\nRead `src/a.ts` before you write.\n",
    "src/a.ts": "a",
    "pkg/src/a.ts": "b",
  };
  expect((await assert(base, { "src/a.ts": null }, "references", "CLAUDE.md")).lines).toHaveLength(2);
});

test("the project's own packages, and one that moves between manifests, are not new dependencies", async () => {
  const head = {
    "requirements.txt": null,
    "pyproject.toml": '[project]\nname = "app"\ndependencies = ["Flask", "app[dev]"]\n',
    "package.json": '{"dependencies":{"b":"workspace:*"}}',
    "Cargo.toml": '[dependencies]\nsib = { path = "../sib" }\n',
  };
  expect((await assert({ "requirements.txt": "flask\n" }, head, "dependencies", "--allow", "x")).code).toBe(0);
});

test("contains goes by what a reader sees", async () => {
  const files = {
    ".cursorrules": "> Always run\n> the [tests](a.md)\n\n[//]: # (hidden)\n\n~~struck~~ <!-- commented -->\n",
  };
  const { lines } = await assert(
    {},
    files,
    "contains",
    ".cursorrules",
    "always run the tests",
    "hidden",
    "struck",
    "commented",
  );
  expect(lines.map((line) => /"(.*)"/.exec(line)[1])).toEqual(["hidden", "struck", "commented"]);
});
