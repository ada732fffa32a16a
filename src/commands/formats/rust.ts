import { type Format, find, findingOf, kindOf, locationsIn, nothing, type ParsedFinding } from "./format.ts";
import { assertionIn, failedTest } from "./stack-frames.ts";

const ARROW = /^\s*(?:-->|┌─) (?<path>.+?):(?<line>\d{1,9}):(?<column>\d{1,9})/;
const DRAWN = /^\s*(?:\d+ +)?[|│]|^\s*\d* +[-+~] |^\s+(?:= |::: |--> )|^(?:help|note)\b|^\.\.\./;
const PANIC =
  /^thread '(?<name>.*?)' (?:\(\d+\) )?panicked at (?:'(?<message>.*)', )?(?<path>[^\s']+):(?<line>\d+):(?<column>\d+):?$/;

function panicIn(lines: string[]): Pick<ParsedFinding, "message" | "locations"> {
  const at = lines.findLastIndex((line) => line.startsWith("thread '"));
  const rest = lines.slice(at + 1).filter((line) => !line.startsWith("note: run with"));
  const end = rest.indexOf("stack backtrace:");
  const groups = find(lines.slice(Math.max(at, 0)), PANIC);
  // Before Rust 1.73, the location came after a message of any length.
  const location = groups.path ? groups : find(rest, /(?:',|as expected at) (?<path>\S+):(?<line>\d+):(?<column>\d+)$/);
  const said = rest.slice(0, end === -1 ? undefined : end).map((line) => line.replace(/', \S+:\d+:\d+$/, ""));
  return { message: groups.message ?? assertionIn(said), locations: locationsIn(location) };
}

export const rust: Format[] = [
  {
    start:
      /^(?:error: (?:could not compile|aborting due to|(?:doc)?test failed, to rerun|\d+ targets? failed|Recipe `)|warning: (?:`.*` .*generated \d|build failed))/,
    read: nothing,
  },
  // rustc, Clippy and Cargo. An error that has no arrow, from them or any other tool, is one without a location.
  {
    start: /^(?:error|warning)(?:\[[\w-]+\])?: (?![^\s:]+\.\w+[:(]\d)/,
    // Notes below the first arrow have arrows of their own, which are part of the same finding.
    holds: (line, { body }) => DRAWN.test(line) || (body.length === 0 && ARROW.test(line)),
    read({ first, body }) {
      const location = find(body, ARROW);
      return location.path || kindOf(first) === "error" ? [findingOf(location, first)] : [];
    },
  },
  // Ruff and others draw the same arrow under a message of any form.
  { start: ARROW, holds: DRAWN, read: ({ groups, memory }) => [findingOf(groups, memory.header)] },
  { start: /^Diff in (?<path>.+?)(?::| at line )(?<line>\d+):$/, holds: /^[ +-]/, message: "Not formatted" },
  {
    start: /^---- (?<name>.+) stdout ----$/,
    until: /^---- .+ stdout ----$|^(?:failures|successes):$|^test result: /,
    read({ groups: { name = "" }, body }) {
      const { message, locations } = panicIn(body);
      const doctest = /^(?<path>\S+) - .*\(line (?<line>\d+)\)/.exec(name)?.groups ?? {};
      return [failedTest(name.replace(/ \(line \d+\)/, ""), message, [...locationsIn(doctest), ...locations])];
    },
  },
  { start: /^successes:$/, until: /^failures:$|^test result: /, read: nothing },
  {
    start: /^thread '(?<name>.*?)' (?:\(\d+\) )?panicked at /,
    holds: (line) => line.trim() !== "" && !/^(?:test |thread '|error|FAILED|ok$)/.test(line),
    read({ groups, first, body }) {
      const { message, locations } = panicIn([first, ...body]);
      return [{ ...failedTest(groups.name, message, locations), kind: "crash" }];
    },
  },
];
