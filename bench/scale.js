import { startClaude } from "../test/support/claude.js";
import { command, harness, rule } from "../test/support/harness.js";
import { branchRepo, scratch } from "../test/support/repo.js";
import { measureCheck, median, sourceFiles } from "./measure.js";

/** Distinct commands on their own Paths, five agent rules, and an edit to the harness so that it is compared. */
async function measureAt(constraints, files) {
  const commands = Array.from({ length: constraints - 5 }, (_, id) =>
    command(`Check ${id}`, `true ${id}`, { Paths: `\`src/module${id % 50}/**\`, \`!**/skip${id}.js\`` }),
  );
  const text = harness(...commands, ...["A", "B", "C", "D", "E"].map((name) => rule(name)));
  const repo = branchRepo({ "HARNESS.md": text }, { "HARNESS.md": `${text}\n## Notes\n`, ...sourceFiles(files, 5) });
  const claude = await startClaude(undefined, { keepsBodies: false });
  const runs = [];
  for (let round = 0; round < 3; round++)
    runs.push(await measureCheck(repo, ["--cache-dir", scratch(), "--max-cost", "100"], claude.env));
  if (runs[0].report.results.some(({ status }) => status !== "PASS"))
    throw new Error("Not every constraint was checked.");
  const middle = (key) => median(runs.map((run) => run[key]));
  return { seconds: middle("seconds"), megabytes: middle("megabytes"), gitProcesses: middle("gitProcesses") };
}

async function measureOutput(lines) {
  const repo = branchRepo({ "HARNESS.md": harness(command("Loud", `yes ${"x".repeat(99)} | head -n ${lines}`)) });
  return (await measureCheck(repo)).megabytes;
}

export async function* scale() {
  const [usual, tenfold] = [await measureAt(50, 300), await measureAt(500, 3000)];
  const work = "50 constraints and 300 files, to 500 and 3,000";
  for (const [name, key, unit, digits] of [
    ["time", "seconds", "s", 1],
    ["memory", "megabytes", "MB", 0],
  ]) {
    const ratio = tenfold[key] / usual[key];
    yield [
      `${work}: ${name}`,
      `${ratio.toFixed(1)}x (${usual[key].toFixed(digits)} to ${tenfold[key].toFixed(digits)} ${unit})`,
      "at most 10x",
      ratio <= 10,
    ];
  }
  yield [
    `${work}: git processes`,
    `${usual.gitProcesses} to ${tenfold.gitProcesses}`,
    "no more",
    tenfold.gitProcesses <= usual.gitProcesses,
  ];
  const [some, much] = [await measureOutput(400_000), await measureOutput(4_000_000)];
  yield [
    "A command that prints 40 MB, to 400 MB: memory",
    `${some.toFixed(0)} to ${much.toFixed(0)} MB`,
    "under 1.5x",
    much < some * 1.5,
  ];
}
