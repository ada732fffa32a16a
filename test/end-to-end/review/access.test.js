import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { API_KEY, answerOf, apiError, pass, startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses } from "../../support/harness.js";
import { openFetchedPullRequest } from "../../support/pull-request.js";
import { branchRepo, scratch } from "../../support/repo.js";
import { json, ROOT } from "../../support/run.js";
import { LOOPBACK_ONLY, MINTED, startProxy, startSignIn } from "../../support/sign-in.js";
import { runWorkflow } from "../../support/workflow-runner.js";

const SECRET = "invented-0123456789";
const ANYONE = { admits: () => true, mints: MINTED };
const FEDERATION = { ANTHROPIC_FEDERATION_RULE_ID: "fdrl_1", ANTHROPIC_ORGANIZATION_ID: "org" };

function snippetUnder(heading) {
  const page = readFileSync(join(ROOT, "docs/ci.md"), "utf8");
  const [, yaml] = new RegExp(`## ${heading}\n.*?\`\`\`yaml\n(.*?)\`\`\``, "s").exec(page);
  return parse(yaml.replace(/\$\{\{ secrets\.\w+ \}\}/g, SECRET));
}

const project = (...more) => branchRepo({ "HARNESS.md": harness(rule("Read"), ...more) });
const check = (repo, args, env) => json(repo, args, { ...LOOPBACK_ONLY, ...env });

/** Runs a snippet of the docs. `addresses` lead it to loopback. */
function checkWith(heading, addresses, repo = project()) {
  const { with: { "anthropic-api-key": key, ...inputs } = {}, env } = snippetUnder(heading);
  const args = Object.entries(inputs).flatMap(([name, value]) => [`--${name}`, value]);
  return check(repo, args, { ANTHROPIC_API_KEY: key, ...env, ...addresses });
}

function fileWith(text) {
  const file = join(scratch(), "credential");
  writeFileSync(file, text);
  return file;
}

function expectPass(run, claude, request) {
  expect(run).toMatchObject({ results: [{ status: "PASS" }], problems: [], stderr: "" });
  expect(claude.requests).toMatchObject([request]);
}

describe("the docs' snippet for", () => {
  test("a workspace names it, and a gateway gets the key in both headers", async () => {
    const claude = await startClaude(undefined, ANYONE);
    const run = await checkWith("A key that needs a workspace", { ANTHROPIC_BASE_URL: claude.url });
    const headers = { "anthropic-workspace-id": "wrkspc_01", authorization: `Bearer ${SECRET}`, "x-api-key": SECRET };
    expectPass(run, claude, { headers });
  });

  test("federation exchanges the job's token, and reuses verdicts", async () => {
    const [claude, { env }, repo] = [await startClaude(undefined, ANYONE), await startSignIn(), project()];
    const run = () => checkWith("Identity federation", { ...env, ANTHROPIC_BASE_URL: claude.url }, repo);
    await run();
    expectPass(await run(), claude, { headers: { authorization: `Bearer ${MINTED}` } });
    expect(claude.exchanges).toMatchObject([
      { assertion: "jwt-for-https://api.anthropic.com", federation_rule_id: "fdrl_01", service_account_id: "svac_01" },
    ]);
  });

  test("a gateway sends its token and headers", async () => {
    const claude = await startClaude(undefined, ANYONE);
    const run = await checkWith("A gateway", { ANTHROPIC_BASE_URL: claude.url, ANTHROPIC_API_KEY: "" });
    expectPass(run, claude, { headers: { authorization: `Bearer ${SECRET}`, "x-team": "payments" } });
  });

  test("a proxy goes through it, and says so if it refuses", async () => {
    const claude = await startClaude(undefined, ANYONE);
    const [open, closed] = [await startProxy(claude.url), await startProxy()];
    const run = await checkWith("A proxy", { ANTHROPIC_BASE_URL: "http://claude.test", HTTP_PROXY: open.url });
    expectPass(run, claude, { headers: { host: "claude.test" } });
    const refused = await checkWith("A proxy", { ANTHROPIC_BASE_URL: "https://claude.test", HTTPS_PROXY: closed.url });
    expect(closed.tunnels).toEqual(["claude.test:443"]);
    expect(refused.results[0].reason).toContain("the proxy refused the connection (403)");
  });

  test("Bedrock assumes the role", async () => {
    const [claude, { env, exchanges }] = [await startClaude(undefined, ANYONE), await startSignIn()];
    expectPass(await checkWith("Amazon Bedrock", { ...env, ANTHROPIC_BEDROCK_BASE_URL: claude.url }), claude, {
      path: "/model/global.anthropic.claude-opus-5-5/invoke-with-response-stream",
      headers: { authorization: expect.stringMatching(/ASIAINVENTED.*us-east-1/), "x-amz-security-token": MINTED },
    });
    expect(exchanges).toMatchObject([{ WebIdentityToken: "jwt-for-sts.amazonaws.com" }]);
  });

  test("Vertex signs in through the pool", async () => {
    const [claude, { env, exchanges, googleUrl }] = [await startClaude(undefined, ANYONE), await startSignIn()];
    const pool = JSON.parse(snippetUnder("Google Vertex AI").env.GOOGLE_CREDENTIALS);
    const GOOGLE_CREDENTIALS = JSON.stringify({ ...pool, token_url: googleUrl });
    const addresses = { ...env, GOOGLE_CREDENTIALS, ANTHROPIC_VERTEX_BASE_URL: claude.url };
    expectPass(await checkWith("Google Vertex AI", addresses), claude, {
      path: "/projects/my-project/locations/global/publishers/anthropic/models/claude-opus-5-5:streamRawPredict",
      headers: { authorization: `Bearer ${MINTED}` },
    });
    expect(exchanges).toMatchObject([{ subject_token: `jwt-for-https:${pool.audience}` }]);
  });

  test("Foundry sends its key", async () => {
    const claude = await startClaude(undefined, ANYONE);
    const run = await checkWith("Microsoft Foundry", { ANTHROPIC_FOUNDRY_BASE_URL: claude.url });
    expectPass(run, claude, { headers: { "x-api-key": SECRET } });
  });

  test("the reusable workflow hands its variables to the review", async () => {
    const [claude, pr] = [
      await startClaude(undefined, ANYONE),
      await openFetchedPullRequest({ "HARNESS.md": harness(rule("Read")) }),
    ];
    const { with: inputs, secrets } = snippetUnder("The reusable workflow").jobs.enforce;
    inputs["review-env"] = inputs["review-env"].replace("https://llm.example.com", claude.url);
    secrets["review-secrets"] += "ANTHROPIC_API_KEY=\nANTHROPIC_CUSTOM_HEADERS=x-key: a=b";
    const { jobs } = await runWorkflow(".github/workflows/auto-enforcer.yml", pr, { inputs, secrets });
    expect(jobs.verdict.result).toBe("success");
    expect(claude.requests).toMatchObject([
      { headers: { authorization: `Bearer ${SECRET}`, "x-team": "payments", "x-key": "a=b" } },
    ]);
    expect(jobs.review.runs.map(({ stdout }) => stdout).join("")).toContain(`::add-mask::${SECRET}\n`);
  });
});

const VERTEX = { CLOUD_ML_REGION: "us-east5", ANTHROPIC_VERTEX_PROJECT_ID: "p" };
const AWS_KEYS = { AWS_REGION: "eu-west-1", AWS_ACCESS_KEY_ID: "AKIAINVENTED", AWS_SECRET_ACCESS_KEY: SECRET };

test.each([
  ["bedrock", "ANTHROPIC_BEDROCK_BASE_URL", { AWS_BEARER_TOKEN_BEDROCK: SECRET }, `Bearer ${SECRET}`],
  ["bedrock", "ANTHROPIC_BEDROCK_MANTLE_BASE_URL", AWS_KEYS, "eu-west-1/bedrock-mantle"],
  ["vertex", "ANTHROPIC_VERTEX_BASE_URL", { ...VERTEX, CLOUDSDK_AUTH_ACCESS_TOKEN: SECRET }, `Bearer ${SECRET}`],
  ["foundry", "ANTHROPIC_FOUNDRY_BASE_URL", { ANTHROPIC_FOUNDRY_AUTH_TOKEN: SECRET }, `Bearer ${SECRET}`],
])("%s at %s takes %j, and never the Claude API's key", async (provider, address, env, authorization) => {
  const claude = await startClaude(undefined, ANYONE);
  const run = await check(project(), ["--provider", provider], {
    ...env,
    [address]: claude.url,
    ANTHROPIC_API_KEY: API_KEY,
  });
  expectPass(run, claude, { headers: { authorization: expect.stringContaining(authorization) } });
  expect(JSON.stringify(claude.requests)).not.toContain(API_KEY);
});

test("Vertex takes a credential file, and does without structured output where a policy forbids it", async () => {
  const policy = apiError(
    400,
    undefined,
    "Organization Policy constraints/vertexai.allowedPartnerModelFeatures violated",
  );
  const fenced = {
    text: `Here it is.\n\`\`\`json\n${JSON.stringify(answerOf(pass(), [{ id: "read" }, { id: "too" }]))}\n\`\`\``,
  };
  const claude = await startClaude(({ body }) => (body.output_config ? policy : fenced), ANYONE);
  const credential = {
    type: "external_account",
    audience: "pool",
    subject_token_type: "urn:ietf:params:oauth:token-type:jwt",
    token_url: (await startSignIn()).googleUrl,
    credential_source: { file: fileWith("jwt") },
  };
  const env = {
    ...VERTEX,
    GOOGLE_APPLICATION_CREDENTIALS: fileWith(JSON.stringify(credential)),
    ANTHROPIC_VERTEX_BASE_URL: claude.url,
  };
  const run = await check(project(rule("Too")), ["--provider", "vertex"], env);
  expect(statuses(run)).toEqual({ Read: "PASS", Too: "PASS" });
  expect(run.problems).toEqual([]);
  expect(claude.requests).toHaveLength(2);
  expect(claude.requests[1].body.system).toContain('"verdict"');
});

test("a short-lived credential keeps no verdict without cache-key, and is masked", async () => {
  const [claude, folder] = [await startClaude(undefined, ANYONE), scratch()];
  const env = { ...FEDERATION, ANTHROPIC_IDENTITY_TOKEN_FILE: fileWith("from-file\n"), ANTHROPIC_BASE_URL: claude.url };
  const run = () => check(project(), ["--cache-dir", folder], env);
  expect(statuses(await run())).toEqual({ Read: "PASS" });
  expect(readdirSync(folder)).toEqual([]);
  expect(claude.exchanges[0].assertion).toBe("from-file");
  claude.reply = () => apiError(400, "invalid_request_error", `Not ${MINTED}`);
  expect((await run()).results[0].reason).toContain("Not ***");
});

test("a federation rule that refuses the token stops the review after one exchange", async () => {
  const claude = await startClaude();
  const env = { ...FEDERATION, ANTHROPIC_IDENTITY_TOKEN: SECRET, ANTHROPIC_BASE_URL: claude.url };
  const run = await check(project(rule("Too")), [], env);
  expect(claude.exchanges).toHaveLength(1);
  expect(run).toMatchObject({ code: 0, problems: [{ message: expect.stringContaining("signing in failed") }] });
});

test("commands lose a cloud's credentials only to the provider, and reports mask them", async () => {
  const repo = branchRepo({ "HARNESS.md": harness(command("Sees", 'echo "[$AWS_SECRET_ACCESS_KEY]"; false')) });
  const printed = async (...args) => JSON.stringify((await check(repo, args, AWS_KEYS)).results);
  expect(await printed()).toContain(`[${SECRET}]`);
  expect(await printed("--provider", "bedrock")).toContain('"[]');
  expect(await printed("--provider", "bedrock", "--pass-env", "AWS_SECRET_ACCESS_KEY")).toContain("[***]");
});
