import { type Block, locationsIn, type ParsedFinding, type PrintedLocation } from "./format.ts";

const JVM_FRAME = /^\s*at (?:[\w.@-]*\/{1,2})?(?<method>[\w$.]+)[^()]*\((?<path>[\w$-]+\.\w+):(?<line>\d+)\)/;
const FRAMES = [
  // JavaScript, with a function's name and without. Vitest and AVA draw an arrow, and Rust's backtraces match too.
  /^\s*(?:at |❯ )?[^\s(][^(]{0,200} \((?<path>[^\s].*?):(?<line>\d+):(?<column>\d+)\)(?: \{)?$/,
  /^\s*(?:at (?:async )?|[❯›] (?:[^\s/]+ )?)(?<path>\S.*?):(?<line>\d+):(?<column>\d+)(?: \{)?$/,
  // Python, .NET, Ruby and PHP.
  /^\s*File "(?<path>[^"]+)", line (?<line>\d+)/,
  /^\s*at \S.*? in (?<path>\S.*):(?:line )?(?<line>\d+)$/,
  /^\s*(?:# |from )?(?<path>[^\s:]+):(?<line>\d+):in [`']/,
  /^#\d+ (?<path>[^(]+)\((?<line>\d+)\): /,
  // A location alone, as in Go, PHPUnit and TAP.
  /^\s*(?:# )?(?<path>(?:file:\/\/|[A-Z]:)?[^\s:]+\.\w+):(?<line>\d+)(?::(?<column>\d+))?(?: \+0x[\da-f]+)?$/,
];
const ANY_FRAME = /^\s*(?:at \S|[❯›] |\.\.\. \d+ more)/;
const QUOTED_CODE = /^\s*(?:>\s*)?(?:\d+ ?[|│]|\d+: |[|│] |[\^~]+\s*$)/;
const MOST_FRAMES = 40;
const MOST_ASSERTION_LINES = 8;

export function frameIn(text: string): PrintedLocation | undefined {
  const jvm = JVM_FRAME.exec(text)?.groups;
  // The frame gives the file's name alone. Its folders are those of the package.
  if (jvm) return locationsIn({ ...jvm, path: [...(jvm.method ?? "").split(".").slice(0, -2), jvm.path].join("/") })[0];
  for (const form of FRAMES) {
    const groups = form.exec(text)?.groups;
    if (groups) return locationsIn(groups)[0];
  }
  return undefined;
}

/** The frames that may be the project's own, in the order printed. */
export function framesIn(lines: string[]): PrintedLocation[] {
  return lines
    .flatMap((line) => (/\d/.test(line) && frameIn(line)) || [])
    .filter(({ path }) => !/^node:|(?:node_modules|site-packages)[\\/]/.test(path))
    .slice(0, MOST_FRAMES);
}

/** What a failure says before its stack begins, without the code that it quotes. */
export function assertionIn(lines: string[]): string {
  const said: string[] = [];
  for (const line of lines) {
    const isFrame = ANY_FRAME.test(line) || frameIn(line) !== undefined;
    if (said.length >= MOST_ASSERTION_LINES || (isFrame && said.length > 0)) break;
    if (!isFrame && line.trim() && !QUOTED_CODE.test(line)) said.push(line.trim());
  }
  return said.join(" ");
}

export function failedTest(
  name: string | undefined,
  assertion: string | undefined,
  locations: PrintedLocation[],
): ParsedFinding {
  const test = name?.trim() ?? "";
  return { kind: "test", test, message: `${test}: ${assertion || "failed"}`, locations };
}

/** The usual report of a test: its assertion, then its stack. `fallback` is for a stack that is all the runner's. */
export function failedTestIn(
  name: string | undefined,
  body: string[],
  fallback: PrintedLocation[] = [],
): ParsedFinding {
  return failedTest(name, assertionIn(body), [...framesIn(body), ...fallback]);
}

/** For an entry whose first line has the test's `name`, and perhaps its location. */
export function testReport({ groups, body }: Block): ParsedFinding[] {
  return [failedTestIn(groups.name, body, locationsIn(groups))];
}
