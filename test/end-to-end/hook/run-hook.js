import { spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { bareEnv, scratch } from "../../support/repo.js";
import { CLI, SHORT_RUN } from "../../support/run.js";

/** Runs the hook from outside the project, so that only its input can say where that is. */
export async function runHook(repo, { input, session = "one", fields = {}, args = [], env = {} } = {}) {
  const child = spawn(process.execPath, [SHORT_RUN, CLI, "hook", ...args], {
    cwd: bareEnv().HOME,
    env: { ...bareEnv(), ...env },
  });
  child.stdin.end(input ?? JSON.stringify({ session_id: session, hook_event_name: "Stop", cwd: repo.dir, ...fields }));
  const ended = new Promise((resolve) => child.on("close", resolve));
  const [stdout, stderr, code] = await Promise.all([text(child.stdout), text(child.stderr), ended]);
  expect(code).toBe(0);
  return stdout ? JSON.parse(stdout) : { ...(stderr && { stderr }) };
}

/** `note(name)` is a command that leaves a trace, and `take()` gives the traces since it was last called. */
export function runLog() {
  const path = join(scratch(), "runs").replaceAll("\\", "/");
  writeFileSync(path, "");
  function take() {
    const names = readFileSync(path, "utf8").split("\n").filter(Boolean);
    writeFileSync(path, "");
    return names;
  }
  return { note: (name) => `echo ${name} >> '${path}'`, take };
}
