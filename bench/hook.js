import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { command, harness } from "../test/support/harness.js";
import { branchRepo, scratch } from "../test/support/repo.js";
import { CLI } from "../test/support/run.js";
import { median } from "./measure.js";

const ROUNDS = 21;
const EDITS = { "change.txt": "edited\n", "new.txt": "untracked\n" };

export async function* hook() {
  const ran = join(scratch(), "ran");
  const project = (tool) => branchRepo({ "HARNESS.md": harness(command("Trivial", `touch '${ran}'; ${tool}`)) });
  const repos = {
    "all committed": project("true"),
    "uncommitted work": project("true").write(EDITS),
    "uncommitted work that fails": project("echo change.txt:1: a fault; false").write(EDITS),
  };
  const env = { PATH: process.env.PATH, HOME: scratch() };
  function timeOf(args, cwd, session) {
    const input = JSON.stringify({ session_id: session, hook_event_name: "Stop", cwd });
    const started = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, input, encoding: "utf8" });
    if (status !== 0 || stderr) throw new Error(`${args.join(" ")} failed: ${stderr}`);
    return { ms: performance.now() - started, isBlocked: stdout.includes('"block"') };
  }
  for (const { dir } of Object.values(repos)) timeOf([CLI, "hook"], dir, "first");
  rmSync(ran);

  const bare = [];
  const times = Object.fromEntries(Object.keys(repos).map((name) => [name, []]));
  // They take turns, so that a busy moment slows them all alike.
  for (let round = 0; round < ROUNDS; round++) {
    bare.push(timeOf(["-e", "0"], env.HOME).ms);
    for (const [name, { dir }] of Object.entries(repos)) {
      const { ms, isBlocked } = timeOf([CLI, "hook"], dir, `round ${round}`);
      if (isBlocked !== name.endsWith("fails") || existsSync(ran)) throw new Error(`${name}: the verdict was not kept`);
      times[name].push(ms);
    }
  }
  for (const name of Object.keys(repos)) {
    const ratio = median(times[name]) / median(bare);
    yield [
      `A turn that changed nothing: ${name}`,
      `${ratio.toFixed(1)}x node -e 0 (${median(times[name]).toFixed(0)} ms against ${median(bare).toFixed(0)} ms)`,
      "at most 4x",
      ratio <= 4,
    ];
  }
}
