import { type Format, findingOf, nothing } from "./format.ts";

/** GCC's and Clang's findings are of the usual form. These are the lines around them, and the linker. */
const compilers: Format[] = [
  {
    start: /^\S+: (?:In (?:\w+ )*(?:function|constructor|destructor|instantiation|substitution)|At (?:top|global) )/,
    read: nothing,
  },
  { start: /^In file included from /, holds: /^\s+from /, read: nothing },
  { start: /^\S+:\d+:\d+: {3}required (?:from|by) /, read: nothing },
  {
    start:
      /^(?:\S+ld: )?(?<path>[^\s:]+):(?:\(\S+\)|(?<line>\d+)): (?<message>(?:undefined reference|multiple definition) .*)/,
  },
  {
    start: /^(?:\S+ld: \S+: in function |collect2: error: ld returned|cc1\w*: \w+ warnings being treated)/,
    read: nothing,
  },
  { start: /^g?make(?:\[\d+\])?: (?:\*\*\* )?\[.*\] Error \d/, read: nothing },
  { start: /^g?make(?:\[\d+\])?: \*\*\* (?<message>No .*)/ },
];

const shellcheck: Format = {
  start: /^In (?<path>.+) line (?<line>\d{1,9}):$/,
  holds: (line, { body }) => body.length === 0 || /^\s*\^/.test(line),
  read: ({ groups, body }) =>
    body.flatMap((line) => {
      const [, indent = "", message] = /^(\s*)\^[-^]*\s+(SC\d+.*)$/.exec(line) ?? [];
      return message ? findingOf({ ...groups, column: String(indent.length + 1) }, message) : [];
    }),
};

export const cAndShell: Format[] = [...compilers, shellcheck];
