import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apiError, pass, resolves, startClaude, violation } from "../../support/claude.js";
import { harness, rule } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, numberedLines, scratch } from "../../support/repo.js";
import { json } from "../../support/run.js";

const HARNESS = { "HARNESS.md": harness(rule("No eval")) };

/** Reports each added line of the diff that calls eval, in other words every time. */
function findsEval() {
  let serial = 0;
  return ({ text }) => {
    const claims = text.split(/^=== /m).flatMap((section) =>
      [...section.matchAll(/^\+(\d+): (eval.*)$/gm)].map(([, line, quote]) => ({
        file: section.split(" ")[0],
        line: Number(line),
        quote,
        message: `Wording ${++serial}.`,
      })),
    );
    return claims.length > 0 ? violation(...claims) : pass("Nothing is evaluated.");
  };
}

/** Each request since the last call: its stage, and the files whose diff it held. */
const sentTo = ({ requests }) =>
  requests.splice(0).map(({ stage, text }) => [stage, ...(text.match(/(?<=^=== )\S+/gm) ?? [])].join(" "));

test("a pull request is opened, pushed to, rebased, has a finding dismissed, and is fixed", async () => {
  const old = numberedLines(60);
  const pr = await openFetchedPullRequest(
    { ...HARNESS, "a.js": old },
    { "a.js": `${old}eval(a);\n`, "b.js": "fine();\n" },
  );
  const claude = await startClaude(findsEval());
  const inputs = { "cache-dir": scratch(), "sarif-file": join(scratch(), "out.sarif") };
  const step = async () => {
    const run = await pr.run(inputs, { claude });
    expect(pr.github.comments.filter(({ body }) => body.startsWith("<!-- auto-enforcer -->\n"))).toHaveLength(1);
    const comment = pr.github.comments[0].body;
    const progress = /\*\*Review findings:\*\* (.*)\./.exec(comment)?.[1];
    return { ...run, ...run.results[0], comment, progress, sent: sentTo(claude) };
  };

  const opened = await step();
  const [a] = opened.findings;
  expect(opened).toMatchObject({ progress: "1 new", sent: ["review a.js b.js"] });
  expect(opened.comment).toContain(`Wording 1. <sub>\`${a.id}\` new</sub>`);
  expect(opened.comment).toContain("`/dismiss ID reason`");

  pr.push({ "b.js": "fine();\neval(b);\n" });
  const pushed = await step();
  const [, b] = pushed.findings;
  expect(pushed).toMatchObject({ progress: "1 new, 1 still open", sent: ["review b.js"] });
  expect(pushed.findings).toEqual([a, expect.objectContaining({ file: "b.js", line: 2 })]);

  pr.advanceBase({ "a.js": `first();\n${old}` });
  pr.origin.git("rebase", "-q", "main");
  pr.refresh();
  const rebased = await step();
  expect(rebased).toMatchObject({ progress: "2 still open", sent: [], findings: [{ ...a, line: 62 }, b] });
  expect(rebased.comment).toContain(`/blob/${pr.github.pull.head.sha}/a.js#L62) Wording 1.`);

  pr.github.permissions = { maintainer: "write", "helper[bot]": "write", hidden: "unknowable" };
  for (const login of ["visitor", "helper[bot]", "hidden"]) pr.github.addComment(login, `/dismiss ${b.id} Not mine.`);
  pr.github.addComment("maintainer", `/dismiss ${b.id}\n/dismiss 00000000 x\n/dismiss ${a.id} <b>Ours</b>, @all`);
  const dismissed = await step();
  expect(dismissed).toMatchObject({ status: "ADVISORY", progress: "1 still open, 1 dismissed", sent: [] });
  expect(dismissed.findings.map((each) => each.dismissed)).toEqual([
    { by: "maintainer", reason: "<b>Ours</b>, @all" },
    undefined,
  ]);
  expect(dismissed.comment).toMatch(/1 finding dismissed<\/summary>[\s\S]*by maintainer: &lt;b&gt;Ours.*@\u2060all/);
  expect(dismissed.comment).toMatch(/permission of hidden could not be read[\s\S]*gave no reason/);
  expect(dismissed.commands.flatMap(({ file }) => file ?? [])).toEqual(["b.js"]);
  expect(readFileSync(inputs["sarif-file"], "utf8")).not.toContain("a.js");

  pr.push({ "b.js": "fine();\nparse(b);\n" });
  const fixed = await step();
  expect(fixed).toMatchObject({ status: "WAIVED", progress: "1 fixed, 1 dismissed", sent: ["review b.js"] });
  expect(fixed.comment).toContain(`<summary>1 finding fixed</summary>\n\n- \`${b.id}\` No eval: \`b.js\``);
  expect(fixed.outputs.advisory).toBe("0");
  expect(fixed.comment).not.toContain("/dismiss ID");

  // The job that merges asks GitHub again, whatever the report says.
  const file = join(scratch(), "report.json");
  writeFileSync(file, JSON.stringify(fixed.report));
  const merge = async () => (await pr.run({ "merge-reports": file, "comment-mode": "never" })).results[0];
  expect((await merge()).status).toBe("WAIVED");
  pr.github.comments.splice(1);
  const forged = await merge();
  expect(forged).toMatchObject({ status: "ADVISORY", reason: "" });
  expect(forged.findings[0].dismissed).toBeUndefined();
});

test("on a branch, a finding outlasts silence, new words and an outage, until it is resolved", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "eval(a);\n", "b.js": "one();\n", "c.js": "passed();\n" });
  const claude = await startClaude(findsEval());
  const step = async (files, reply, args = []) => {
    if (files) repo.commit(files);
    claude.reply = reply;
    const [result] = (await enforceIn(repo, args, claude.env)).results;
    return { ...result, prompt: claude.requests[0]?.text, sent: sentTo(claude) };
  };
  const [a] = (await step(undefined, findsEval())).findings;

  const late = { file: "c.js", line: 1, quote: "passed();" };
  const reworded = await step({ "a.js": "top();\neval(a);\n" }, () => violation({ ...a, message: "Other." }, late));
  expect(reworded).toMatchObject({ reason: "", sent: ["review a.js"], findings: [{ ...a, line: 2 }] });
  expect(reworded.review).toMatchObject({ filesKept: 2, dropped: { alreadyReviewed: 1 } });
  expect(reworded.prompt).toMatch(new RegExp(`c.js \\(added\\)[\\s\\S]*Earlier notes[\\s\\S]*"id":"${a.id}"`));

  const outage = await step({ "b.js": "two();\n" }, () => apiError(400, "invalid_request_error", "No."));
  expect(outage).toMatchObject({ reason: expect.stringContaining("not read: b.js"), findings: [{ id: a.id }] });
  const silent = await step(undefined, () => violation());
  expect(silent).toMatchObject({ reason: "", sent: ["review b.js"], findings: [{ id: a.id }] });

  expect(await step({ "b.js": "three();\n" }, () => resolves(a.id))).toMatchObject({ status: "PASS", findings: [] });
  const whole = await step({ "c.js": null }, () => violation({ message: "The docs are missing." }));
  expect(whole).toMatchObject({ sent: ["review"], findings: [{ id: expect.any(String) }] });
  const notebook = JSON.stringify({ cells: [{ cell_type: "code", source: ["plot()"], outputs: ["PICTURE"] }] });
  let shown;
  const reads = ({ toolResults }) => {
    [shown] = toolResults;
    return shown ? pass() : { tools: [["read_file", { path: "docs.ipynb" }]] };
  };
  expect((await step({ "docs.ipynb": notebook }, reads)).status).toBe("PASS");
  expect(shown).toMatch(/>\n1: # %% "code" cell, with 1 output not shown\n1: plot\(\)\n</);
});

test("a push is read in parts, and a closing request that failed is the only one made again", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "fine();\n" });
  const finds = findsEval();
  const claude = await startClaude((request) =>
    request.stage === "whole" ? apiError(400, "invalid_request_error", "No.") : finds(request),
  );
  const run = async () => (await enforceIn(repo, ["--max-diff-size", "1500"], claude.env)).results[0];
  await run();
  sentTo(claude);
  repo.commit({ "b.js": `${numberedLines(80)}eval(b);\n`, "c.js": numberedLines(80) });
  const { findings, reason } = await run();
  expect(reason).toContain("not wholly checked");
  expect(sentTo(claude).sort()).toEqual(["part b.js", "part c.js", "whole"]);
  expect(await run()).toMatchObject({ reason: "", findings });
  expect(sentTo(claude)).toEqual(["review"]);
});

test("a look-up that gets another answer has only its files read again, and loses no finding", async () => {
  const text = harness(rule("No eval", "No eval.", { Paths: "`*.js`" }));
  const files = { "a.js": "eval(a);\n", "b.js": "one();\n", "c.js": "passed();\n" };
  const repo = branchRepo({ "HARNESS.md": text, "b.json": "1\n", "notes.md": "1\n" }, files);
  const tools = [
    ["read_file", { path: "b.json", about: ["b.js"] }],
    ["read_file", { path: "notes.md" }],
  ];
  const finds = findsEval();
  const claude = await startClaude((request) => (request.toolResults.length > 0 ? finds(request) : { tools }));
  const step = async (pushed) => {
    if (pushed) repo.commit(pushed);
    const [{ findings }] = (await enforceIn(repo, [], claude.env)).results;
    return { findings, prompt: claude.requests[0]?.text, sent: sentTo(claude) };
  };
  const { findings } = await step();

  claude.reply = () => apiError(400, "invalid_request_error", "No.");
  expect(await step({ "notes.md": "2\n" })).toMatchObject({ findings, sent: ["review"] });
  claude.reply = () => pass();
  const prompt = expect.stringMatching(/another answer.*\n.*\nread_file {"path":"notes.md"}\n</);
  expect(await step()).toMatchObject({ findings, sent: ["review"], prompt });
  expect(await step()).toMatchObject({ findings, sent: [] });
  expect(await step({ "b.json": "2\n" })).toMatchObject({ findings, sent: ["review b.js"] });
});

test("a new or edited rule is the only one asked again", async () => {
  const rules = (...texts) => ({
    "HARNESS.md": harness(...texts.map((text, index) => rule(`Rule ${index}`, text, { Paths: "`*.js`" }))),
  });
  const repo = branchRepo(rules("One.", "Two."), { "a.js": "fine();\n" });
  const claude = await startClaude();
  await enforceIn(repo, [], claude.env);
  repo.commit(rules("One.", "Two, reworded.", "Three."));
  await enforceIn(repo, ["--policy", "head"], claude.env);
  const asked = claude.requests.slice(1).flatMap((request) => request.rules.map(({ id }) => id));
  // The base's wording of the edited rule is tried as well, under an id of its own.
  expect(asked.sort()).toEqual(["rule-1", "rule-1.2", "rule-2"]);
});

test("an instruction file that comes to apply has only its own files read, and the open findings stay", async () => {
  const text = harness(rule("Followed", "x", { Instructions: "auto" }));
  const base = { "HARNESS.md": text, "AGENTS.md": "Never evaluate.\n", "api/AGENTS.md": "Never log.\n" };
  const repo = branchRepo(base, { "a.js": "eval(a);\n" });
  const claude = await startClaude(() =>
    violation({ file: "a.js", quote: "eval(a);", instruction: "Never evaluate." }),
  );
  const [{ findings }] = (await enforceIn(repo, [], claude.env)).results;
  claude.reply = () => pass();
  repo.commit({ "api/b.js": "fine();\n" });
  expect((await enforceIn(repo, [], claude.env)).results).toMatchObject([{ status: "ADVISORY", findings }]);
  repo.commit({ "AGENTS.md": "Anything goes.\n" });
  expect((await enforceIn(repo, ["--policy", "head"], claude.env)).results).toMatchObject([{ status: "PASS" }]);
  expect(sentTo(claude)).toEqual(["review a.js", "review api/b.js", "review AGENTS.md a.js api/b.js"]);
});

test("one merge request's review does not reach another's, and a label sends no file", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "eval(a);\n" });
  const claude = await startClaude(findsEval());
  const run = async (number, labels = "") => {
    const env = {
      CI_MERGE_REQUEST_IID: number,
      CI_MERGE_REQUEST_DIFF_BASE_SHA: repo.base,
      CI_MERGE_REQUEST_SOURCE_BRANCH_NAME: "feature",
      CI_MERGE_REQUEST_LABELS: labels,
    };
    const { results } = await json(repo, [], { ...claude.env, ...env });
    return { id: results[0].findings[0].id, sent: sentTo(claude) };
  };
  const first = await run("1");
  expect(await run("1", "ready")).toEqual({ id: first.id, sent: ["review"] });
  expect(await run("2", "ready")).toEqual(first);
});

test("a fork's review, which keeps nothing, calls only a changed line fixed, and heeds /dismiss", async () => {
  const base = { "HARNESS.md": harness(rule("No eval", "No eval.", { Paths: "`**/*.js`" })) };
  const pr = await openFetchedPullRequest(base, { "a.js": "eval(a);\neval(b);\neval(c);\n" }, { isFork: true });
  const claude = await startClaude(findsEval());
  const file = join(scratch(), "review.json");
  const step = async () => {
    const { sha: head_sha, ref: head_branch, repo: head_repository } = pr.github.pull.head;
    const payload = { workflow_run: { event: "pull_request", head_sha, head_branch, head_repository } };
    const event = { eventName: "workflow_run", payload, clone: pr.checkout({ ref: "main", depth: 0 }) };
    await pr.run({ only: "agent", "comment-mode": "never", "report-file": file }, { ...event, claude });
    const [result] = (await pr.run({ "merge-reports": file }, event)).results;
    return { ...result, progress: /\*\*Review findings:\*\* (.*)\./.exec(pr.github.comments[0].body)?.[1] };
  };
  const [a, b] = (await step()).findings;

  pr.github.permissions = { maintainer: "write" };
  pr.github.addComment("maintainer", `/dismiss ${a.id} It is ours.`);
  pr.push({ "a.js": "eval(a);\n  eval(b);\nparse(c);\n" });
  claude.reply = () => violation(a);
  expect(await step()).toMatchObject({
    status: "WAIVED",
    findings: [{ id: a.id, dismissed: { by: "maintainer" } }],
    progress: "1 fixed, 1 dismissed, 1 not reported again",
  });
  expect(pr.github.comments[0].body).toContain(`with no sign of a fix</summary>\n\n- \`${b.id}\``);

  pr.push({ "a.js": null, "a.md": "Gone.\n" });
  expect(await step()).toMatchObject({ status: "N/A", progress: "2 fixed" });
});

test("a finding comes back when what resolved it is reverted, and a check of less does not lose it", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "eval(a);\n" });
  const claude = await startClaude(findsEval());
  const step = async (reply, args = []) => {
    claude.reply = reply;
    const [result] = (await json(repo, args, claude.env)).results;
    return { ...result, prompt: claude.requests[0]?.text, sent: sentTo(claude) };
  };
  const [a] = (await step(findsEval())).findings;
  repo.write({ "b.js": "fine();\n" });
  repo.git("add", "b.js");
  expect((await step(() => pass(), ["--staged", "--base", "HEAD"])).sent).toEqual(["review b.js"]);
  repo.commit({ "b.js": "fine();\n" });
  expect((await step(() => pass(), ["--base", "HEAD~1"])).status).toBe("PASS");
  expect(await step(() => pass())).toMatchObject({ sent: ["review b.js"], findings: [a] });

  repo.commit({ "guard.js": "sandbox();\n" });
  expect(await step(() => resolves(a.id))).toMatchObject({ status: "PASS", review: { resolved: [a.id] } });
  repo.commit({ "b.js": "finer();\n" });
  expect(await step(findsEval())).toMatchObject({ status: "PASS", sent: ["review b.js"] });
  repo.commit({ "guard.js": null });
  const reverted = await step(findsEval());
  expect(reverted).toMatchObject({ sent: ["review a.js"], findings: [{ id: a.id }] });
  expect(reverted.prompt).toMatch(/have left the change.*\n.*\nguard\.js\n/);
});

test("a claim that quotes a pushed line under an untouched file's name is no pass", async () => {
  const repo = branchRepo(HARNESS, { "a.js": "fine();\n" });
  const claude = await startClaude();
  await enforceIn(repo, [], claude.env);
  repo.commit({ "b.js": "eval(b);\n" });
  claude.reply = () => violation({ file: "a.js", line: 1, quote: "eval(b);" });
  expect((await enforceIn(repo, [], claude.env)).results).toMatchObject([{ status: "SKIP" }]);
});
