import { type Format, find, findingOf, indented, locationsIn, nothing } from "./format.ts";
import { assertionIn, failedTest, failedTestIn, framesIn, testReport } from "./stack-frames.ts";

const rspec: Format[] = [
  { start: /^Pending: \(Failures listed here/, holds: indented, read: nothing },
  { start: /^Failures:$/, opens: "rspec", read: nothing },
  { start: /^ {2}\d+\) (?<name>.+)/, section: "rspec", holds: indented, read: testReport },
  { start: /^Failed examples:$/, opens: "", holds: /^(?:rspec |$)/, read: nothing },
  {
    start: /^An error occurred (?:while loading (?<path>.+?)|in an? .*)\.(?: - Did you mean\?)?$/,
    until: /^Finished in |^No examples found|^An error occurred /,
    read: ({ groups, body }) => [
      failedTestIn(
        "Spec failed to load",
        body.filter((line) => !/^ +rspec /.test(line)),
        locationsIn(groups),
      ),
    ],
  },
];

/** Rails prints the same, without the numbers. */
const minitest: Format[] = [
  {
    start: /^(?: +\d+\) )?(?:Failure|Error):$/,
    holds: /\S/,
    read({ first, body: [title = "", ...rest] }) {
      const groups = find([title], /^(?<name>\S+#.*?)(?: \[(?<path>.+):(?<line>\d+)\])?:$/);
      if (!groups.name) return [findingOf({}, `${first} ${assertionIn([title, ...rest])}`, "crash")];
      return [failedTest(groups.name, assertionIn(rest), [...locationsIn(groups), ...framesIn(rest)])];
    },
  },
  { start: /^ +\d+\) Skipped:$/, holds: /\S/, read: nothing },
  { start: /^(?:bin\/)?rails test \S+:\d+$/, read: nothing },
];

const interpreter: Format[] = [
  {
    start: /^[^\s:]+:\d+:in [`'][^']*': (?<message>.*)/,
    holds: /^\s+from /,
    read: ({ groups: { message = "" }, first, body }) => [
      { kind: "crash", message, locations: framesIn([first, ...body]) },
    ],
  },
  { start: /^(?:ruby|\S+\.rb): (?<path>\S+\.rb):(?<line>\d+): (?<message>.*)/ },
];

export const ruby: Format[] = [...rspec, ...minitest, ...interpreter];
