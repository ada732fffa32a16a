import { type Format, find, findAll, findingOf, indented, locationsIn, nothing, type ParsedFinding } from "./format.ts";
import { assertionIn, failedTest, framesIn, testReport } from "./stack-frames.ts";

const FILE = "(?<path>(?:file://|/?[A-Z]:)?[^:\\[\\]]+\\.\\w+)";
const LEVEL = "(?:\\[ant:\\w+\\] )?\\[(?<level>ERROR|WARN(?:ING)?)\\] ";

const located: Format["read"] = ({ groups }) => [
  findingOf(groups, groups.message, /^[Ww]/.test(groups.level ?? "") ? "warning" : "error"),
];

const compilersAndLinters: Format[] = [
  // Maven's compiler and Checkstyle plugins; Checkstyle itself; Kotlin, in its newer form and its older.
  `^${LEVEL}${FILE}:\\[(?<line>\\d+)(?:,(?<column>\\d+))?\\] (?<message>.*)`,
  `^${LEVEL}${FILE}:(?<line>\\d+)(?::(?<column>\\d+))?:? (?<message>.*)`,
  `^(?<level>[ew]): ${FILE}:(?<line>\\d+):(?<column>\\d+):? (?<message>.*)`,
  `^(?<level>[ew]|\\[ERROR\\]):? ${FILE}: \\((?<line>\\d+), (?<column>\\d+)\\):? (?<message>.*)`,
].map((source) => ({ start: new RegExp(source), read: located }));

/** Spotless lists files, with a diff below the first few. */
function unformattedIn(lines: string[]): ParsedFinding[] {
  const files = findAll(lines, /^(?:\[ERROR\])? +(?<path>\w[^\s·]*\.\w+)$/);
  return files.map((groups) => findingOf(groups, "Not formatted"));
}

const TOLD_ELSEWHERE =
  /Compilation (?:failure|failed|error)|test failures|failing tests|Checkstyle (?:rule )?violations?|checkstyle (?:execution|version)|Analysis failed with|KtLint found/i;

const maven: Format[] = [
  {
    start: /^\[ERROR\] Failed to execute goal .*The following files had format violations/,
    holds: /^\[ERROR\]/,
    read: ({ body }) => unformattedIn(body),
  },
  {
    start: /^\[ERROR\] (?<message>Failed to execute goal .*)/,
    read: ({ groups, first }) => (TOLD_ELSEWHERE.test(first) ? [] : [findingOf(groups)]),
  },
  {
    has: "Time elapsed",
    start:
      /^(?:\[ERROR\] )?(?!Tests run:)(?<name>\w.*?) (?:--)? ?Time elapsed: [\d.,]+ s(?:ec)? +<<< (?:FAILURE|ERROR)!/,
    until: /^\[(?:INFO|ERROR|WARNING)\]|^Results|<<< (?:FAILURE|ERROR)!/,
    read: testReport,
  },
  // Surefire's summary names a test as Class.method, without the package.
  {
    start: /^\[ERROR\] {3}(?<suite>[A-Z]\w*)(?<rest>[.>$][\w.>$]+):(?<line>\d+)\S* (?<message>.*)/,
    read({ groups: { suite, rest, line, message }, memory }) {
      const locations = ["java", "kt"].flatMap((ending) => locationsIn({ path: `${suite}.${ending}`, line }));
      return memory.section === "surefire" ? [] : [failedTest(`${suite}${rest}`, message, locations)];
    },
  },
  { start: /^(?:\[ERROR\] )?Tests run: .*<<< (?:FAILURE|ERROR)!/, opens: "surefire", read: nothing },
];

const gradle: Format[] = [
  {
    has: " FAILED",
    start: /^(?<name>[^\s>].* > .+) FAILED$/,
    holds: (line, block) => line !== "" && indented(line, block),
    read({ groups, body }) {
      const location = / at (?<path>[\w$-]+\.\w+):(?<line>\d+)$/;
      const assertion = assertionIn(body.map((line) => line.replace(location, "")));
      return [failedTest(groups.name, assertion, [...locationsIn(find(body, location)), ...framesIn(body)])];
    },
  },
  {
    start: /^\* What went wrong:$/,
    until: /^\* Try:|^BUILD FAILED/,
    read({ body }) {
      const text = body.join(" ");
      if (text.includes("had format violations")) return unformattedIn(body);
      return TOLD_ELSEWHERE.test(text) ? [] : [findingOf({}, assertionIn(body), "error")];
    },
  },
];

const exception: Format = {
  start: /^(?:Exception in thread "[^"]*" |Unhandled exception\. )(?<message>.*)/,
  holds: /^\s+\S|^Caused by: /,
  read: ({ groups: { message = "" }, body }) => [{ kind: "crash", message, locations: framesIn(body) }],
};

export const jvm: Format[] = [...maven, ...compilersAndLinters, ...gradle, exception];
