import { SaxesParser } from "saxes";
import { findAll, findingOf, type Groups, LONGEST_READ, locationsIn, type ParsedFinding } from "./format.ts";
import { assertionIn, failedTest, framesIn } from "./stack-frames.ts";

const XML_START = /^(?:<\?xml[^>]*>\s*)?<(testsuites|testsuite|checkstyle)(?:[\s>]|$)/;
const JSON_START = /^(?:[[{]$|\[?\{ ?")/;

/** A report that can only be read once all of it is there. */
export interface WholeReport {
  lines: string[];
  size: number;
  /** The XML tag that ends it. JSON has none. */
  closingTag: string | undefined;
}

interface ReadReport {
  /** Without these, the lines are to be read as any other text. */
  parsedFindings?: ParsedFinding[];
  isBroken: boolean;
}

export function reportStartingAt(line: string): WholeReport | undefined {
  const root = XML_START.exec(line)?.[1];
  if (!root && !JSON_START.test(line)) return undefined;
  return { lines: [], size: 0, closingTag: root && `</${root}>` };
}

export function endsReport({ closingTag, lines }: WholeReport, line: string): boolean {
  const isFirst = lines.length === 1;
  if (closingTag) return line.includes(closingTag) || (isFirst && /^(?:<\?[^>]*>)?<[^>]*\/>$/.test(line));
  // JSON is on one line, or else indented up to its last.
  return isFirst ? line.length > 1 : /^\S/.test(line);
}

/** A report is any JSON at all, so each value is checked as it is taken. */
function at(value: unknown, ...keys: (string | number)[]): unknown {
  return keys.reduce((inner, key) => (inner instanceof Object ? Reflect.get(inner, key) : undefined), value);
}

function text(value: unknown, ...keys: (string | number)[]): string | undefined {
  const found = at(value, ...keys);
  return typeof found === "string" || typeof found === "number" ? String(found) : undefined;
}

function list(value: unknown, ...keys: string[]): unknown[] {
  const found = at(value, ...keys);
  return Array.isArray(found) ? found : [];
}

function entry(
  location: Groups,
  message: string | undefined,
  rule: string | undefined,
  isError: boolean,
): ParsedFinding {
  return findingOf(location, [message, rule && `(${rule})`].filter(Boolean).join(" "), isError ? "error" : "warning");
}

function readSarifResult(result: unknown, run: unknown): ParsedFinding[] {
  const isSuppressed = list(result, "suppressions").some((each) => (text(each, "status") ?? "accepted") === "accepted");
  const isFault = (text(result, "kind") ?? "fail") === "fail" && text(result, "baselineState") !== "absent";
  if (!result || isSuppressed || !isFault) return [];
  const location = at(result, "locations", 0, "physicalLocation");
  const artifact = at(run, "artifacts", text(location, "artifactLocation", "index") ?? "", "location");
  const uri = text(location, "artifactLocation", "uri") ?? text(artifact, "uri");
  const base = text(run, "originalUriBaseIds", text(location, "artifactLocation", "uriBaseId") ?? "", "uri") ?? "";
  const rule = at(run, "tool", "driver", "rules", text(result, "ruleIndex") ?? "");
  const level = text(result, "level") ?? text(rule, "defaultConfiguration", "level");
  const [line, column] = [text(location, "region", "startLine"), text(location, "region", "startColumn")];
  const path = uri && (uri.startsWith("file:") ? uri : base + uri);
  return [entry({ path, line, column }, text(result, "message", "text"), text(result, "ruleId"), level === "error")];
}

function readSarifRun(run: unknown): ParsedFinding[] {
  // ESLint reports a file that it cannot parse as a notification.
  const notifications = list(run, "invocations").flatMap((each) => [
    ...list(each, "toolConfigurationNotifications"),
    ...list(each, "toolExecutionNotifications"),
  ]);
  const errors = notifications.filter((each) => text(each, "level") === "error");
  return [...list(run, "results"), ...errors].flatMap((result) => readSarifResult(result, run));
}

function readEslintFile(file: unknown): ParsedFinding[] {
  return list(file, "messages").map((each) => {
    const location = { path: text(file, "filePath"), line: text(each, "line"), column: text(each, "column") };
    return entry(location, text(each, "message"), text(each, "ruleId"), text(each, "severity") !== "1");
  });
}

function readRuffEntry(each: unknown): ParsedFinding {
  const [line, column] = [text(each, "location", "row"), text(each, "location", "column")];
  return entry({ path: text(each, "filename"), line, column }, text(each, "message"), text(each, "code"), true);
}

/** Spares the parsing of JSON that is no report, such as a program's log. */
const JSON_REPORT_SIGN = /"runs": ?\[|"filePath": ?"[^"]*",\s*"messages"|"noqa_row":/;

/** SARIF, and the JSON of ESLint and of Ruff. Anything else is undefined. */
function readJsonReport(report: unknown): ParsedFinding[] | undefined {
  if (at(report, "runs", 0, "tool")) return list(report, "runs").flatMap(readSarifRun);
  if (at(report, 0, "filePath")) return list(report).flatMap(readEslintFile);
  return at(report, 0, "filename") ? list(report).map(readRuffEntry) : undefined;
}

function readJunitFailure(suite: Groups, test: Groups, failure: Groups, text: string): ParsedFinding {
  const lines = text.split("\n").map((line) => line.slice(0, LONGEST_READ));
  // pytest ends with the location, and Go starts with it.
  const named = findAll(lines, /^\s*(?<path>[^\s:]+\.\w+):(?<line>\d+): /).flatMap(locationsIn);
  const files = [test.file, test.classname, suite.file, suite.name].filter((path) => /\.\w+$/.test(path ?? ""));
  const locations = [
    ...framesIn(lines),
    ...named.reverse(),
    ...files.flatMap((path) => locationsIn({ path, line: test.line, column: test.column })),
  ];
  const assertion = assertionIn((failure.message ?? "").slice(0, LONGEST_READ).split("\n")) || assertionIn(lines);
  return failedTest(test.name, assertion, locations);
}

function readCheckstyleError(
  path: string | undefined,
  { message, source, severity, line, column }: Groups,
): ParsedFinding {
  return entry({ path, line, column }, message, source, severity === "error");
}

/** JUnit and Checkstyle. A report that is broken gives what can be read of it. */
function readXmlReport(xml: string): ReadReport {
  const parsedFindings: ParsedFinding[] = [];
  const open: Record<string, Groups | undefined> = {};
  let text = "";
  let isBroken = false;
  const parser = new SaxesParser();
  parser.on("error", () => {
    isBroken = true;
  });
  parser.on("opentag", ({ name, attributes }) => {
    open[name] = attributes;
    text = "";
  });
  for (const event of ["text", "cdata"] as const) {
    parser.on(event, (piece) => {
      text += piece;
    });
  }
  parser.on("closetag", ({ name, attributes }) => {
    open[name] = undefined;
    if (name !== "error" && name !== "failure") return;
    const { checkstyle, file, testsuite = {}, testcase = testsuite } = open;
    parsedFindings.push(
      checkstyle
        ? readCheckstyleError(file?.name, attributes)
        : readJunitFailure(testsuite, testcase, attributes, text),
    );
  });
  parser.write(xml).close();
  return { parsedFindings, isBroken };
}

export function readReport({ lines, closingTag }: WholeReport): ReadReport {
  const text = lines.join("\n");
  if (closingTag) return readXmlReport(text);
  if (!JSON_REPORT_SIGN.test(text)) return { isBroken: false };
  try {
    return { parsedFindings: readJsonReport(JSON.parse(text)), isBroken: false };
  } catch (error) {
    if (error instanceof SyntaxError) return { isBroken: true };
    throw error;
  }
}
