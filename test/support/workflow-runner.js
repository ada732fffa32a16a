import { cpSync, existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { data, Evaluator, Lexer, Parser } from "@actions/expressions";
import { convertWorkflowTemplate, NoOperationTraceWriter, parseWorkflow } from "@actions/workflow-parser";
import picomatch from "picomatch";
import { parse } from "yaml";
import { TOKEN } from "./github.js";
import { scratch } from "./repo.js";
import { action, ROOT, start } from "./run.js";

/** Evaluates with GitHub's own expression engine. */
function evaluate(source, contexts, hasFailed) {
  const answers = { always: true, cancelled: false, failure: hasFailed, success: !hasFailed };
  const functions = Object.entries(answers).map(([name, value]) => ({
    name,
    minArgs: 0,
    maxArgs: 0,
    call: () => new data.BooleanData(value),
  }));
  const tree = new Parser(new Lexer(source).lex().tokens, Object.keys(contexts), functions).parse();
  const known = JSON.parse(JSON.stringify(contexts), data.reviver);
  return new Evaluator(tree, known, new Map(functions.map((each) => [each.name, each]))).evaluate().coerceString();
}

function expand(value, contexts) {
  return String(value).replace(/\$\{\{(.*?)\}\}/gs, (_, source) => evaluate(source, contexts, false));
}

function expandAll(values, contexts) {
  return Object.fromEntries(Object.entries(values ?? {}).map(([name, value]) => [name, expand(value, contexts)]));
}

function isDue(condition, contexts, hasFailed) {
  const source = (condition ?? "true").replace(/^\$\{\{|\}\}$/g, "");
  return (
    evaluate(
      /\b(always|cancelled|failure)\(/.test(source) ? source : `success() && (${source})`,
      contexts,
      hasFailed,
    ) === "true"
  );
}

/** Stand-ins for GitHub's own actions. Ours is the real bundle. */
async function runStep({ uses, run, ...step }, contexts, world) {
  const { pr, claude, eventName, payload, artifacts, caches, workspace } = world;
  const inputs = expandAll(step.with, contexts);
  if (run)
    return start("bash", ["-e", "-c", expand(run, contexts)], {
      cwd: join(workspace, expand(step["working-directory"] ?? "", contexts)),
      env: expandAll(step.env, contexts),
    });
  const name = uses.split("@")[0];
  if (name === "actions/checkout") {
    const dir = join(workspace, inputs.path ?? "");
    if (inputs.repository) cpSync(join(ROOT, "action.yml"), join(dir, "action.yml"));
    else
      pr.checkout({
        dir,
        ref: eventName === "pull_request" ? undefined : "main",
        persistsCredentials: inputs["persist-credentials"] !== "false",
      });
  } else if (name === "actions/upload-artifact") {
    if (existsSync(inputs.path)) artifacts.set(inputs.name, inputs.path);
  } else if (name === "actions/download-artifact") {
    for (const [artifact, file] of artifacts)
      if (picomatch.isMatch(artifact, inputs.pattern)) cpSync(file, join(inputs.path, artifact, basename(file)));
  } else if (name === "actions/cache") {
    const kept = [...caches].findLast(([key]) => key.startsWith(inputs["restore-keys"]))?.[1];
    if (kept && existsSync(kept)) cpSync(kept, inputs.path, { recursive: true });
    world.afterSuccess.push(() => caches.set(inputs.key, inputs.path));
  } else if (name === "actions/cache/save") {
    caches.set(inputs.key, inputs.path);
  } else if (
    name === "OWNER/auto-enforcer" ||
    (name.startsWith("./") && existsSync(join(workspace, name, "action.yml")))
  ) {
    return action({
      workspace,
      github: pr.github,
      eventName,
      payload,
      inputs,
      env: claude ? { ANTHROPIC_BASE_URL: claude.url } : {},
    });
  } else if (!name.startsWith("actions/setup-")) {
    throw new Error(`No stand-in for ${uses}`);
  }
  return { code: 0 };
}

async function runJob(job, shared, world) {
  const [workspace, temp] = [scratch(), scratch()];
  const contexts = { ...shared, steps: {}, runner: { temp } };
  const afterSuccess = [];
  const runs = [];
  for (const step of job.steps) {
    if (
      !isDue(
        step.if,
        contexts,
        runs.some(({ code }) => code !== 0),
      )
    )
      continue;
    runs.push(await runStep(step, contexts, { ...world, workspace, afterSuccess }));
    if (step.id) contexts.steps[step.id] = { outputs: runs.at(-1).outputs };
  }
  const hasFailed = runs.some(({ code }) => code !== 0);
  if (!hasFailed) for (const save of afterSuccess) save();
  return { result: hasFailed ? "failure" : "success", outputs: expandAll(job.outputs, contexts), runs };
}

/** Runs a workflow's jobs and steps in order, each job on a machine of its own. A job named in `lost` never reports. */
export async function runWorkflow(file, pr, { inputs = {}, secrets = {}, lost = [], ...options } = {}) {
  const workflow = parse(readFileSync(join(ROOT, file), "utf8"));
  const world = {
    pr,
    eventName: "pull_request",
    payload: pr.payload(),
    artifacts: new Map(),
    caches: new Map(),
    ...options,
  };
  const defaults = Object.entries(workflow.on.workflow_call?.inputs ?? {}).map(([name, input]) => [
    name,
    input.default ?? "",
  ]);
  const jobs = {};
  const github = {
    event: world.payload,
    repository: "acme/shop",
    token: TOKEN,
    run_id: world.caches.size + 1,
    run_attempt: 1,
  };
  for (const [id, job] of Object.entries(workflow.jobs)) {
    const needs = Object.fromEntries((job.needs ?? []).map((need) => [need, { result: jobs[need].result }]));
    const shared = {
      github,
      inputs: { ...Object.fromEntries(defaults), ...inputs },
      secrets,
      needs,
      job: { workflow_repository: "tools/auto-enforcer", workflow_sha: "0" },
    };
    const hasFailed = Object.values(needs).some(({ result }) => result !== "success");
    if (lost.includes(id) || !isDue(job.if, shared, hasFailed)) {
      jobs[id] = { result: lost.includes(id) ? "cancelled" : "skipped" };
      continue;
    }
    const shards = job.strategy?.matrix.shard ?? [0];
    const legs = [];
    for (const shard of shards)
      legs.push(await runJob(job, { ...shared, matrix: { shard }, strategy: { "job-total": shards.length } }, world));
    jobs[id] = legs.find(({ result }) => result === "failure") ?? legs[0];
  }
  return { jobs, artifacts: world.artifacts, caches: world.caches };
}

/** What GitHub's own parser has against a workflow. */
export async function workflowErrors(content) {
  const { context, value } = parseWorkflow({ name: "workflow.yml", content }, new NoOperationTraceWriter());
  if (value) await convertWorkflowTemplate(context, value);
  return context.errors.getErrors().map(({ message }) => message);
}
