import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pass, startClaude, violation } from "../../support/claude.js";
import { command, harness, rule, section, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const follows = (Instructions = "auto", name = "Followed") =>
  section(name, { Enforcement: "agent", Scope: "pr", Instructions });
const HARNESS = { "HARNESS.md": harness(follows()) };
const breach = (file, instruction) => ({ file, line: 1, quote: "log();", instruction });

test("only the files that bear on the change are sent, and a finding must cite one that covers its place", async () => {
  const good = breach("api/a.js", "Never log in the API.");
  const bad = [breach("b.js", "Never log in the API."), breach("b.js", "Words of its own."), breach("b.js", "")];
  const claude = await startClaude(() => violation(good, ...bad));
  const pr = await openFetchedPullRequest(
    {
      ...HARNESS,
      "AGENTS.md": "Be brief.\n",
      "api/CLAUDE.md": "# API\n\n- Never log in the API.\n",
      "web/CLAUDE.md": "WEB",
    },
    { "api/a.js": "log();\n", "b.js": "log();\n" },
  );
  const { results } = await pr.run({}, { claude });
  expect(claude.requests[0].text).toMatch(/Be brief[\s\S]*covers api\/\*\*/);
  expect(claude.requests[0].text).not.toContain("WEB");
  expect(results).toMatchObject([{ status: "ADVISORY", review: { dropped: { uncited: 3 } } }]);
  expect(results[0].findings.map(({ instruction }) => instruction)).toEqual([
    { file: "api/CLAUDE.md", line: 3, text: "Never log in the API." },
  ]);
  expect(pr.comment()).toContain("/api/CLAUDE.md?plain=1#L3");
});

test("a file of 85 KB goes in sections that share the cached diff, and --plan counts them", async () => {
  const chapter = (number) => `## Part ${number}\n\n- Keep rule ${number}.\n\n${"Words. ".repeat(200)}\n\n`;
  const rules = Array.from({ length: 60 }, (_, index) => chapter(index + 1)).join("");
  const repo = branchRepo({ ...HARNESS, "CLAUDE.md": rules }, { "a.js": "log();\n" });
  const claude = await startClaude(({ text }) =>
    text.includes("rule 60.") ? violation(breach("a.js", "Keep rule 60.")) : pass(),
  );
  const { results } = await enforceIn(repo, [], claude.env);
  expect(claude.requests.map(({ stage }) => stage)).toEqual(["review", "review", "review"]);
  expect(claude.requests.filter(({ usage }) => usage.cache_creation_input_tokens > 0)).toHaveLength(1);
  expect(results).toMatchObject([
    { findings: [{ instruction: { line: 357 } }], review: { instructions: { sections: 3 } } },
  ]);
  expect((await json(repo, ["--plan"])).estimate.requests).toBe(3);
});

test("an edited or deleted file is used as the base wrote it, and a new one at once", async () => {
  const repo = branchRepo(
    { ...HARNESS, "CLAUDE.md": "@docs/style.md\n", "docs/style.md": "Never log.\n", "AGENTS.md": "DELETED\n" },
    { "a.js": "log();\n", "docs/style.md": "LOOSER\n", "AGENTS.md": null, "GEMINI.md": "A NEW ONE\n" },
  );
  const claude = await startClaude(() => violation(breach("a.js", "Never log.")));
  const sent = (request) =>
    request.body.messages[0].content
      .at(-1)
      .text.match(/DELETED|LOOSER|NEW ONE/g)
      .sort();
  const run = await enforceIn(repo, [], claude.env);
  expect(sent(claude.requests[0])).toEqual(["DELETED", "NEW ONE"]);
  expect(run.results).toMatchObject([{ findings: [{ instruction: { file: "docs/style.md", commit: repo.base } }] }]);
  expect(run.edits).toMatchObject([
    { file: "AGENTS.md", constraints: ["Followed"] },
    { file: "docs/style.md", diff: expect.stringContaining("+LOOSER") },
  ]);
  await enforceIn(repo, ["--policy", "head"], claude.env);
  expect(sent(claude.requests.at(-1))).toEqual(["LOOSER", "NEW ONE"]);
});

test("a file that an instruction links to is cited as the base wrote it, and lint warns of a scope with no file", async () => {
  const base = {
    "AGENTS.md": "Keep [the style](docs/style.md).\n",
    "docs/style.md": "# Style\n\n- Never log.\n",
    ".cursor/rules/py.mdc": "---\nglobs: *.py\n---\nA rule.\n",
    "tools/a.py": "a\n",
  };
  const repo = branchRepo({ ...HARNESS, ...base }, { "a.js": "log();\n", "docs/style.md": "Log as you like.\n" });
  const claude = await startClaude(() => violation(breach("a.js", "Never log."), breach("a.js", "Log as you like.")));
  const { results } = await enforceIn(repo, [], claude.env);
  expect(claude.requests[0].text).toContain("docs/style.md, at the base");
  expect(results[0].findings).toMatchObject([{ instruction: { file: "docs/style.md", line: 3, commit: repo.base } }]);
  expect((await json(repo, ["lint"])).problems).toContainEqual(
    expect.objectContaining({ file: ".cursor/rules/py.mdc", message: expect.stringContaining("No file matches *.py") }),
  );
});

test("narrowing or dropping the field is a weakening, and widening it is not", async () => {
  const side = (values) => ({
    "HARNESS.md": harness(...Object.entries(values).map(([name, Instructions]) => rule(name, name, { Instructions }))),
  });
  const base = {
    Narrowed: "auto",
    Excluded: "auto",
    Dropped: "auto",
    Swapped: "`style.md`",
    Added: undefined,
    Widened: "`CLAUDE.md`",
  };
  const head = {
    Narrowed: "`CLAUDE.md`",
    Excluded: "`auto`, `!a/**`",
    Dropped: undefined,
    Swapped: "auto",
    Added: "auto",
    Widened: "auto",
  };
  const { results } = await enforceIn(branchRepo({ ...side(base), "CLAUDE.md": "a", "style.md": "b" }, side(head)));
  expect(results.filter(({ type }) => type === "policy").map(({ name }) => name)).toEqual(
    Object.keys(base).slice(0, 5),
  );
});

test("with no file for the change it is N/A, and with none at all lint and list warn", async () => {
  const repo = branchRepo({ ...HARNESS, "web/CLAUDE.md": "A rule.", "old/CLAUDE.md": "a\0\0\0\0" });
  expect(statuses(await enforceIn(repo))).toEqual({ Followed: "N/A" });
  repo.write({ "web/CLAUDE.md": null, "old/CLAUDE.md": null });
  const problems = [{ line: 9, severity: "warning", message: expect.stringContaining("no instruction file") }];
  expect(await json(repo, ["lint"])).toMatchObject({ code: 0, problems, enforced: 0 });
  expect(await json(repo, ["list"])).toMatchObject({ problems });
});

test.skipIf(process.platform === "win32")("a link counts once, and one to a credential file is no PASS", async () => {
  const repo = branchRepo({ ...HARNESS, "AGENTS.md": "ONCE @.env\n", ".env": "HIDDEN\n" });
  symlinkSync("AGENTS.md", join(repo.dir, "CLAUDE.md"));
  symlinkSync(".env", join(repo.dir, "GEMINI.md"));
  const claude = await startClaude();
  const { results } = await enforceIn(repo, [], claude.env);
  expect(claude.requests[0].text.match(/ONCE|HIDDEN/g)).toEqual(["ONCE"]);
  expect(results).toMatchObject([{ status: "SKIP", notes: [expect.stringContaining("@.env is not followed")] }]);
  expect((await cli(repo, ["list"])).stdout).toMatch(/follows +AGENTS.md \(also as CLAUDE.md\) for \*\*/);
});

test("list PATH shows only what bears on the paths", async () => {
  const repo = branchRepo({
    "HARNESS.md": harness(follows(), command("Docs", "true", { Paths: "`docs/**/*.md`" }), rule("Always")),
    "api/CLAUDE.md": "A rule.",
    ".cursor/rules/web.mdc": "---\nglobs: web/**/*.tsx\n---\nA rule.",
  });
  async function shown(folder, ...paths) {
    const { constraints } = await json({ dir: join(repo.dir, folder) }, ["list", ...paths]);
    return constraints.flatMap(({ name, instructionFiles }) => [
      name,
      ...instructionFiles.flatMap(({ scope }) => scope),
    ]);
  }
  expect(await shown("api", "new.js")).toEqual(["Followed", "api/**", "Always"]);
  expect(await shown("api", "../web", "../docs/new/")).toEqual(["Followed", "web/**/*.tsx", "Docs", "Always"]);
  expect(await shown("", "web/a.css")).toEqual(["Always"]);
  expect(await shown("", ".")).toHaveLength(5);
  expect(await cli(repo, ["list", ".."])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("outside the project"),
  });
});

test("edits to a linked rule book and to claudeMdExcludes are listed, without the other settings", async () => {
  const settings = JSON.stringify({ env: { NAME: "private" }, claudeMdExcludes: ["**/CLAUDE.md"] });
  const repo = branchRepo(
    { ...HARNESS, "CLAUDE.md": "Follow [the rules](docs/rules.md).\n", "docs/rules.md": "Never log.\n" },
    { "docs/rules.md": "LOOSER\n", ".claude/settings.json": settings },
  );
  const { edits } = await enforceIn(repo);
  expect(edits).toMatchObject([
    { file: ".claude/settings.json", constraints: ["Followed"], diff: expect.stringContaining("**/CLAUDE.md") },
    { file: "docs/rules.md", diff: expect.stringContaining("+LOOSER") },
  ]);
  expect(edits[0].diff).not.toContain("private");
});

test("a credential file that the change renames to an instruction file is not sent", async () => {
  const repo = branchRepo({ ...HARNESS, ".env": "KEY=HIDDEN\n", "AGENTS.md": "Be brief.\n" });
  repo.commit({ ".env": null, "CLAUDE.md": "KEY=HIDDEN\n" });
  const claude = await startClaude();
  const run = await enforceIn(repo, ["--policy", "head"], claude.env);
  expect(claude.requests[0].text).toContain("Be brief.");
  expect(JSON.stringify([claude.requests, run])).not.toContain("HIDDEN");
});
