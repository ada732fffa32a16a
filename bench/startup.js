import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { command, harness } from "../test/support/harness.js";
import { branchRepo, scratch } from "../test/support/repo.js";
import { CLI } from "../test/support/run.js";
import { median } from "./measure.js";

const ROUNDS = 21;
const PEERS = ["danger@14.0.7", "lefthook@2.2.4"];

export async function* startup() {
  const peers = scratch();
  execFileSync("npm", ["install", "--prefix", peers, "--ignore-scripts", "--silent", ...PEERS], { stdio: "inherit" });
  const repo = branchRepo({
    "HARNESS.md": harness(command("Trivial", "true")),
    "failing.md": harness(command("Trivial", "echo change.txt:1: a fault; false")),
    "dangerfile.js": 'require("child_process").execSync("true");\n',
    "lefthook.yml": "no_auto_install: true\ncheck:\n  commands:\n    trivial:\n      run: 'true'\n",
  });
  const programs = {
    "node -e 0": [process.execPath, "-e", "0"],
    "auto-enforcer": [process.execPath, CLI],
    "auto-enforcer, failing": [process.execPath, CLI, "--harness", "failing.md"],
    "danger local": [process.execPath, join(peers, "node_modules/.bin/danger"), "local", "--base", "main"],
    "lefthook run": [
      join(peers, `node_modules/lefthook-${process.platform}-${process.arch}/bin/lefthook`),
      "run",
      "check",
    ],
  };
  const times = Object.fromEntries(Object.keys(programs).map((name) => [name, []]));
  const env = { PATH: process.env.PATH, HOME: scratch() };
  // They take turns, so that a busy moment slows them all alike.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, [program, ...args]] of Object.entries(programs)) {
      const started = performance.now();
      const { status, stderr, error } = spawnSync(program, args, { cwd: repo.dir, env });
      if (status !== (name.endsWith("failing") ? 1 : 0)) throw new Error(`${name} failed: ${error ?? stderr}`);
      times[name].push(performance.now() - started);
    }
  }
  const bare = median(times["node -e 0"]);
  for (const name of Object.keys(programs).slice(1)) {
    const ratio = median(times[name]) / bare;
    const isOurs = name.startsWith("auto-enforcer");
    yield [
      `One trivial command: ${name}`,
      `${ratio.toFixed(1)}x node -e 0 (${median(times[name]).toFixed(0)} ms against ${bare.toFixed(0)} ms)`,
      isOurs ? "at most 6x" : "",
      !isOurs || ratio <= 6,
    ];
  }
}
