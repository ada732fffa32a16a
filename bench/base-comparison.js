import { command, harness } from "../test/support/harness.js";
import { branchRepo, numberedLines, scratch } from "../test/support/repo.js";
import { measureCheck, median } from "./measure.js";

const TOOL_SECONDS = 10;
const [FILES, FAULTS_EACH] = [500, 100];

async function* manyFindings() {
  const old = Object.fromEntries(
    Array.from({ length: FILES }, (_, id) => [`src/file${id}.js`, numberedLines(FAULTS_EACH, `var old${id}`)]),
  );
  const tool = `sleep ${TOOL_SECONDS}; ! grep -rn var src`;
  function measure(...constraints) {
    const edit = { "src/file0.js": `var fresh\n${old["src/file0.js"]}` };
    return measureCheck(branchRepo({ "HARNESS.md": harness(...constraints), ...old }, edit), [
      "--cache-dir",
      scratch(),
    ]);
  }
  const twice = await measure(command("Lint", tool), command("Lint again", `true; ${tool}`));
  const { seconds, report } = await measure(command("Lint", tool, { Blocks: "new" }));
  const [{ oldFindings, findings }] = report.results;
  const over = (other) => `${((seconds / other - 1) * 100).toFixed(1)}%`;
  yield [
    "Comparing 50,000 findings of a 10 s tool",
    `${over(twice.seconds)} over two runs not compared (${seconds.toFixed(1)} s against ${twice.seconds.toFixed(1)} s); ${over(2 * TOOL_SECONDS)} over the tool's own 20 s`,
    "under 5% over two runs",
    seconds / twice.seconds < 1.05 && oldFindings === FILES * FAULTS_EACH && findings.length === 1,
  ];
}

/** The same script, once as a checker file and once as text that leads to no file. */
async function* untouchedChecker() {
  const files = { "check.sh": "true\n" };
  const repos = ["sh check.sh", "sh < check.sh"].map((tool) =>
    branchRepo({ ...files, "HARNESS.md": harness(command("Check", tool)) }),
  );
  const runs = [[], []];
  for (let round = 0; round < 15; round++)
    for (const [index, repo] of repos.entries()) runs[index].push(await measureCheck(repo));
  const [known, unknown] = runs.map((some) => ({
    ms: median(some.map(({ seconds }) => seconds * 1000)),
    git: some[0].gitProcesses,
  }));
  yield [
    "A change that touches no checker file",
    `${known.git} git processes against ${unknown.git}, ${known.ms.toFixed(0)} ms against ${unknown.ms.toFixed(0)} ms`,
    "no more processes",
    known.git <= unknown.git,
  ];
}

export async function* comparison() {
  yield* manyFindings();
  yield* untouchedChecker();
}
