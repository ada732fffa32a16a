import { type Format, nothing } from "./format.ts";
import { assertionIn, failedTest, failedTestIn, framesIn } from "./stack-frames.ts";

export const dotnet: Format[] = [
  // The compiler and `dotnet format`. A build prints each twice, and once more for every target framework.
  {
    has: "proj",
    start:
      /^\s*(?:\d+>)?(?<path>\S.*?)\((?<line>\d+),(?<column>\d+)(?:,\d+,\d+)?\): (?<message>(?:error|warning|info) \w+: .*) \[[^[\]]+proj(?:::[^[\]]*)?\]$/,
  },
  { start: /^\s*(?:(?<path>\S+\.\w+)|[A-Z]+) : (?<message>error \w*: .*?)(?: \[[^[\]]+\])?$/ },
  { start: /^\[xUnit\.net [\d:.]+\] /, read: nothing },
  {
    start: /^ {2}(?:Failed|X) (?<name>\S.*) \[[^[\]]*\d ?m?s\]$/,
    until: /^ {2}(?:Failed|Passed|Skipped|X) \S|^(?:Failed!|Passed!|Test Run |Total tests|\[xUnit)/,
    read({ groups, body }) {
      const stack = body.findIndex((line) => line.trim() === "Stack Trace:");
      const said = body.slice(0, stack === -1 ? undefined : stack).filter((line) => line.trim() !== "Error Message:");
      return [failedTest(groups.name, assertionIn(said), framesIn(body))];
    },
  },
  // Microsoft.Testing.Platform.
  {
    start: /^failed (?<name>\S.*) \((?:\d+[dhms] )*\d+ms\)$/,
    holds: (line) => line.startsWith("  "),
    read: ({ groups, body }) => [
      failedTestIn(
        groups.name,
        body.filter((line) => !line.startsWith("  from ")),
      ),
    ],
  },
];
