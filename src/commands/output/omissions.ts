import { groupBy } from "../../text/grouping.ts";
import type { ParsedFinding } from "../formats/format.ts";

/** Lines by which a tool says that it left findings out, or stopped before it had checked everything. */
const STOPS = [
  /too many errors|[Tt]oo many (?:diagnostics|problems|issues)/,
  /\d (?:more|other|additional) (?:problem|error|issue|warning|violation|file|failure|finding)s?\b/,
  /(?:problems|errors|issues|warnings|[Dd]iagnostics) (?:were |are )?(?:not shown|hidden|omitted|truncated)/,
  /diagnostics exceeds|only showing the first|limited to the first|[Ss]howing first \d|\d of \d+ errors? shown/,
  /compilation terminated|errors prevented further checking|Result is incomplete|Violations also present in \d/,
  /stopping after \d+ failures|Interrupted: \d+ errors? during|Testing stopped early|\d did not run|Bail out!/,
  /`--fail-fast` is on|ERR_PNPM_RECURSIVE_\w+_FIRST_FAIL|Tasks not run because|were not run due to/,
  /^panic: |^\[INFO\] .* \.* ?SKIPPED$|waiting for other jobs to finish|Waiting for unfinished jobs/,
];

/** Tools that stop at the first package or target that fails, unless they are told to go on. */
const STOPS_BY_DEFAULT = [
  { says: /^error: test failed, to rerun/, unless: /--no-fail-fast|^error: \d+ targets? failed/ },
  { says: /ERROR {2}run failed: command/, unless: /--continue|finished with error, but continuing/ },
  { says: /^lerna ERR! .* exited \d/, unless: /--no-bail/ },
];

/** Options that make a tool stop early without saying so. */
const STOPPING_OPTION =
  /(?<!\S)--?(?:bail|fail-?fast|stop-on-(?:failure|error|defect))(?![= ](?:0|false)\b)(?![\w-])|\b(?:mocha [^;&|]*-b|unittest [^;&|]*-f|rubocop [^;&|]*-F)\b/;

/** How many tests failed, by the runner's own count. */
const FAILED_TESTS = [
  /^ *Tests:? +(\d+) failed/,
  /^ {2}(\d+) (?:failing|tests? failed|failed)$/,
  /^[#ℹ] fail +(\d+)$/,
  /^(?:=+ )?(\d+) failed\b.* in [\d.]+s/,
  /^FAILED \(failures=(\d+)/,
  /^test result: FAILED\. \d+ passed; (\d+) failed/,
  /^\d+ (?:examples?|runs, \d+ assertions), (\d+) failures?/,
  /^\d+ tests? completed, (\d+) failed/,
  /^Failed! +- Failed: +(\d+)/,
  /^Tests: \d+, Assertions: .*Failures: (\d+)/,
];

/** Jest's and Vitest's summaries. They say nothing of a `bail` in their configuration, but then do not add up. */
const SUMMARY =
  /^ *(?:Test Suites:|Test Files|Tests:?) +(?<parts>\d+ failed.*?)(?:\d+ of )?\(?(?<total>\d+)(?: total|\))$/;

function leavesTestsUnrun(line: string): boolean {
  const { parts, total } = SUMMARY.exec(line)?.groups ?? {};
  const counted = parts?.match(/\d+/g)?.reduce((sum, part) => sum + Number(part), 0);
  return counted !== undefined && counted < Number(total);
}

const anyOf = (patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"));
const ANY_STOP = anyOf(STOPS);
const ANY_COUNT = anyOf(FAILED_TESTS);
const ANY_DEFAULT = anyOf(STOPS_BY_DEFAULT.flatMap(({ says, unless }) => [says, unless]));

/** By default golangci-lint prints 3 findings of one text and 50 of one linter, and is silent about the rest. */
function reachesGolangciLimit(command: string, parsedFindings: ParsedFinding[]): boolean {
  if (/max-same-issues[= ]0/.test(command) && /max-issues-per-linter[= ]0/.test(command)) return false;
  const messages = parsedFindings
    .filter(({ locations }) => locations[0]?.path.endsWith(".go"))
    .map(({ message }) => message);
  const linterOf = (message: string): string[] => / \((\w+)\)$/.exec(message)?.slice(1) ?? [];
  const byText = groupBy(messages, (message) => (linterOf(message).length > 0 ? [message] : []));
  const byLinter = groupBy(messages, linterOf);
  return (
    [...byText.values()].some(({ length }) => length === 3) ||
    [...byLinter.values()].some(({ length }) => length === 50)
  );
}

const TSC_CODE = /^error TS(\d+): /;
const TSC_PARSER_ERROR = /^(100[2359]|1109|112[78]|1161|1434)$/;
/** The parser's other errors are in these ranges, beside some that stop nothing. */
const TSC_MAYBE_SYNTAX = /^([18]\d{3}|170\d\d|2657|2809|2819)$/;
const TSC_ABOUT_MODULES = /^1(192|20[58]|259|261|272|28[67]|295|308|323|343|361|37[158]|47[09]|484)$/;
/** A file that is missing, or that the options leave out. tsc reports it at the line that imports it. */
const TSC_ABOUT_FILES = /^(2688|605[39]|6307)$/;

/** tsc checks no type until the syntax and the options are right, and does not say that it has stopped. */
function stopsTsc(parsedFindings: ParsedFinding[]): boolean {
  const errors = parsedFindings.flatMap(({ message, locations: [location] }) => {
    const code = TSC_CODE.exec(message)?.[1];
    return code
      ? { code, isOfOptions: !location || location.path.endsWith(".json") || TSC_ABOUT_FILES.test(code) }
      : [];
  });
  // One run may cover several projects, so these count even beside a type error.
  if (errors.some(({ code, isOfOptions }) => isOfOptions || TSC_PARSER_ERROR.test(code))) return true;
  return errors.length > 0 && errors.every(({ code }) => TSC_MAYBE_SYNTAX.test(code) && !TSC_ABOUT_MODULES.test(code));
}

/** `leavesOut` says whether there may be failures other than those that were read. */
export function watchForOmissions(command: string): {
  see(line: string): void;
  leavesOut(read: ParsedFinding[]): boolean;
} {
  let hasStopped = STOPPING_OPTION.test(command);
  let failedTests = 0;
  const seen = new Set<RegExp>();
  return {
    see(line) {
      hasStopped ||= ANY_STOP.test(line) || leavesTestsUnrun(line);
      failedTests += Number(ANY_COUNT.exec(line)?.slice(1).find(Boolean) ?? 0);
      if (!ANY_DEFAULT.test(line)) return;
      for (const { says, unless } of STOPS_BY_DEFAULT)
        for (const sign of [says, unless]) if (sign.test(line)) seen.add(sign);
    },
    leavesOut: (parsedFindings) =>
      hasStopped ||
      STOPS_BY_DEFAULT.some(({ says, unless }) => seen.has(says) && !seen.has(unless) && !unless.test(command)) ||
      failedTests > parsedFindings.filter(({ test }) => test !== undefined).length ||
      stopsTsc(parsedFindings) ||
      reachesGolangciLimit(command, parsedFindings),
  };
}
