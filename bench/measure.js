import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "../test/support/repo.js";
import { CLI, start } from "../test/support/run.js";

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export async function timed(work) {
  const started = performance.now();
  const value = await work();
  return { value, seconds: (performance.now() - started) / 1000 };
}

/** One run of the bundle, with its time, its peak memory and the git processes that it started. */
export async function measureCheck(repo, args = [], env = {}) {
  const folder = scratch();
  const [memoryFile, traceFile, reportFile] = ["memory", "trace", "report.json"].map((name) => join(folder, name));
  const hook = `import { writeFileSync } from "node:fs"; process.on("exit", () => writeFileSync(${JSON.stringify(memoryFile)}, String(process.resourceUsage().maxRSS)));`;
  const command = [
    "--import",
    `data:text/javascript,${encodeURIComponent(hook)}`,
    CLI,
    "--report-file",
    reportFile,
    ...args,
  ];
  const { seconds, value } = await timed(() =>
    start(process.execPath, command, { cwd: repo.dir, env: { ...env, GIT_TRACE: traceFile } }),
  );
  if (value.code === 2) throw new Error(value.stderr);
  return {
    seconds,
    megabytes: Number(readFileSync(memoryFile, "utf8")) / 1024,
    gitProcesses: existsSync(traceFile) ? readFileSync(traceFile, "utf8").split("built-in: git").length - 1 : 0,
    report: JSON.parse(readFileSync(reportFile, "utf8")),
  };
}

/** Source files of distinct lines, about 60 bytes each. */
export function sourceFiles(total, linesEach, lineOf = (text) => text) {
  const file = (id) =>
    Array.from(
      { length: linesEach },
      (_, line) => `${lineOf(`export const value_${id}_${line} = compute(input, ${line}, "label");`, line)}\n`,
    ).join("");
  return Object.fromEntries(Array.from({ length: total }, (_, id) => [`src/module${id % 50}/file${id}.js`, file(id)]));
}
