import { type Block, type Format, indented, locationsIn, nothing, type ParsedFinding } from "./format.ts";
import { assertionIn, failedTest, framesIn } from "./stack-frames.ts";

const LOGGED = /^\s+(?<path>[^\s:]+\.go):(?<line>\d+): ?(?<message>.*)/;
const MOST_WAITING = 5000;

/** Each `t.Error` or `t.Log` of a test, with the lines that continue it. Go prints the two alike. */
function loggedBy(test: string, body: string[]): ParsedFinding[] {
  const starts = body.flatMap((line, index) => (LOGGED.test(line) ? index : []));
  return starts.map((start, index) => {
    const groups = LOGGED.exec(body[start] ?? "")?.groups ?? {};
    const rest = body.slice(start + 1, starts[index + 1]).filter((line) => !/^\s+(?:Error Trace|Test):/.test(line));
    return failedTest(test, assertionIn([groups.message ?? "", ...rest]), locationsIn(groups));
  });
}

function holdsLog(line: string, block: Block): boolean {
  return line !== "" && indented(line, block) && !/^\s*--- (?:FAIL|PASS|SKIP): /.test(line);
}

function readFailure({ groups: { name = "" }, body, memory }: Block): ParsedFinding[] {
  const earlier = memory.waiting.filter(({ test, kind }) => test === name && kind === "trace");
  for (const parsed of earlier) parsed.kind = "test";
  // A test that fails only because its subtest does is no finding of its own.
  for (const parsed of memory.waiting) if (name.startsWith(`${parsed.test}/`) && parsed.isEcho) parsed.test = name;
  const parsedFindings = [...loggedBy(name, body), ...earlier];
  if (parsedFindings.length === 0) parsedFindings.push({ ...failedTest(name, "", []), isEcho: true });
  memory.waiting = [...memory.waiting.slice(-MOST_WAITING), ...parsedFindings];
  return parsedFindings;
}

export const go: Format[] = [
  // With -v, a test's log comes before its verdict.
  {
    start: /^=== (?:RUN|CONT|NAME) +(?<name>\S+)/,
    until: /^\s*(?:--- |=== |panic: |FAIL|PASS|ok )/,
    read({ groups, body, memory }) {
      if (memory.waiting.length > 2 * MOST_WAITING) memory.waiting = memory.waiting.slice(-MOST_WAITING);
      for (const parsed of loggedBy(groups.name ?? "", body)) memory.waiting.push({ ...parsed, kind: "trace" });
      return [];
    },
  },
  { start: /^\s*--- (?:PASS|SKIP): /, holds: holdsLog, read: nothing },
  { start: /^\s*--- FAIL: (?<name>\S+)/, holds: holdsLog, read: readFailure },
  {
    start: /^(?<message>(?:panic|fatal error): .*?)(?: \[recovered.*\])?$/,
    holds: /^(?:\s|$|goroutine |created by |\[signal |\S+\(.*\)$)/,
    read({ groups: { message = "" }, body, memory }) {
      const last = memory.waiting.at(-1);
      const isInTest = last?.kind === "test" && body.some((line) => line.startsWith("testing.tRunner"));
      return [
        isInTest
          ? failedTest(last.test, message, framesIn(body))
          : { kind: "crash", message, locations: framesIn(body) },
      ];
    },
  },
  // Only this line, after a package's tests, says which folder their files are in.
  {
    start: /^(?:FAIL|ok {2})\t(?<name>\S+)/,
    read({ groups, memory }) {
      for (const parsed of memory.waiting.splice(0)) parsed.importPath = groups.name;
      return [];
    },
  },
  { start: /^vet: (?<path>.+?):(?<line>\d+):(?<column>\d+): (?<message>.*)/ },
  { start: /^(?<message>go: (?!downloading|finding|found|added|warning).*|level=error msg=.*)/ },
];
