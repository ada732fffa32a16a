import {
  type Block,
  type Format,
  find,
  findingOf,
  locationsIn,
  nothing,
  type ParsedFinding,
  rememberFile,
} from "./format.ts";
import { failedTestIn, testReport } from "./stack-frames.ts";

const interpreter: Format[] = [
  // PHP prints each error to its log and to its output, and both may be the terminal.
  {
    start:
      /^(?:PHP )?(?<level>Parse error|Fatal error|Warning|Deprecated): +(?<message>.*) in (?<path>\S+?)(?: on line |:)(?<line>\d+)$/,
    holds: (line, { first }) =>
      /^$|^(?:PHP )?Stack trace:|^#\d+ |^ {2}thrown in /.test(line) || `PHP ${line.replace(": ", ":  ")}` === first,
    read({ groups }) {
      const kind = groups.level?.endsWith("error") ? "error" : "warning";
      return [findingOf(groups, `${groups.level}: ${groups.message}`, kind)];
    },
  },
  { start: /^Errors parsing \S/, read: nothing },
];

const phpcs: Format[] = [
  // A long path is cut at its start, and what is left of it still tells the file.
  { start: /^FILE: (?:\.\.\.[^/]*\/)?(?<path>.+)/, read: rememberFile },
  {
    start: /^ *(?<line>\d+) \| (?<level>ERROR|WARNING) +\| (?:\[.\] )?(?<message>.*)/,
    holds: /^ +\| +\| /,
    read({ groups, body, memory }) {
      const message = [groups.message, ...body.map((line) => line.replace(/^ +\| +\| /, ""))].join(" ");
      return [findingOf({ ...groups, path: memory.file }, message, groups.level === "ERROR" ? "error" : "warning")];
    },
  },
];

/** A table for each file. A row that has no line number continues the one above. */
function readPhpstanTable({ groups: { path }, body }: Block): ParsedFinding[] {
  const parsedFindings: ParsedFinding[] = [];
  for (const row of body) {
    const { line, text = "" } = /^ {2}(?::?(?<line>-?\d+))? +(?<text>\S.*)/.exec(row)?.groups ?? {};
    const last = parsedFindings.at(-1);
    if (!text || /^(?:🪪|💡|✏️)/u.test(text)) continue;
    if (line || !last || !path) parsedFindings.push(findingOf({ path, line: line?.replace("-1", "") }, text, "error"));
    else last.message += ` ${text}`;
  }
  return parsedFindings;
}

const phpstan: Format = {
  start: /^ {2}(?:Line +(?<path>\S+\.\w+)(?: \(in context of .*\))?| {3,}Error) *$/,
  holds: /^ (?:-| )/,
  read: readPhpstanTable,
};

const psalm: Format = {
  start: /^(?<level>ERROR|INFO): (?<rule>\w+)(?: - (?<path>.+?):(?<line>\d+):(?<column>\d+) - (?<message>.*))?$/,
  holds: (line, { groups, body }) => !groups.path && body.length < 2 && line !== "",
  read({ groups, body }) {
    const location = groups.path ? groups : find(body, /^at (?<path>.+):(?<line>\d+):(?<column>\d+)/);
    const message = `${groups.rule}: ${groups.message ?? body[1] ?? ""}`;
    if (groups.level === "ERROR") return [findingOf(location, message, "error")];
    return location.path ? [findingOf(location, message, "warning")] : [];
  },
};

const phpCsFixer: Format = { start: /^ +\d+\) (?<path>\S+\.php)(?: \(.*\))?$/, message: "Not formatted" };

const PHPUNIT_END = /^\d+\) \S|^--$|^(?:FAILURES|ERRORS|WARNINGS)!|^OK\b|^There (?:was|were) \d/;

const phpunit: Format[] = [
  { start: /^There (?:was|were) \d+ (?:failure|error)s?:$/, opens: "phpunit", read: nothing },
  {
    start: /^(?:There (?:was|were) \d+ .*|\d+ tests? triggered \d+ .*):$/,
    opens: "",
    until: /^--$|^(?:FAILURES|ERRORS|WARNINGS)!|^OK\b/,
    read: nothing,
  },
  { start: /^\d+\) (?<name>.+)/, section: "phpunit", until: PHPUNIT_END, read: testReport },
];

const pest: Format = {
  start: /^ {2,3}FAILED {2}(?<name>\S.* > .*?)(?: {2}.*)?$/,
  holds: (line) => /^(?: |$)/.test(line) && !/^ {2}(?:─|Tests: | ?FAILED)/.test(line),
  read: ({ groups, body }) => [
    failedTestIn(groups.name, body, locationsIn(find(body, /^ {2}at (?<path>\S+):(?<line>\d+)$/))),
  ],
};

export const php: Format[] = [...interpreter, ...phpcs, phpstan, psalm, phpCsFixer, ...phpunit, pest];
