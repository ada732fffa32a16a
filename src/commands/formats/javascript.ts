import { type Format, find, findingOf, indented, kindOf, locationsIn, nothing } from "./format.ts";
import { framesIn } from "./stack-frames.ts";

/** Also Stylelint and yamllint: a file's name, then a row for each finding. */
export const eslint: Format = {
  start: /^\s+(?<line>\d{1,9}):(?<column>\d{1,9})\s+(?<message>(?:error|warning|[✖⚠ℹ×‼])\s.*)/,
  read: ({ groups: { line, column, message = "" }, memory }) => [
    { kind: kindOf(message), message, locations: locationsIn({ path: memory.header, line, column }) },
  ],
};

/** `next lint` and `next build` print ESLint's rows at the margin. */
const nextLint: Format = { ...eslint, start: /^(?<line>\d+):(?<column>\d+) {2}(?<message>(?:Error|Warning): .*)/ };

const tsc: Format[] = [
  { start: /^Found \d+ errors? in /, read: nothing },
  { start: /^Errors {2}Files$/, holds: /^\s+\d+ {2}\S/, read: nothing },
];

const biome: Format[] = [
  {
    has: "━━━",
    start: /^(?<path>\S.*?)(?::(?<line>\d+):(?<column>\d+))? (?<rule>[\w/]+) (?: FIXABLE {2})?━{3}/,
    holds: indented,
    read({ groups, body }) {
      const { sign = "×", message = "" } = find(body, /^ {2}(?<sign>[×✖!⚠iℹ]) (?<message>.*)/);
      return [findingOf(groups, `${groups.rule}: ${message}`, "×✖".includes(sign) ? "error" : "warning")];
    },
  },
  {
    start: /^(?<rule>[\w/]+) ━{3}/,
    holds: indented,
    read({ groups, body }) {
      const { message } = find(body, /^ {2}[×✖] (?!Some (?:errors|warnings) were emitted)(?<message>.*)/);
      return message ? [findingOf({}, `${groups.rule}: ${message}`)] : [];
    },
  },
];

/** The message comes first, and the location is drawn on the next line. */
const oxlint: Format = {
  start: /^ {2}(?<sign>[×x⚠!]) (?<message>\S.*)/,
  holds: /^\s+(?:\d+ )?(?:[│|·:╰]|`-|[╭,][─-])/,
  read({ groups: { sign = "", message = "" }, body }) {
    const location = find(body, /[╭,][─-]\[(?<path>.+):(?<line>\d+):(?<column>\d+)\]/);
    return location.path ? [findingOf(location, message, "×x".includes(sign) ? "error" : "warning")] : [];
  },
};

const prettier: Format[] = [
  { start: /^\[warn\] (?:Code style issues|Ignored unknown option)/, read: nothing },
  {
    start: /^\[warn\] (?<path>[^:]+\.\w+)$/,
    read: ({ groups }) => [{ ...findingOf(groups, "Not formatted"), needsFile: /\s/.test(groups.path ?? "") }],
  },
  {
    start: /^\[error\] (?:(?<path>[^:]+\.\w+): )?(?<message>[A-Z].*?)(?: \((?<line>\d+):(?<column>\d+)\))?$/,
    holds: /^\[error\](?: [ >\d]|$)/,
  },
];

const esbuild: Format = {
  start: /^[✘▲X] \[(?<level>ERROR|WARNING)\] (?<message>.*)/,
  holds: indented,
  read({ groups: { level, message }, body }) {
    const location = find(body, /^ {4}(?<path>\S.*):(?<line>\d+):(?<column>\d+):$/);
    return [findingOf(location, message, level === "ERROR" ? "error" : "warning")];
  },
};

const THROWN = /^(?<message>(?:Uncaught )?(?:[A-Z]\w*)?(?:Error|Exception)(?: \[\w+\])?: .*)/;

const node: Format[] = [
  // An uncaught error: its location, the line of code, a caret, and then the error with its stack.
  {
    start: /^(?<path>(?:file:\/\/|[A-Z]:)?[\\/].*\.[cm]?[jt]sx?):(?<line>\d+)$/,
    holds: (line, { body }) =>
      body.length === 0 || /^(?:\s|$)/.test(line) || (body.length <= 3 && /\^/.test(body[1] ?? line)),
    read({ groups, body, first, memory }) {
      const message = body.slice(2).find((line) => /^\S/.test(line));
      if (!message) return [findingOf(groups, memory.header || first, "mention")];
      return [{ kind: "crash", message, locations: [...locationsIn(groups), ...framesIn(body)] }];
    },
  },
  {
    start: THROWN,
    holds: /^\s+\S|^Require stack:|^- /,
    read({ groups: { message = "" }, body }) {
      // esbuild's own summary of the errors above it.
      if (/^Error: (?:Build|Transform) failed with \d+ error|^Error: Command failed/.test(message)) return [];
      // Mocha ticks a test right after what it logged.
      if (body.some((line) => /^\s+[✔✓] /.test(line))) return [];
      const named = /(?: imported from |^- )(?<path>\S+)$|^Error: (?<at>\S+\.\w+):(?<line>\d+)/;
      const { path, at, line } = find([message, ...body], named);
      return [{ kind: "crash", message, locations: [...framesIn(body), ...locationsIn({ path: path ?? at, line })] }];
    },
  },
];

export const javascript: Format[] = [nextLint, ...tsc, ...biome, oxlint, ...prettier, esbuild, ...node];
