import { findingOf, kindOf, locationsIn, type ParsedFinding } from "./format.ts";
import { frameIn } from "./stack-frames.ts";

// The second look behind passes over the time of day.
const COLONS = /:(?<=\S:)(?<!(?:^|[\sT[:])\d\d?:)(\d{1,9})(?::(\d{1,9}))?(?:-\d+(?::\d+)?)?(?::|\s|\)|$)(.*)$/;
const PARENTHESES = /\((?<=\S\()(\d{1,9})(?:, ?(\d{1,9}))?(?:,\d+,\d+)?\)(?::|\s|$)(.*)$/;
const BASH = /: line (?<=\S: line )(\d{1,9})():(.*)$/;

const FILE_NAME = /^(?!https?:)[^\s"'`<>=*]*\.[A-Za-z]\w{0,11}$/;
/** No spaces, and brackets only around a folder's name. */
const ONE_PATH = /^[^\s(]*(?:\([\w.-]+\)[^\s(]*)*$/;
const FILE_AND_TEXT = /^(?<path>[^\s:"]+\.\w+):(?!:)(?! (?:OK|ok|passed)$)\s*(?<message>\S.*)/;
const SAYS_ERROR = /^(?:fatal )?error\b|^[A-Z]{1,4}\d{3,4}\b/i;
/** ShellCheck gives this name to its lesser findings, which fail it all the same. */
const NOTE = /^ note: (?!.*\[SC\d+\]$)/;
const FRAME = /^\s*(?:# +)?(?:at|from|❯|›) /;
const FAILURE_WITHOUT_PLACE = /^(?:(?:[\w.+-]+: )?(?:fatal error|error|ERROR|fatal|FATAL)|error [A-Z]+\d+): \S/;

type IsFile = (path: string) => boolean;

function readLocation(text: string, match: RegExpExecArray, header: string, isFile: IsFile): ParsedFinding | undefined {
  const [, line, column, rest = ""] = match;
  const said = rest.trimStart().replace(/^- /, "");
  const before = text.slice(0, match.index).trimStart();
  // The path is all that comes before, spaces included, or else the last word of it.
  const lastWord = before.slice(Math.max(...[" ", "\t", "("].map((sign) => before.lastIndexOf(sign))) + 1);
  const isWhole = ONE_PATH.test(before) || (/[./]/.test(before) && isFile(before));
  const path = isWhole ? before : lastWord;
  if (!FILE_NAME.test(path) && !isFile(path)) return undefined;

  const locations = locationsIn({ path, line, column });
  const message = said || (isWhole ? header : "") || text;
  const isAside = NOTE.test(rest) || FRAME.test(text) || (!isWhole && frameIn(text) !== undefined);
  if (isAside) return { kind: "trace", message, locations, needsFile: true };
  // tsc shows what an error relates to as an indented location with no message.
  if (isWhole && !said && /^\s/.test(text)) return { kind: "trace", message, locations, needsFile: true };
  const saysError = SAYS_ERROR.test(said) || /^(?:error|ERROR)\b/.test(text);
  if (!isWhole) return { kind: saysError ? "error" : "mention", message, locations, needsFile: !saysError };
  const isCompilerLine = Boolean(column) && rest.startsWith(" ") && text.startsWith(`${path}:`);
  return { kind: kindOf(message), message, locations, needsFile: !saysError && !isCompilerLine };
}

/** What most tools print, and what is tried on each line that no format takes: `file:line:column: message`. */
export function readPlainLine(text: string, header: string, isFile: IsFile): ParsedFinding | undefined {
  // The form that comes first in the line is the location, and the others are in the message.
  const matches = [COLONS.exec(text), PARENTHESES.exec(text), BASH.exec(text)].filter((match) => match !== null);
  for (const match of matches.sort((a, b) => a.index - b.index)) {
    const parsed = readLocation(text, match, header, isFile);
    if (parsed) return parsed;
  }
  const groups = FILE_AND_TEXT.exec(text)?.groups;
  if (groups) {
    const saysError = SAYS_ERROR.test(groups.message ?? "");
    return { ...findingOf(groups, groups.message, saysError ? "error" : "mention"), needsFile: !saysError };
  }
  if (FAILURE_WITHOUT_PLACE.test(text)) return findingOf({}, text, "error");
  if (text.includes(" ") || !FILE_NAME.test(text)) return undefined;
  return { kind: "listed", message: "Listed by the command", locations: [{ path: text }], needsFile: true };
}

/** Where tools print the name of a rule, in a message that still has its own spacing. */
const RULE_NAMES = [
  // tsc, Flake8, Pylint, Ruff, rustc, the C# compiler, ShellCheck and markdownlint: a code that leads.
  /^(?:(?:error|warning|info)\b:? ?)?[[(]?([A-Z]{1,6}\d{2,5})\b/,
  // ESLint and Stylelint: a last column.
  /^(?:error|warning|Error:|Warning:|[✖⚠ℹ×‼])\s.*\S {2,}([\w@/-]+)\s*$/,
  // Biome, Oxlint and RuboCop: a group and a name that lead.
  /^(?:[CWEFR]: (?:\[\w+\] )?)?(\w+(?:\/\w+)+|[\w-]+\([\w-]+\)): /,
  // mypy, Pyright, GCC, yamllint, Checkstyle and the reports: in brackets at the end.
  /^(?:(?:error|warning|Error|Warning)\b.*|.*[.?]) [[(](-?[A-Za-z@][\w@/=.,-]+)[\])]$/,
  / \(([A-Z]{1,6}\d{2,5})\)$/,
];

export function ruleIn(message: string): string | undefined {
  for (const form of RULE_NAMES) {
    const rule = form.exec(message)?.[1];
    if (rule) return rule;
  }
  return undefined;
}
