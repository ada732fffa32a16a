import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startClaude, violation } from "../../support/claude.js";
import { harness, rule } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { numberedLines, scratch } from "../../support/repo.js";

const HARNESS = { "HARNESS.md": harness(rule("No eval")) };
const THREADS = { threads: true };

/** Reports each added line that calls eval. `more` gives a claim's other fields. */
function findsEval(more = () => ({})) {
  return startClaude(({ text }) =>
    violation(
      ...text.split(/^=== /m).flatMap((section) =>
        [...section.matchAll(/^\+(\d+): (\s*eval.*)$/gm)].map(([, line, quote]) => ({
          file: section.split(" ")[0],
          line: Number(line),
          quote,
          message: "It evaluates text.",
          ...more(quote),
        })),
      ),
    ),
  );
}

const placesOf = ({ lineComments }) => lineComments.map(({ path, line }) => `${path}:${line}`);
const dismissedIn = ({ results }) => results[0].findings.filter(({ dismissed }) => dismissed).map(({ line }) => line);

test("a finding gets one thread, on its line of the head, which says when it is fixed and when it is back", async () => {
  const old = numberedLines(20);
  const pr = await openFetchedPullRequest({ ...HARNESS, "a.js": old }, { "a.js": `${old}eval(a);\neval(b);\n` });
  pr.advanceBase({ "a.js": `first();\n${old}` });
  const { github } = pr;
  const claude = await findsEval();
  await pr.run({}, { claude });
  expect(github.reviews).toEqual([]);

  github.faults.push({ method: "POST", status: 502, afterDoing: true });
  await pr.run(THREADS, { claude });
  expect(github.reviews).toMatchObject([{ event: "COMMENT", commit_id: github.pull.head.sha }]);
  expect(placesOf(github)).toEqual(["a.js:21", "a.js:22"]);
  const [a, b] = github.lineComments;

  pr.push({ "a.js": `${old}parse(a);\neval(b);\n` });
  await pr.run(THREADS, { claude });
  expect(a).toMatchObject({ body: expect.stringContaining("**Fixed**") });
  expect(a.resolvedBy).toBeUndefined();
  expect(b.body).not.toContain("Fixed");

  github.mayWriteContents = true;
  pr.push({ "a.js": `${old}eval(a);\nparse(b);\n` });
  await pr.run(THREADS, { claude });
  expect(a.body).not.toContain("Fixed");
  expect(b).toMatchObject({ body: expect.stringContaining("**Fixed**"), resolvedBy: github.login });
  expect(github.reviews).toHaveLength(1);

  // Resolving a thread whose finding was fixed does not dismiss the finding when it returns.
  Object.assign(github, { mayWriteContents: false, permissions: { maintainer: "write" } });
  b.resolvedBy = "maintainer";
  pr.push({ "a.js": `${old}eval(a);\neval(b);\n` });
  for (let run = 0; run < 2; run++) expect(dismissedIn(await pr.run(THREADS, { claude }))).toEqual([]);
});

test("with write access, a resolved thread dismisses, and so does /dismiss in a review or on a line", async () => {
  const pr = await openFetchedPullRequest(HARNESS, { "a.js": [1, 2, 3, 4, 5].map((n) => `eval(${n});\n`).join("") });
  const { github } = pr;
  const claude = await findsEval();
  const ids = (await pr.run(THREADS, { claude })).results[0].findings.map(({ id }) => id);
  github.permissions = { maintainer: "write" };
  github.lineComments[0].resolvedBy = "maintainer";
  github.lineComments[1].resolvedBy = "visitor";
  github.addReview("maintainer", `/dismiss ${ids[2]} Ours.`, { state: "APPROVED" });
  github.addLineComment("maintainer", `/dismiss ${ids[3]} Ours.`);
  github.addReview("maintainer", `/dismiss ${ids[4]} Not sent yet.`, { state: "PENDING" });
  github.addLineComment("visitor", github.lineComments[4].body).resolvedBy = "maintainer";
  const run = await pr.run(THREADS, { claude });
  expect(dismissedIn(run)).toEqual([1, 3, 4]);
  expect(run.problems).toEqual([]);
});

test("a run opens at most 20 threads, and a finding that GitHub will not place stays in the comment", async () => {
  const many = Array.from({ length: 22 }, (_, index) => `eval(${index});\n`).join("");
  const pr = await openFetchedPullRequest(HARNESS, { "a.js": many, "b.js": "eval(b);\n" });
  pr.github.refusedPaths.push("b.js");
  const claude = await findsEval();
  await pr.run(THREADS, { claude });
  expect(pr.github.reviews.map(({ comments }) => comments.length)).toEqual([20]);
  const run = await pr.run(THREADS, { claude });
  expect(new Set(placesOf(pr.github)).size).toBe(22);
  expect(pr.github.lineComments).toHaveLength(22);
  expect(pr.comment()).toContain("`b.js:1`");
  expect(run.code).toBe(0);
  expect(run.stdout).toContain("b.js:1 got no thread");
});

test("the job that merges posts a safe suggestion for committing, and nothing for a minor finding", async () => {
  const pr = await openFetchedPullRequest(HARNESS, { "a.js": "eval(a,\n  b);\neval(c);\neval(d);\n" });
  const file = join(scratch(), "report.json");
  await pr.run({ "report-file": file, "comment-mode": "never" }, { claude: await findsEval() });
  const report = JSON.parse(readFileSync(file, "utf8"));
  const [whole, forged, minor] = report.results[0].findings;
  whole.suggestion = { before: "eval(a,\n  b);", after: "parse(a, `\n```\n@all`);" };
  forged.suggestion = { before: "other();", after: "parse(c);" };
  minor.severity = "minor";
  writeFileSync(file, JSON.stringify(report));
  const run = await pr.run({ ...THREADS, "merge-reports": file });
  expect(pr.github.lineComments).toMatchObject([
    { start_line: 1, line: 2, body: expect.stringContaining("````suggestion\nparse(a, `\n```\n@all`);\n````") },
    { line: 3, body: expect.not.stringContaining("suggestion") },
  ]);
  expect(pr.comment()).toContain("  ````diff\n  -eval(a,\n  -  b);\n  +parse(a, `\n");
  expect(run.stdout).toContain("    -eval(a,\n    -  b);\n    +parse(a, `\n");
});

test("with no cache, a dismissal and a thread stay with their line, and never pass to one with the same text", async () => {
  const source = (...names) => ({ "a.js": names.map((name) => `function ${name}() {\n  eval(x);\n}\n`).join("") });
  const pr = await openFetchedPullRequest(HARNESS, source("debug", "pay"));
  const claude = await findsEval();
  const [debug, pay] = (await pr.run(THREADS, { claude })).results[0].findings;
  pr.github.permissions = { maintainer: "write" };
  pr.github.addComment("maintainer", `/dismiss ${debug.id} Only for debugging.`);
  pr.push(source("ship", "debug", "pay"));
  expect(dismissedIn(await pr.run(THREADS, { claude }))).toEqual([5]);
  // With the comment gone, only the threads remember the lines.
  pr.push(source("pay"));
  pr.github.comments.shift();
  expect((await pr.run(THREADS, { claude })).results[0]).toMatchObject({
    status: "ADVISORY",
    findings: [{ id: pay.id }],
  });
  pr.push({ "a.js": null, "b.js": source("pay")["a.js"] });
  await pr.run(THREADS, { claude });
  const [ofDebug, ofPay, ofShip] = pr.github.lineComments.map(({ body }) => body.includes("**Fixed**"));
  expect({ ofDebug, ofPay, ofShip }).toEqual({ ofDebug: true, ofPay: false, ofShip: true });
});
