import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { apiError, pass, startClaude, undecided, violation } from "../../support/claude.js";
import { harness, rule, statuses } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { branchRepo, numberedLines, scratch } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const rules = (total) => harness(...Array.from({ length: total }, (_, index) => rule(`Rule ${index}`)));
const NOW = { "retry-after": "0" };

async function review(reply, args = [], { total = 1, head, options } = {}) {
  const claude = await startClaude(reply, options);
  return {
    ...(await enforceIn(branchRepo({ "HARNESS.md": rules(total) }, head), ["--fail-on", "skip", ...args], claude.env)),
    claude,
  };
}

/** A project with a rule for each name. Each rule has a model of its own, and so its own requests. */
function rulesApart(names) {
  const text = harness(...names.map((name, index) => rule(name, "x", { "Agent model": `claude-opus-5-5-${index}` })));
  return branchRepo({ "HARNESS.md": text });
}

const nameIn = (request) => request.rules[0].name;
const ROOM_FOR_ALL = ["--fail-on", "skip", "--max-cost", "100"];

describe("a failure is SKIP with its cause, and never changes the exit code", () => {
  const FAILURES = [
    [
      "a refusal",
      { text: "", stop: "refusal", details: { type: "refusal", category: "cyber" } },
      /refused to answer \(cyber\)/,
      1,
    ],
    ["a cut-off answer", { text: '{"reason": "', stop: "max_tokens" }, /cut off \(max_tokens\)/, 2],
    ["a whole answer that stopped for length", { ...pass(), stop: "max_tokens" }, /cut off/, 2],
    ["prose", { text: "Looks fine!" }, /not JSON/, 2],
    ["another schema", { text: '{"verdict": "pass", "findings": []}' }, /did not follow the schema/, 2],
    ["undecided", undecided("I need the ticket."), /could not decide: I need the ticket/, 1],
    [
      "a verdict that is none",
      { text: '{"findings": [], "rules": [{"rule": "a-verdict-that-is-none", "verdict": "fine"}]}' },
      /could not decide/,
      1,
    ],
    ["a violation with no finding", violation(), /gave no finding/, 1],
    ["a bad request", apiError(400, "invalid_request_error", "Unknown field."), /400.*Unknown field/, 1],
    ["lasting overload", apiError(529, "overloaded_error", "Overloaded", NOW), /529/, 5],
  ].map(([name, answer, reason, requests]) => ({ name, answer, reason, requests }));
  let claude;
  let run;
  beforeAll(async () => {
    claude = await startClaude((request) => FAILURES.find(({ name }) => name === nameIn(request)).answer);
    run = await json(rulesApart(FAILURES.map(({ name }) => name)), ROOM_FOR_ALL, claude.env);
  });

  test.each(FAILURES)("$name", ({ name, reason, requests }) => {
    const result = run.results.find((each) => each.name === name);
    expect(result).toMatchObject({ status: "SKIP", reason: expect.stringMatching(reason) });
    expect(claude.requests.filter((request) => nameIn(request) === name)).toHaveLength(requests);
    expect(run).toMatchObject({ code: 0, usage: { requests: claude.requests.length } });
  });

  test("a retry-after past the deadline", async () => {
    const run = await review(() => apiError(429, "rate_limit_error", "Slow down", { "retry-after": "3600" }));
    expect(run).toMatchObject({
      code: 0,
      results: [{ status: "SKIP", reason: expect.stringMatching(/429.*agent-timeout/) }],
      usage: { requests: 1 },
    });
    expect(run.claude.requests).toHaveLength(1);
  });

  test("a model that never answers", async () => {
    const { env } = await startClaude(() => ({ hangs: true }));
    const run = await json(branchRepo({ "HARNESS.md": rules(3) }), ["--fail-on", "skip", "--agent-timeout", "2s"], env);
    expect(run).toMatchObject({
      code: 0,
      results: Array(3).fill({ status: "SKIP", reason: expect.stringContaining("agent-timeout (2s)") }),
    });
  });

  test("an empty key sends nothing", async () => {
    const claude = await startClaude();
    const run = await json(branchRepo({ "HARNESS.md": rules(1) }), [], { ...claude.env, ANTHROPIC_API_KEY: " " });
    expect(run.results[0].reason).toBe("no API key: set ANTHROPIC_API_KEY");
    expect(claude.requests).toEqual([]);
  });
});

test("overload, a rate limit, and an error or a lost connection in mid-stream are retried", async () => {
  const inOtherCase = (rule) => ({ text: JSON.stringify({ findings: [], rules: [{ rule, verdict: "Pass" }] }) });
  const scripts = {
    Overload: [apiError(529, "overloaded_error", "Overloaded"), inOtherCase("Overload")],
    Limit: [apiError(429, "rate_limit_error", "Slow down", NOW), pass()],
    Event: [{ breaks: "event" }, pass()],
    Connection: [{ breaks: "connection" }, pass()],
  };
  const claude = await startClaude((request) => scripts[nameIn(request)].shift());
  const run = await enforceIn(rulesApart(Object.keys(scripts)), ROOM_FOR_ALL, claude.env);
  expect(statuses(run)).toEqual({ Overload: "PASS", Limit: "PASS", Event: "PASS", Connection: "PASS" });
  expect(run.usage.requests).toBe(8);
});

test.each([
  [apiError(401, "authentication_error", "invalid key"), "Put a valid key"],
  [apiError(402, "billing_error", "Pay up"), "Add credit"],
  [apiError(400, "invalid_request_error", "Your credit balance is too low"), "Add credit"],
  [
    {
      status: 429,
      error: { type: "rate_limit_error", message: "Cap", details: { error_code: "enforced_spend_limit_reached" } },
    },
    "raise the spend limit",
  ],
  [apiError(404, "not_found_error", "model: x"), "Set agent-model"],
])("%j stops the review at once, and is named once with its cure", async (failure, cure) => {
  const { claude, ...run } = await review(() => failure, [], { total: 40 });
  expect(run).toMatchObject({
    code: 0,
    results: Array(40).fill({ status: "SKIP" }),
    problems: [{ severity: "error" }],
  });
  expect({
    requests: claude.requests.length,
    cures: JSON.stringify(run).split(cure).length - 1,
  }).toEqual({
    requests: 1,
    cures: 1,
  });
});

test("a rate limit is waited out, however often it is met", async () => {
  const script = Array(6).fill(apiError(429, "rate_limit_error", "Slow down", NOW));
  const run = await review(() => script.shift() ?? pass(), [], { total: 40 });
  expect(run).toMatchObject({ results: Array(40).fill({ status: "PASS" }), usage: { requests: 9 } });
});

test("an answer that was cut off is asked for again, with more room", async () => {
  const script = [{ text: "{", stop: "max_tokens" }, pass()];
  const { results, claude } = await review(() => script.shift());
  expect(results[0].status).toBe("PASS");
  expect(claude.requests.map(({ body }) => body.max_tokens)).toEqual([16_000, 64_000]);
});

test("prose, where structured output was dropped, is asked for again as JSON; US inference costs more", async () => {
  const reply = ({ body }) => (body.messages.length === 1 ? { text: "Looks fine!" } : pass());
  const [anywhere, inUs] = [await review(reply), await review(reply, [], { options: { inferenceGeo: "us" } })];
  expect(anywhere).toMatchObject({ results: [{ status: "PASS" }], usage: { requests: 2 } });
  expect(inUs.usage.costUsd / anywhere.usage.costUsd).toBeCloseTo(1.1);
});

test("each rule may have its own model and effort, and a bad one stops no other", async () => {
  const claude = await startClaude(({ body }) => {
    if (body.model === "claude-gone-1") return apiError(404, "not_found_error", "model: claude-gone-1");
    const refusesEffort = body.model === "claude-haiku-4-5" && body.output_config.effort;
    return refusesEffort ? apiError(400, "invalid_request_error", "output_config.effort is not supported") : pass();
  });
  const text = harness(
    rule("Gone", "x", { "Agent model": "claude-gone-1" }),
    rule("Plain"),
    rule("Cheap", "x", { "Agent model": "claude-haiku-4-5", "Agent effort": "low" }),
    rule("Hard", "x", { "Agent effort": "max" }),
  );
  const repo = branchRepo({ "HARNESS.md": text });
  const sent = () =>
    claude.requests
      .splice(0)
      .map(({ rules: [{ name }], body }) => `${name} ${body.output_config.effort}`)
      .sort();
  const run = await enforceIn(repo, [], claude.env);
  expect(statuses(run)).toEqual({ Gone: "SKIP", Plain: "PASS", Cheap: "PASS", Hard: "PASS" });
  expect(run.usage.model).toBe("claude-gone-1, claude-opus-5-5, claude-haiku-4-5");
  expect(sent()).toEqual(["Cheap low", "Cheap undefined", "Gone undefined", "Hard max", "Plain undefined"]);
  await enforceIn(repo, ["--agent-effort", "high"], claude.env);
  expect(sent()).toEqual(["Gone high", "Plain high"]);
  const planned = async (name) => (await json(repo, ["--plan", "--include-constraints", name])).estimate.costUsd;
  expect((await planned("Plain")) / (await planned("Cheap"))).toBeCloseTo(4);
});

test("a notebook is sent as its source, and a finding points into its file", async () => {
  const cell = { cell_type: "code", outputs: [{ data: { "image/png": "iVBO".repeat(50_000) } }], source: ['bad("x")'] };
  const head = { "a.ipynb": JSON.stringify({ cells: [cell] }, undefined, 1) };
  const run = await review(() => violation({ file: "a.ipynb", quote: 'bad("x")' }), [], { head });
  expect(run.claude.requests[0].text).not.toContain("iVBO");
  expect(run.results[0]).toMatchObject({
    findings: [{ line: 13 }],
    review: { unread: [], setAside: [{ file: "a.ipynb" }] },
  });
});

describe("max-cost", () => {
  test("holds with requests in flight, even if every answer is as long as it may be", async () => {
    const run = await review(undefined, ["--max-cost", "1"], {
      total: 120,
      options: { outputTokens: 1e9, totalMs: 100 },
    });
    expect(run.usage.costUsd).toBeLessThanOrEqual(1);
    expect(new Set(run.results.map(({ status }) => status))).toEqual(new Set(["PASS", "SKIP"]));
    expect(run.results.at(-1).reason).toMatch(/max-cost \(\$1\); not read: change.txt/);
  });

  test("holds for thirty rules over a large change, if every answer fills its room and is cut off", async () => {
    const run = await review(() => ({ text: "{", stop: "max_tokens" }), [], {
      total: 30,
      head: { "a.txt": numberedLines(6000) },
      options: { outputTokens: 1e9, totalMs: 50, inferenceGeo: "us" },
    });
    expect(run.usage.costUsd).toBeGreaterThan(4);
    expect(run.usage.costUsd).toBeLessThanOrEqual(5);
  });

  test("holds back no request that cheap answers leave room for", async () => {
    const run = await review(undefined, ["--max-cost", "0.5"], { total: 120 });
    expect(run.results.map(({ status }) => status)).toEqual(Array(120).fill("PASS"));
  });

  test("of 0 sends nothing", async () => {
    expect((await review(undefined, ["--max-cost", "0"])).claude.requests).toEqual([]);
  });

  test("prices an unknown model as the most expensive, and says so", async () => {
    const [unknown, costliest] = [
      await review(undefined, ["--agent-model", "claude-fable-9-9"]),
      await review(undefined, ["--agent-model", "claude-fable-5-1"]),
    ];
    expect(unknown.usage.costUsd).toBe(costliest.usage.costUsd);
    expect(unknown.problems).toMatchObject([{ message: expect.stringContaining("priced as the most expensive") }]);
    expect(costliest.problems).toEqual([]);
  });
});

describe("verdicts are cached", () => {
  async function project(reply) {
    const claude = await startClaude(reply);
    const repo = branchRepo(
      { "HARNESS.md": harness(rule("A", "x", { Paths: "`src/**`" })), "docs/asked.md": "1\n" },
      { "src/a.js": "bad();\n" },
    );
    const folder = scratch();
    const run = (...args) => enforceIn(repo, ["--cache-dir", folder, ...args], claude.env);
    return { repo, folder, claude, run, requests: async (...args) => (await run(...args)).usage.requests };
  }

  test("until something that the model saw or asked for changes", async () => {
    const { repo, run, requests } = await project(({ toolResults }) =>
      toolResults.length === 0
        ? { tools: [["read_file", { path: "docs/asked.md" }]] }
        : violation({ file: "src/a.js", quote: "bad();" }),
    );
    const [first, again] = [await run(), await run()];
    expect(first.usage.requests).toBe(2);
    expect(again.usage).toMatchObject({ requests: 0, costUsd: 0 });
    expect(again.results).toMatchObject([
      { status: "ADVISORY", findings: first.results[0].findings, review: { reused: true } },
    ]);
    repo.commit({ "docs/other.md": "1\n" });
    expect(await requests()).toBe(0);
    repo.commit({ "docs/asked.md": "2\n" });
    expect(await requests()).toBe(2);
    repo.commit({ "src/a.js": "bad();\nmore();\n" });
    expect(await requests()).toBe(2);
    expect(await requests("--agent-model", "claude-sonnet-5-5")).toBe(2);
  });

  test("but never a SKIP", async () => {
    const answers = {
      Undecided: undecided("No idea."),
      Unproven: violation({ file: "change.txt", quote: "invented" }),
      Refused: { text: "", stop: "refusal" },
    };
    const claude = await startClaude((request) => answers[nameIn(request)]);
    const [repo, folder] = [rulesApart(Object.keys(answers)), scratch()];
    const requests = async () =>
      (await enforceIn(repo, [...ROOM_FOR_ALL, "--cache-dir", folder], claude.env)).usage.requests;
    expect({ first: await requests(), again: await requests() }).toEqual({ first: 3, again: 3 });
    expect(readdirSync(folder)).toEqual([]);
  });

  test("and a damaged or forged entry is a miss, and is replaced", async () => {
    const { requests, folder } = await project();
    await requests();
    const entry = join(folder, readdirSync(folder)[0]);
    function requestsAfter(tamper) {
      writeFileSync(entry, tamper(readFileSync(entry, "utf8")));
      return requests();
    }
    expect({
      damaged: await requestsAfter((text) => text.slice(0, 90)),
      forged: await requestsAfter((text) => text.replace("It holds.", "Planted.")),
      replaced: await requests(),
    }).toEqual({ damaged: 1, forged: 1, replaced: 0 });
  });

  test("in a folder of bounded size, whose other files are left alone", async () => {
    const { requests, folder } = await project();
    for (let index = 0; index < 30; index++)
      writeFileSync(join(folder, `${String(index).padStart(64, "0")}.json`), Buffer.alloc(2 ** 20));
    writeFileSync(join(folder, "notes.json"), "mine");
    expect({ first: await requests(), again: await requests() }).toEqual({ first: 1, again: 0 });
    expect(readdirSync(folder)).toHaveLength(21);
    expect(readdirSync(folder)).toContain("notes.json");
  });

  test("inside .git by default; the run's own files are no part of the next change", async () => {
    const claude = await startClaude();
    const repo = branchRepo({ "HARNESS.md": rules(1) }, { "a.txt": numberedLines(3) });
    const args = ["--trace", "trace", "--report-file", "report.json"];
    await cli(repo, args, claude.env);
    expect((await cli(repo, args, claude.env)).stdout).toMatch(/verdict reused[\s\S]*0 requests, 1 answer reused/);
    expect(readdirSync(join(repo.dir, ".git/auto-enforcer"))).toHaveLength(1);
  });

  test("and a folder that cannot be used is a warning", async () => {
    const { run } = await project();
    expect(await run("--cache-dir", "HARNESS.md")).toMatchObject({
      results: [{ status: "PASS" }],
      problems: [{ severity: "warning" }],
    });
  });
});

test("a stream that breaks is charged for what it may have written", async () => {
  const script = [{ breaks: "event" }, pass()];
  expect(
    (await review(() => script.shift(), [], { options: { totalMs: 1000, outputTokens: 1 } })).usage.outputTokens,
  ).toBeGreaterThan(10);
});

test("a glob that would take hours ends as SKIP", async () => {
  const run = await review(() => ({ tools: [["list_files", { glob: `${"*a".repeat(20)}*b` }]] }), [], {
    head: { ["a".repeat(60)]: "x\n" },
  });
  expect(run.results[0]).toMatchObject({ status: "SKIP", reason: expect.stringContaining("takes too long") });
});
