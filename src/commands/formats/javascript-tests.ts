import { type Format, find, findAll, indented, indentOf, locationsIn, nothing, rememberFile } from "./format.ts";
import { assertionIn, failedTest, failedTestIn, framesIn, testReport } from "./stack-frames.ts";

const jest: Format[] = [
  { start: /^ ?(?:FAIL|PASS) (?: ?\S+ )??(?<path>\S+\.[cm]?[jt]sx?)(?: \([\d.]+ m?s.*)?$/, read: rememberFile },
  { start: /^ {2}(?:console\.\w+|● Console)$/, holds: indented, read: nothing },
  { start: /^ ?● (?:Deprecation|Validation) Warning/, holds: indented, read: nothing },
  {
    start: /^(?: {2})?● (?<name>.+)/,
    holds: indented,
    read: ({ groups, body, memory }) => [failedTestIn(groups.name, body, locationsIn({ path: memory.file }))],
  },
];

const VITEST_FAILURE = /^ FAIL {2}(?:\|[^|]+\| )?(?<path>\S.*?)(?: > (?<name>.+)| \[ .+ \])$/;

const vitest: Format[] = [
  { start: /^std(?:out|err) \| \S/, holds: /\S/, read: nothing },
  {
    start: VITEST_FAILURE,
    until: /^⎯{3}|^ Test Files /,
    // Tests that fail with the same error share one report.
    read({ first, body }) {
      const report = body.filter((line) => !VITEST_FAILURE.test(line));
      return findAll([first, ...body], VITEST_FAILURE).map((groups) =>
        failedTestIn(groups.name ?? "Test suite failed to run", report, locationsIn(groups)),
      );
    },
  },
  {
    start: /^⎯+ (?<name>Unhandled (?:Rejection|Error)|Uncaught Exception|Startup Error) ⎯/,
    until: /^⎯{3}|^ Test Files /,
    read: testReport,
  },
];

const PLAYWRIGHT_TEST = "(?:\\[[^\\]]+\\] › )?(?<path>\\S+):(?<line>\\d+):(?<column>\\d+) › (?<name>[^─]+)";

const playwright: Format[] = [
  { start: new RegExp(`^ {1,2}\\d+\\) ${PLAYWRIGHT_TEST}`), holds: /^(?: {4}|\s*$)/, read: testReport },
  { start: new RegExp(`^(?: {4}| {2}[✓✘-] +\\d+ |\\[\\d+/\\d+\\] )${PLAYWRIGHT_TEST}`), read: nothing },
];

const mocha: Format[] = [
  { start: /^ {2}\d+ failing$/, opens: "mocha", read: nothing },
  {
    start: /^ {2}\d+\) (?<name>.+)/,
    section: "mocha",
    holds: indented,
    read({ groups: { name = "" }, body }) {
      // The title takes a line for each suite, and ends in a colon.
      const lines = [name, ...body];
      const length = lines.findIndex((line) => line.endsWith(":")) + 1 || 1;
      const title = lines.slice(0, length).map((line) => line.trim());
      const file = locationsIn(find(body, / \((?<path>[^()]+\.[cm]?[jt]sx?)\)$/));
      return [failedTestIn(title.join(" › ").replace(/:$/, ""), lines.slice(length), file)];
    },
  },
];

/** A value of the YAML that follows a result, on one line or several. */
function fieldIn(body: string[], key: string): string[] {
  const margin = " ".repeat(indentOf(body[0] ?? ""));
  const at = body.findIndex((line) => line.startsWith(`${margin}${key}:`));
  if (at === -1) return [];
  const value = (body[at] ?? "").slice(margin.length + key.length + 1).trim();
  if (value && !/^[|>]-?$/.test(value)) return [value.replace(/^(['"])(.*)\1$/, "$2")];
  const end = body.findIndex((line, index) => index > at && line.trim() && !line.startsWith(`${margin} `));
  return body.slice(at + 1, end === -1 ? undefined : end);
}

const tap: Format = {
  start: /^\s*not ok \d+ (?:- )?(?!.*\{$)(?<name>.*?)(?: # time=.*)?$/,
  holds: (line, block) =>
    block.body.at(-1)?.trim() !== "..." && (indented(line, block) || /^# (?:\(in | {2})/.test(line)),
  read({ groups: { name = "" }, body }) {
    if (/# (?:TODO|SKIP)/i.test(name) || fieldIn(body, "failureType")[0] === "subtestsFailed") return [];
    const isYaml = /^\s*(?:---$|# \(in )/.test(body[0] ?? "");
    if (!isYaml) return [failedTestIn(name, body)];
    const said = [...fieldIn(body, "error"), ...fieldIn(body, "message")];
    const compared = ["expected", "actual"].flatMap((key) => fieldIn(body, key).map((value) => `${key}: ${value}`));
    const frames = framesIn(["stack", "at", "location"].flatMap((key) => fieldIn(body, key)));
    const bats = locationsIn(find(body, /in test file (?<path>.+), line (?<line>\d+)\)/));
    return [failedTest(name, assertionIn(said.length > 0 ? said : compared), [...frames, ...bats])];
  },
};

const passedTap: Format = {
  start: /^\s*ok \d+ (?!.*\{$)/,
  holds: (line, { body }) =>
    body.length === 0 ? line.trim() === "---" : body.at(-1)?.trim() !== "..." && /^\s/.test(line),
  read: nothing,
};

const nodeSpec: Format[] = [
  { start: /^test at (?<path>.+):\d+:\d+$/, opens: "node:test", read: rememberFile },
  // Each failure is told again under "failing tests", with its file.
  {
    start: /^✖ (?<name>.+?)(?: \([\d.]+ms\))?(?<todo> # .*)?$/,
    section: "node:test",
    opens: "",
    holds: indented,
    read: ({ groups, body, memory }) =>
      groups.todo ? [] : [failedTestIn(groups.name, body, locationsIn({ path: memory.file }))],
  },
  {
    start: /^\s*[✖⚠] (?<name>.+) \([\d.]+ms\)(?<todo> # .*)?$/,
    holds: indented,
    read: ({ groups, body }) =>
      groups.todo || !assertionIn(body) ? [] : [{ ...failedTestIn(groups.name, body), isEcho: true }],
  },
];

const ava: Format[] = [
  { start: /^ {2}✘ \[fail\]: /, opens: "ava", read: nothing },
  {
    start: /^ {2}─$/,
    section: "ava",
    opens: "",
    holds: (line) => line !== "  ─" && /^(?:\s|$)/.test(line),
    read: ({ body }) =>
      body
        .join("\n")
        .split("\n\n\n\n")
        .map((report) => report.trim().split("\n"))
        .map(([name, ...lines]) => failedTestIn(name, lines)),
  },
  {
    start: /^ {2}(?<name>Uncaught exception|Unhandled rejection) in (?<path>\S+)$/,
    holds: /^(?: {2}[^✘✔─]|$)/,
    read: testReport,
  },
];

export const javascriptTests: Format[] = [
  ...vitest,
  ...jest,
  ...playwright,
  ...mocha,
  tap,
  passedTap,
  ...nodeSpec,
  ...ava,
];
