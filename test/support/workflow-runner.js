import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { data, Evaluator, Lexer, Parser } from "@actions/expressions";
import { convertWorkflowTemplate, NoOperationTraceWriter, parseWorkflow } from "@actions/workflow-parser";
import picomatch from "picomatch";
import { parse } from "yaml";
import { TOKEN } from "./github.js";
import { scratch } from "./repo.js";
import { ACTION, action, ROOT, start } from "./run.js";

const readYaml = (file) => parse(readFileSync(join(ROOT, file), "utf8"));

/** Evaluates with GitHub's own expression engine. `status` is the job's for a step, and the run's for a job. */
function evaluate(source, contexts, status = "success") {
  const answers = {
    always: true,
    cancelled: status === "cancelled",
    failure: status === "failure",
    success: status === "success",
  };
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
  return String(value).replace(/\$\{\{(.*?)\}\}/gs, (_, source) => evaluate(source, contexts));
}

function expandAll(values, contexts) {
  return Object.fromEntries(Object.entries(values ?? {}).map(([name, value]) => [name, expand(value, contexts)]));
}

function isDue(condition, contexts, status) {
  const source = (condition ?? "true").replace(/^\$\{\{|\}\}$/g, "");
  const readsStatus = /\b(always|cancelled|failure|success)\(/.test(source);
  return evaluate(readsStatus ? source : `success() && (${source})`, contexts, status) === "true";
}

/** Whether a step is our action. "$/" is a folder of this repository, which the runner fetches by itself. */
export function isOurAction(uses = "") {
  if (!uses.startsWith("$/")) return uses.startsWith("OWNER/auto-enforcer@");
  const folder = uses.slice(2);
  return join(folder, readYaml(join(folder, "action.yml")).runs.main) === join(ACTION.runs.main);
}

/** What steps have written to GITHUB_ENV or GITHUB_OUTPUT, in either of its forms. */
function variablesIn(file) {
  const entries = readFileSync(file, "utf8").matchAll(/^(\w+)(?:=(.*)|<<(.+)\n([\s\S]*?)\n\3)$/gm);
  return Object.fromEntries([...entries].map(([, name, line, , lines]) => [name, line ?? lines]));
}

/** Stand-ins for GitHub's own actions. Ours is the real bundle. */
async function runStep({ uses, run, ...step }, contexts, world) {
  const { pr, claude, eventName, payload, artifacts, caches, workspace, envFile } = world;
  const inputs = expandAll(step.with, contexts);
  if (run) {
    const outputFile = join(scratch(), "outputs");
    writeFileSync(outputFile, "");
    const ended = await start("bash", ["-e", "-c", expand(run, contexts)], {
      cwd: join(workspace, expand(step["working-directory"] ?? "", contexts)),
      env: { GITHUB_ENV: envFile, GITHUB_OUTPUT: outputFile, ...expandAll(step.env, contexts) },
    });
    return { ...ended, outputs: variablesIn(outputFile) };
  }
  if (inputs.key?.includes(",") || /[/\\:*?"<>|]/.test(inputs.name ?? "")) return { code: 1 };
  const path = resolve(workspace, inputs.path ?? "");
  const name = uses.split("@")[0];
  if (name === "actions/checkout") {
    // Every repository here is private, and a job's token opens only its own.
    if (inputs.repository) return { code: 1 };
    pr.checkout({
      dir: path,
      depth: pr.depth,
      ref: eventName === "pull_request" ? undefined : "main",
      persistsCredentials: inputs["persist-credentials"] !== "false",
    });
  } else if (name === "actions/upload-artifact") {
    if (existsSync(inputs.path)) artifacts.set(inputs.name, inputs.path);
  } else if (name === "actions/download-artifact") {
    for (const [artifact, file] of artifacts)
      if (picomatch.isMatch(artifact, inputs.pattern)) cpSync(file, join(inputs.path, artifact, basename(file)));
  } else if (name === "actions/cache" || name === "actions/cache/restore") {
    const newestUnder = (prefix) => [...caches].findLast(([key]) => key.startsWith(prefix))?.[1];
    const kept = inputs["restore-keys"].trim().split("\n").map(newestUnder).find(Boolean);
    if (kept && existsSync(kept)) cpSync(kept, path, { recursive: true });
    if (name === "actions/cache") world.afterSuccess.push(() => caches.set(inputs.key, path));
  } else if (name === "actions/cache/save") {
    caches.set(inputs.key, path);
  } else if (isOurAction(uses)) {
    return action({
      workspace,
      github: pr.github,
      eventName,
      payload,
      inputs,
      env: { ...(claude && { ANTHROPIC_BASE_URL: claude.url }), ...variablesIn(envFile) },
    });
  } else if (!name.startsWith("actions/setup-")) {
    throw new Error(`No stand-in for ${uses}`);
  }
  return { code: 0 };
}

/** A job that `isCancelled` is stopped as it reaches our action. Its later steps run if their conditions say so. */
async function runJob(job, shared, world, isCancelled) {
  const [workspace, temp] = [scratch(), scratch()];
  const contexts = { ...shared, steps: {}, runner: { temp } };
  const envFile = join(temp, "variables");
  writeFileSync(envFile, "");
  const afterSuccess = [];
  const runs = [];
  let status = "success";
  for (const step of job.steps) {
    if (isCancelled && isOurAction(step.uses)) status = "cancelled";
    if (!isDue(step.if, contexts, status)) continue;
    const run = await runStep(step, contexts, { ...world, workspace, envFile, afterSuccess });
    runs.push(run);
    if (step.id) contexts.steps[step.id] = { outputs: run.outputs };
    if (run.code !== 0 && status === "success") status = "failure";
  }
  if (status === "success") for (const save of afterSuccess) save();
  return { result: status, outputs: expandAll(job.outputs, contexts), runs };
}

/** What a job's own `if` sees. Its steps start afresh, from success. */
function statusBefore(needs) {
  const results = Object.values(needs).map(({ result }) => result);
  return ["cancelled", "failure", "skipped"].find((result) => results.includes(result)) ?? "success";
}

/**
 * Runs a workflow's jobs and steps in order, each job on a machine of its own. The jobs in `cancelled` are at work
 * when the run is cancelled. Those in `lost` fail, and never report.
 */
export async function runWorkflow(file, pr, { inputs = {}, secrets = {}, lost = [], cancelled = [], ...options } = {}) {
  const workflow = readYaml(file);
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
    const shared = { github, inputs: { ...Object.fromEntries(defaults), ...inputs }, secrets, needs };
    if (lost.includes(id) || !isDue(job.if, shared, statusBefore(needs))) {
      jobs[id] = { result: lost.includes(id) ? "failure" : "skipped" };
      continue;
    }
    const shards = job.strategy?.matrix.shard ?? [0];
    const legs = [];
    for (const shard of shards) {
      const contexts = { ...shared, matrix: { shard }, strategy: { "job-total": shards.length } };
      legs.push(await runJob(job, contexts, world, cancelled.includes(id)));
    }
    jobs[id] = legs.find(({ result }) => result !== "success") ?? legs[0];
  }
  return { jobs, artifacts: world.artifacts, caches: world.caches };
}

/** What becomes of runs that start one after another, before any has ended. Each is given as its `github` context. */
export function admitRuns(concurrency, contexts) {
  const runs = [];
  for (const github of contexts) {
    const { group, queue, "cancel-in-progress": cancels } = expandAll(concurrency, { github });
    const rivals = runs.filter((run) => run.group === group && run.state !== "cancelled");
    // Without a queue, a group has room for one waiting run, whatever cancel-in-progress says.
    for (const rival of rivals)
      if (rival.state === "running" ? cancels === "true" : queue !== "max") rival.state = "cancelled";
    runs.push({ group, state: rivals.some(({ state }) => state === "running") ? "waiting" : "running" });
  }
  return runs.map(({ state }) => state);
}

/** What GitHub's own parser has against a workflow. */
export async function workflowErrors(content) {
  const { context, value } = parseWorkflow({ name: "workflow.yml", content }, new NoOperationTraceWriter());
  if (value) await convertWorkflowTemplate(context, value);
  return context.errors.getErrors().map(({ message }) => message);
}
