import {
  type Block,
  type Format,
  find,
  findAll,
  findingOf,
  locationsIn,
  nothing,
  type ParsedFinding,
} from "./format.ts";
import { assertionIn, failedTest, frameIn } from "./stack-frames.ts";

const formatters: Format[] = [
  { start: /^[Ww]ould reformat:? (?<path>.+)/, message: "Not formatted" },
  {
    start: /^error: cannot format (?<path>.+?): (?<message>Cannot parse[^:]*): (?<line>\d+):(?<column>\d+)/,
    holds: /^\s+\S|^ParseError: /,
  },
  { start: /^error: Failed to parse (?<path>.+?):(?<line>\d+):(?<column>\d+): (?<message>.*)/ },
  { start: /^ERROR: (?<path>.+?) (?<message>Imports are incorrectly sorted.*)/ },
];

const pylint: Format = { start: /^(?:\*{13} Module |Your code has been rated at )/, read: nothing };

const groupedRuff: Format = {
  start: /^ +(?<line>\d+):(?<column>\d+) +(?<message>[A-Z]+\d+ .*)/,
  read: ({ groups, memory }) => [findingOf({ ...groups, path: memory.header.replace(/:$/, "") })],
};

const doctest: Format = {
  start: /^File "(?<path>[^"]+)", line (?<line>\d+), in (?<name>\S+)$/,
  holds: /^(?:\s|Failed example:|Expected|Got|Exception raised:)/,
  read: ({ groups, body }) => [failedTest(groups.name, assertionIn(body), locationsIn(groups))],
};

const bandit: Format = {
  start: /^>> Issue: (?<message>.*)/,
  holds: /^ {3}\S|^\d+(?:\s|$)/,
  read: ({ groups, body }) => [
    findingOf(find(body, /^ {3}Location: (?<path>.+?):(?<line>\d+)(?::(?<column>\d+))?$/), groups.message),
  ],
};

/** Python prints the innermost frame last, and then the exception at the margin. */
function exceptionIn(lines: string[]): Pick<ParsedFinding, "message" | "locations"> {
  const frames = lines.filter((line) => /^\s+File "/.test(line));
  const afterFrames = lines.slice(lines.lastIndexOf(frames.at(-1) ?? "\n") + 1);
  const message = afterFrames.find((line) => /^\S/.test(line)) ?? "";
  return { message, locations: frames.flatMap((line) => frameIn(line) ?? []).reverse() };
}

const traceback: Format = {
  start: /^(?:Traceback \(most recent call last\):| {2}File "[^"]+", line \d+)/,
  holds: (line, { body }) => line !== "" && !/^\S/.test(body.at(-1) ?? ""),
  read({ first, body }) {
    const { message, locations } = exceptionIn([first, ...body]);
    return [{ kind: "crash", message: message || "Traceback", locations }];
  },
};

const unittest: Format = {
  start: /^(?:FAIL|ERROR): (?<name>\w+ \([\w.]+\).*)/,
  until: /^={70}$|^Ran \d+ tests? in /,
  read({ groups, body }) {
    const { message, locations } = exceptionIn(body);
    return [failedTest(groups.name, message, locations)];
  },
};

const PYTEST_TITLE = /^_+ (?<name>(?!_ )\S.*?) _+$/;
const PYTEST_SECTION = /^=+ .* =+$|^\d+ (?:failed|passed|errors?)\b.* in [\d.]+s/;
const PYTEST_FRAME = /^(?:E +File ")?(?<path>(?:[A-Z]:)?[^\s:"]+)(?::|", line )(?<line>\d+)(?:: |:?$)/;

function readPytestFailure({ groups: { name = "" }, body }: Block): ParsedFinding[] {
  const captured = body.findIndex((line) => /^-+ Captured .* -+$/.test(line));
  const report = captured === -1 ? body : body.slice(0, captured);
  const said = report.filter((line) => line.startsWith("E ")).map((line) => line.slice(1));
  const frames = findAll(report, PYTEST_FRAME).flatMap(locationsIn);
  const native = exceptionIn(report);
  const otherwise = name.startsWith("[doctest]")
    ? assertionIn(report.filter((line) => !/^\d{3} |: DocTest/.test(line)))
    : native.message;
  const test = name.replace(/^(?:ERROR (?:at \w+ of|collecting)|\[doctest\]) /, "");
  const locations = [
    ...frames.reverse(),
    ...native.locations,
    ...locationsIn({ path: test.endsWith(".py") ? test : "" }),
  ];
  return [{ ...failedTest(name, assertionIn(said) || otherwise, locations), test }];
}

const pytest: Format[] = [
  { start: /^=+ (?:FAILURES|ERRORS) =+$/, opens: "pytest", read: nothing },
  {
    start: PYTEST_TITLE,
    section: "pytest",
    holds: (line) => !PYTEST_TITLE.test(line) && !PYTEST_SECTION.test(line),
    read: readPytestFailure,
  },
  {
    start: /^=+ (?:warnings summary|PASSES|XFAILURES)\b.* =+$/,
    opens: "",
    until: PYTEST_SECTION,
    read: nothing,
  },
  { start: /^=+ short test summary info =+$/, opens: "", read: nothing },
  { start: /^(?:SKIPPED \[\d+\]|XFAIL) \S/, read: nothing },
  {
    start: /^(?:FAILED|ERROR) (?<path>\S+\.py)(?:::(?<name>.+?))?(?: - (?<message>.*))?$/,
    read({ groups }) {
      const name = groups.name?.replace(/^[^[]*/, (id) => id.replaceAll("::", ".")) ?? groups.path;
      return [{ ...failedTest(name, groups.message, locationsIn(groups)), isEcho: true }];
    },
  },
  { start: /^\S+\.py(?:::| [.FEsxX]+(?: |$))/, read: nothing },
];

export const python: Format[] = [...formatters, pylint, groupedRuff, doctest, bandit, unittest, traceback, ...pytest];
