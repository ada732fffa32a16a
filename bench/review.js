import { setTimeout as sleep } from "node:timers/promises";
import Anthropic from "@anthropic-ai/sdk";
import { API_KEY, pass, startClaude } from "../test/support/claude.js";
import { harness, rule } from "../test/support/harness.js";
import { branchRepo } from "../test/support/repo.js";
import { measureCheck, sourceFiles, timed } from "./measure.js";

const RULES = Array.from({ length: 10 }, (_, index) => [
  `Rule ${index}`,
  `A function that does job ${index} says what it does when the job fails.`,
]);
const HARNESS = { "HARNESS.md": harness(...RULES.map(([name, text]) => rule(name, text))) };
const MODEL = { firstTokenMs: 500, totalMs: 2000, outputTokens: 300, keepsBodies: false };

function billedInput({ requests }) {
  return requests.reduce(
    (total, { usage }) =>
      total + usage.input_tokens + 1.25 * usage.cache_creation_input_tokens + 0.1 * usage.cache_read_input_tokens,
    0,
  );
}

/** One rule after another, the whole diff each time, and a pause after each. */
async function baseline(diff) {
  const claude = await startClaude(undefined, MODEL);
  const client = new Anthropic({ apiKey: API_KEY, baseURL: claude.url });
  const { seconds } = await timed(async () => {
    for (const [, text] of RULES) {
      await client.messages
        .stream({
          model: "claude-opus-5-5",
          max_tokens: 1024,
          messages: [{ role: "user", content: `${text}\n\n${diff}` }],
        })
        .finalMessage();
      await sleep(500);
    }
  });
  return { seconds, billed: billedInput(claude) };
}

async function* ordinaryChange() {
  const edited = sourceFiles(14, 100, (text, line) => (line % 30 < 3 ? text.replace("compute", "derive") : text));
  const repo = branchRepo({ ...HARNESS, ...sourceFiles(14, 100) }, edited);
  const diff = repo.git("diff", "main", "feature");
  const before = await baseline(diff);
  const claude = await startClaude(undefined, MODEL);
  const first = await measureCheck(repo, [], claude.env);
  const [speedUp, share] = [before.seconds / first.seconds, billedInput(claude) / before.billed];
  const work = `10 rules, ${Math.round(diff.length / 1000)} KB change`;
  const allPass = first.report.results.every(({ status }) => status === "PASS");
  yield [
    `${work}: speed`,
    `${speedUp.toFixed(1)}x the baseline (${first.seconds.toFixed(1)} s against ${before.seconds.toFixed(1)} s)`,
    "at least 7x",
    allPass && speedUp >= 7,
  ];
  yield [`${work}: billed input`, `${Math.round(share * 100)}% of the baseline's`, "at most a third", share <= 1 / 3];
  await measureCheck(repo, [], claude.env);
  yield ["The same again", `${claude.requests.length - 10} requests`, "0", claude.requests.length === 10];
}

export async function* laterPushes() {
  const files = sourceFiles(22, 100);
  const repo = branchRepo(HARNESS, files);
  const work = `10 rules, ${Math.round(repo.git("diff", "main", "feature").length / 1000)} KB change`;
  const mergeRequest = { CI_MERGE_REQUEST_IID: "7", CI_MERGE_REQUEST_DIFF_BASE_SHA: repo.base };
  // Each run has a server of its own: by the next push, the prompt cache has expired.
  async function billedFor(labels) {
    const claude = await startClaude(undefined, { keepsBodies: false });
    const { report } = await measureCheck(repo, [], {
      ...claude.env,
      ...mergeRequest,
      CI_MERGE_REQUEST_LABELS: labels,
    });
    return report.results.every(({ status }) => status === "PASS") ? billedInput(claude) : Number.NaN;
  }
  const first = await billedFor("");
  const row = (name, billed, most) => [
    `${name}: billed input`,
    `${((100 * billed) / first).toFixed(1)}% of the first run's`,
    `at most ${most}%`,
    billed <= (first * most) / 100,
  ];
  const [[path, text]] = Object.entries(files);
  repo.commit({ [path]: `${text}export const added = 1;\n` });
  yield row(`${work}, then a push that adds one line`, await billedFor(""), 15);
  yield row("The same, then a label", await billedFor("ready"), 10);
}

async function* manyRules() {
  const rules = Array.from({ length: 30 }, (_, index) => rule(`Rule ${index}`, `Thing ${index} holds.`));
  const repo = branchRepo({ "HARNESS.md": harness(...rules) }, sourceFiles(22, 100));
  const model = { ...MODEL, firstTokenMs: 1000, totalMs: 4000 };
  const { seconds, report } = await measureCheck(repo, [], (await startClaude(undefined, model)).env);
  const calls = seconds / (model.totalMs / 1000);
  yield [
    `30 rules, ${Math.round(repo.git("diff", "main", "feature").length / 1000)} KB change, a model that takes 4 s`,
    `${calls.toFixed(1)}x one call (${seconds.toFixed(1)} s), $${report.usage.costUsd.toFixed(2)}`,
    "at most 3x",
    calls <= 3 && report.results.every(({ status }) => status === "PASS"),
  ];
}

async function* largeChange() {
  const [files, lines] = [100, 175];
  const sent = new Map(RULES.map(([name]) => [name, new Set()]));
  const claude = await startClaude(({ rule: name, text }) => {
    for (const [, id] of text.matchAll(/^\+\d+: export const value_(\w+) = .*;$/gm)) sent.get(name).add(id);
    return pass();
  }, MODEL);
  const { seconds, report } = await measureCheck(branchRepo(HARNESS, sourceFiles(files, lines)), [], claude.env);
  const fewest = Math.min(...[...sent.values()].map(({ size }) => size));
  const result = `${fewest} of ${files * lines} lines sent for every rule; ${report.usage.requests} requests, ${seconds.toFixed(0)} s, $${report.usage.costUsd.toFixed(2)}`;
  yield ["10 rules, 1 MB change", result, "every line", fewest === files * lines];
}

async function* hugeChange() {
  const claude = await startClaude(undefined, MODEL);
  const { seconds, megabytes, report } = await measureCheck(
    branchRepo(HARNESS, sourceFiles(5000, 103)),
    [],
    claude.env,
  );
  const unread = Math.min(...report.results.map(({ review }) => new Set(review.unread.map(({ file }) => file)).size));
  const isHonest = report.results.every(({ status, reason }) => status === "SKIP" && reason.includes("not read"));
  const result = `${megabytes.toFixed(0)} MB, $${report.usage.costUsd.toFixed(2)}, ${seconds.toFixed(0)} s; each rule is SKIP, and names ${unread} or more unread files`;
  yield [
    "10 rules, 5,000 files, 30 MB",
    result,
    "under 500 MB and $5",
    megabytes < 500 && report.usage.costUsd <= 5 && isHonest,
  ];
}

export async function* review() {
  yield* ordinaryChange();
  yield* laterPushes();
  yield* manyRules();
  yield* largeChange();
  yield* hugeChange();
}
