import { expect, test } from "vitest";
import { pass, startClaude, violation } from "../../support/claude.js";
import { harness, rule } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { branchRepo } from "../../support/repo.js";

const HARNESS = { "HARNESS.md": harness(rule("Sound")) };
const TWO_LINES = "  a();\n  b();\n";
const notebook = JSON.stringify({ cells: [{ cell_type: "code", source: ["a();"] }] }, undefined, 1);

/** A file's name and content, the model's quote and replacement, and the suggestion that is left of them. */
const FORMS = [
  ["one-line", TWO_LINES, "  a();", "  c();\n", { before: "  a();", after: "  c();" }],
  ["two-lines", TWO_LINES, "  a();\n  b();", "  c();", { before: "  a();\n  b();", after: "  c();" }],
  ["crlf", "a();\r\nb();\r\n", "a();\nb();", "c();\r\nd();", { before: "a();\nb();", after: "c();\nd();" }],
  ["trimmed", TWO_LINES, "a();", "c();", { before: "  a();", after: "  c();" }],
  ["trimmed-to-several", TWO_LINES, "a();", "c();\nd();"],
  ["part-of-a-line", "x = a();\n", "a();", "c();"],
  ["the-same", TWO_LINES, "  a();", "  a();"],
  ["with-numbers", TWO_LINES, "  a();", "+1:   c();"],
  ["redacted", 'password = "open-sesame";\n', 'password = "[REDACTED: credential]";', "password = ask();"],
  ["adds-a-mark", TWO_LINES, "  a();", "  a([REDACTED: credential]);"],
  ["utf-16", Buffer.from("\ufeffa();\n", "utf16le"), "a();", "c();"],
  ["latin-1", Buffer.from("caf\xe9();\n", "latin1"), "café();", "c();"],
  ["cells.ipynb", notebook, "a();", "c();"],
  ["deleted", null, "a();", "c();"],
];

test("a replacement is a suggestion only if it could be committed as it is", async () => {
  const head = Object.fromEntries(FORMS.map(([file, content]) => [file, content]));
  const repo = branchRepo({ ...HARNESS, deleted: "a();\ngone();\nfor good();\n" }, head);
  const claims = FORMS.map(([file, , quote, replacement]) => ({ file, line: 1, quote, replacement }));
  const claude = await startClaude(() => violation(...claims));
  const [{ findings }] = (await enforceIn(repo, [], claude.env)).results;
  expect(findings.map(({ file, suggestion }) => ({ file, suggestion }))).toEqual(
    FORMS.map(([file, , , , suggestion]) => ({ file, suggestion })),
  );
});

test("a suggestion moves with its finding, and goes when one of its lines is edited", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "a();\nb();\n" });
  const claude = await startClaude(() => violation({ file: "a.js", quote: "a();\nb();", replacement: "c();" }));
  await enforceIn(repo, [], claude.env);
  claude.reply = () => pass();
  const after = async (text) => {
    repo.commit({ "a.js": text });
    const [{ line, suggestion }] = (await enforceIn(repo, [], claude.env)).results[0].findings;
    return { line, suggestion };
  };
  expect(await after("top();\na();\nb();\n")).toEqual({ line: 2, suggestion: { before: "a();\nb();", after: "c();" } });
  expect(await after("top();\na();\nedited();\n")).toEqual({ line: 2, suggestion: undefined });
});
