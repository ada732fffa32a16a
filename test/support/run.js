import { spawn } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { TOKEN } from "./github.js";
import { bareEnv, scratch } from "./repo.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli.js");
export const ACTION = parse(readFileSync(join(ROOT, "action.yml"), "utf8"));
export const SHORT_RUN = join(ROOT, "test/support/short-run.cjs");

/** With no shell between, which could drop the variables that have a hyphen in their name. */
export function start(program, args, { cwd, env }) {
  const child = spawn(program, args, { cwd, env: { ...bareEnv(), ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise((resolve, reject) =>
    child.on("error", reject).on("close", (code) => resolve({ code, ...output })),
  );
  return Object.assign(ended, { child, output });
}

function startBundle(args, { cwd, env }) {
  return start(process.execPath, [SHORT_RUN, ...args], { cwd, env });
}

export function cli(repo, args = [], env = {}) {
  return startBundle([CLI, ...args], { cwd: repo.dir, env });
}

/** Runs a command with `--format json`. */
export async function json(repo, args = [], env = {}) {
  const run = await cli(repo, [...args, "--format", "json"], env);
  if (!run.stdout) throw new Error(`No JSON was printed. ${run.stderr}`);
  return { ...run, ...JSON.parse(run.stdout) };
}

/** The workflow commands that a runner would obey in a log. */
export function workflowCommands(log) {
  return log.split(/\r\n|\r|\n/).flatMap((line) => {
    const [, name, properties = "", message] =
      /^\s*::([\w-]+)(?: (.*?))?::(.*)$/.exec(line) ?? /##\[([\w-]+)()[^\]]*\](.*)/.exec(line) ?? [];
    return name
      ? [
          {
            name,
            message,
            ...Object.fromEntries(
              properties
                .split(",")
                .filter(Boolean)
                .map((pair) => pair.split("=")),
            ),
          },
        ]
      : [];
  });
}

/** Starts the bundle as a runner does, with action.yml's defaults. */
export async function action({ workspace, github, claude, eventName, payload, inputs = {}, env = {}, onStart }) {
  const temp = scratch();
  const files = Object.fromEntries(
    ["GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH", "GITHUB_STEP_SUMMARY", "GITHUB_EVENT_PATH"].map((name) => [
      name,
      join(temp, name),
    ]),
  );
  for (const [name, path] of Object.entries(files))
    writeFileSync(path, name === "GITHUB_EVENT_PATH" ? JSON.stringify(payload) : "");
  const unknown = Object.keys(inputs).filter((name) => !ACTION.inputs[name]);
  if (unknown.length > 0) throw new Error(`action.yml has no input ${unknown}`);
  const given = { "github-token": TOKEN, "anthropic-api-key": claude?.env.ANTHROPIC_API_KEY, ...inputs };
  const variables = Object.entries(ACTION.inputs).map(([name, input]) => [
    `INPUT_${name.toUpperCase()}`,
    String(given[name] ?? input.default ?? ""),
  ]);
  const running = startBundle([join(ROOT, ACTION.runs.main)], {
    cwd: workspace,
    env: {
      ...Object.fromEntries(variables),
      ...files,
      GITHUB_ACTIONS: "true",
      GITHUB_EVENT_NAME: eventName,
      GITHUB_REPOSITORY: "acme/shop",
      GITHUB_WORKSPACE: workspace,
      GITHUB_RUN_ID: "42",
      GITHUB_SERVER_URL: github.url,
      GITHUB_API_URL: github.url,
      GITHUB_GRAPHQL_URL: `${github.url}/graphql`,
      // Even a test that means to send nothing has only a loopback server to send it to.
      ANTHROPIC_BASE_URL: (claude ?? github).url,
      ACTIONS_RUNTIME_TOKEN: "runtime-token-0123456789",
      RUNNER_TEMP: temp,
      ...env,
    },
  });
  await onStart?.(running);
  const run = await running;
  const read = (name) => readFileSync(files[name], "utf8").replaceAll("\r\n", "\n");
  const outputs = Object.fromEntries(
    [...read("GITHUB_OUTPUT").matchAll(/^(.+)<<(.+)\n([\s\S]*?)\n\2$/gm)].map(([, name, , value]) => [name, value]),
  );
  const reportFile =
    outputs["report-file"] &&
    join(/^([A-Z]:)?[\\/]/.test(outputs["report-file"]) ? "" : workspace, outputs["report-file"]);
  if (!reportFile) throw new Error(`The action set no outputs.\n${run.stdout}\n${run.stderr}`);
  const report = existsSync(reportFile) ? JSON.parse(readFileSync(reportFile, "utf8")) : undefined;
  return {
    ...run,
    ...report,
    report,
    outputs,
    summary: read("GITHUB_STEP_SUMMARY"),
    read,
    commands: workflowCommands(`${run.stdout}\n${run.stderr}`),
  };
}
