import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { command, harness } from "../test/support/harness.js";
import { emptyRepo, scratch } from "../test/support/repo.js";
import { CLI, start } from "../test/support/run.js";
import { measureCheck, median, sourceFiles, timed } from "./measure.js";

/** The harness and its script are not committed, so each commit needs them laid over it. The tool takes no time. */
function history(files, commits) {
  const repo = emptyRepo();
  repo.commit(sourceFiles(files, 20));
  for (let id = 0; id < commits; id++)
    repo.commit({ [`src/new${id % 20}.js`]: `export const id = ${id};${id % 5 === 0 ? " // TODO" : ""}\n` });
  return repo.write({
    "HARNESS.md": harness(command("No TODO", "sh check.sh", { Paths: "`src/**`" })),
    "check.sh": '! xargs -0 grep -Hn TODO < "$HARNESS_CHANGED_FILES"\n',
  });
}

async function measureReplay(repo, last) {
  const memoryFile = join(scratch(), "memory");
  const hook = `import { writeFileSync } from "node:fs"; process.on("exit", () => writeFileSync(${JSON.stringify(memoryFile)}, String(process.resourceUsage().maxRSS)));`;
  const args = ["--import", `data:text/javascript,${encodeURIComponent(hook)}`, CLI, "replay", "--format", "json"];
  const { seconds, value } = await timed(() => start(process.execPath, [...args, `--last=${last}`], { cwd: repo.dir }));
  if (value.code !== 0) throw new Error(value.stderr);
  const [{ checked, fired }] = JSON.parse(value.stdout).constraints;
  if (checked !== last || fired !== last / 5) throw new Error(`The replay went wrong: ${value.stdout}`);
  return { seconds, megabytes: Number(readFileSync(memoryFile, "utf8")) / 1024 };
}

/** The same check of one old commit. That commit has no script, so the Tool holds its text. */
async function separateRun(repo, back) {
  const tool = repo.read("check.sh").trim();
  const file = join(scratch(), "HARNESS.md");
  writeFileSync(file, harness(command("No TODO", tool, { Paths: "`src/**`" })));
  return (await measureCheck(repo, ["--harness", file, "--head", `main~${back}`, "--base", `main~${back + 1}`]))
    .seconds;
}

export async function* replay() {
  const repo = history(1000, 200);
  const rounds = [];
  for (let round = 0; round < 5; round++)
    rounds.push({ separate: await separateRun(repo, round), ...(await measureReplay(repo, 20)) });
  const [separate, seconds, few] = ["separate", "seconds", "megabytes"].map((key) =>
    median(rounds.map((round) => round[key])),
  );
  const share = seconds / 20 / separate;
  yield [
    "A replay of 20 commits of 1,000 files: each commit",
    `${(share * 100).toFixed(0)}% of a separate run (${(seconds * 50).toFixed(0)} ms against ${(separate * 1000).toFixed(0)} ms)`,
    "at most 50%",
    share <= 0.5,
  ];
  const many = (await measureReplay(repo, 200)).megabytes;
  yield [
    "A replay of 200 commits: peak memory",
    `${many.toFixed(0)} MB, against ${few.toFixed(0)} MB for 20`,
    "at most 20% more",
    many <= few * 1.2,
  ];
}
