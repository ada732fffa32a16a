import { clip } from "../../text/phrases.ts";
import { formatOf } from "../formats/all-formats.ts";
import {
  type Block,
  belongsTo,
  type FindingKind,
  type Format,
  findingOf,
  indentOf,
  LONGEST_READ,
  type Memory,
  type ParsedFinding,
} from "../formats/format.ts";
import { readPlainLine, ruleIn } from "../formats/plain-lines.ts";
import { endsReport, readReport, reportStartingAt, type WholeReport } from "../formats/whole-reports.ts";
import { createPrefixReader, MOST_PREFIXES, type OutputOrigin, originsAfter } from "./monorepo-runners.ts";
import { watchForOmissions } from "./omissions.ts";
import { createPathResolver, type OutputSource, type PathResolver } from "./path-resolver.ts";
import { type PrintedFinding, selectFindings, type ToolFinding } from "./select-findings.ts";
import { createStabiliser } from "./stable-message.ts";
import { copyOf, createUnrecognisedLines } from "./unrecognised-lines.ts";

export interface ToolOutput {
  /** Errors come before warnings. */
  findings: ToolFinding[];
  /** The command may have failed for more than these. */
  isPartial: boolean;
  /** The lines that are no finding, and that no format knows to be harmless. None if they are too many to keep. */
  unrecognised: string[] | undefined;
}

export interface OutputParser {
  add(lines: string[]): void;
  finish(): Promise<ToolOutput>;
}

/** Each kind has a limit of its own, so that no flood of warnings or of logging crowds out an error. */
const ROOM: Record<FindingKind, number> = {
  error: 200_000,
  warning: 200_000,
  test: 50_000,
  crash: 10_000,
  mention: 20_000,
  listed: 50_000,
  trace: 1000,
};
const LONGEST_MESSAGE = 1000;
const MOST_LINES_OF_ENTRY = 10_000;
const LARGEST_REPORT = 64 * 1024 * 1024;

/** What has been read so far, from all the programs of one command. */
interface ParserState {
  paths: PathResolver;
  omissions: ReturnType<typeof watchForOmissions>;
  unrecognised: ReturnType<typeof createUnrecognisedLines>;
  printed: PrintedFinding[];
  room: Record<FindingKind, number>;
  group: number;
  isPartial: boolean;
  /** The findings of one file share one copy of its path. */
  lastPath: string;
}

function keep(reading: ParserState, parsed: ParsedFinding, origin: OutputOrigin): void {
  if (reading.room[parsed.kind] === 0) {
    reading.isPartial ||= parsed.kind !== "trace";
    return;
  }
  reading.room[parsed.kind]--;
  parsed.message = copyOf(clip(parsed.message, LONGEST_MESSAGE));
  parsed.test &&= copyOf(parsed.test);
  parsed.text &&= copyOf(clip(parsed.text, LONGEST_MESSAGE));
  for (const location of parsed.locations) {
    if (location.path !== reading.lastPath) reading.lastPath = copyOf(location.path);
    location.path = reading.lastPath;
  }
  reading.printed.push({ parsed, origin, group: reading.group });
}

/** Reads the lines of one program: as part of a report, or of an entry in some format, or else each by itself. */
function createProgramParser(reading: ParserState, origin: OutputOrigin): { add(line: string): void; end(): void } {
  const { paths, omissions, unrecognised } = reading;
  const memory: Memory = { header: "", section: "", file: "", waiting: [] };
  let origins = [origin];
  let entry: { format: Format; block: Block } | undefined;
  let report: WholeReport | undefined;
  /** The last finding that had a line to itself. Indented lines below one that names its rule explain it. */
  let explained: { line: string; message: string } | undefined;

  function keepAll(parsedFindings: ParsedFinding[]): void {
    for (const parsed of parsedFindings) keep(reading, parsed, origins.at(-1) ?? origin);
  }

  function closeEntry(): void {
    if (!entry) return;
    const { format, block } = entry;
    entry = undefined;
    const parsedFindings = format.read?.(block) ?? [findingOf(block.groups, format.message)];
    if (parsedFindings.length === 0) reading.group++;
    keepAll(parsedFindings);
  }

  function continuesEntry(line: string): boolean {
    if (!entry || !belongsTo(line, entry.format, entry.block)) return false;
    const { body } = entry.block;
    if (body.push(line) > MOST_LINES_OF_ENTRY) {
      // The message is at the start, and the stack at the end.
      body.splice(MOST_LINES_OF_ENTRY / 4, MOST_LINES_OF_ENTRY / 2);
      reading.isPartial = true;
    }
    omissions.see(line);
    return true;
  }

  function readAlone(line: string): void {
    const parsed = readPlainLine(line, memory.header, paths.isFile);
    // A finding's own text, such as a line that grep found, says nothing about the tool.
    if (parsed?.kind !== "error" || parsed.locations.length === 0 || line.endsWith("too many errors"))
      omissions.see(line);
    const isAtMargin = /^\S/.test(line);
    const isExplanation = explained && indentOf(line) > indentOf(explained.line) && ruleIn(explained.message);
    if (!isExplanation) explained = parsed && { line, message: parsed.message };
    if (!parsed && !isExplanation) unrecognised.add(line);
    if (parsed?.needsFile) parsed.text = isExplanation ? "" : line;
    if (parsed) keepAll([parsed]);
    else if (isAtMargin || line === "") reading.group++;
    if (isAtMargin && !parsed?.locations[0]?.line) memory.header = line.trim();
  }

  function readText(whole: string): void {
    const line = whole.slice(0, LONGEST_READ);
    if (continuesEntry(line)) return;
    closeEntry();
    const found = formatOf(line, memory.section);
    if (found) {
      const { format, match } = found;
      explained = undefined;
      if (!match.groups?.line) omissions.see(line);
      memory.section = format.opens ?? memory.section;
      entry = { format, block: { first: line, groups: match.groups ?? {}, body: [], memory } };
    } else readAlone(line);
    origins = originsAfter(line, origins) ?? origins;
  }

  function closeReport(): void {
    if (!report) return;
    const { parsedFindings, isBroken } = readReport(report);
    if (isBroken) reading.isPartial = true;
    if (parsedFindings && (parsedFindings.length > 0 || !isBroken)) keepAll(parsedFindings);
    else for (const line of report.lines) readText(line);
    report = undefined;
  }

  return {
    add(line) {
      if (!report) {
        report = reportStartingAt(line);
        if (report && entry && belongsTo(line, entry.format, entry.block)) report = undefined;
        if (!report) return readText(line);
        closeEntry();
      }
      report.lines.push(line);
      report.size += line.length + 1;
      if (report.size > LARGEST_REPORT || endsReport(report, line)) closeReport();
    },
    end() {
      closeReport();
      closeEntry();
    },
  };
}

/** Packages that run side by side mix their lines, so each prefix is read as a program of its own. */
export function createOutputParser(source: OutputSource): OutputParser {
  const paths = createPathResolver(source);
  const stable = createStabiliser(paths.roots);
  const omissions = watchForOmissions(source.command);
  const unrecognised = createUnrecognisedLines();
  const room = { ...ROOM };
  const reading = { paths, omissions, unrecognised, printed: [], room, group: 0, isPartial: false, lastPath: "" };
  const prefixOf = createPrefixReader((folder) => paths.isFile(`${folder}/package.json`));
  const unprefixed = createProgramParser(reading, {});
  const programs = new Map<string, typeof unprefixed>();
  return {
    add(lines) {
      for (const line of lines) {
        const prefix = prefixOf(line);
        if (prefix && !programs.has(prefix.text) && programs.size < MOST_PREFIXES)
          programs.set(prefix.text, createProgramParser(reading, prefix));
        const program = prefix && programs.get(prefix.text);
        if (program) program.add(line.slice(prefix.text.length + 1));
        else unprefixed.add(line);
      }
    },
    async finish() {
      for (const program of [unprefixed, ...programs.values()]) program.end();
      const { findings, parsedFindings, passedOver, isGuess } = await selectFindings(reading.printed, paths, source);
      for (const line of passedOver) unrecognised.add(line);
      return {
        findings,
        isPartial: reading.isPartial || isGuess || omissions.leavesOut(parsedFindings),
        unrecognised: unrecognised.list()?.map((line) => stable(line, "trace")),
      };
    },
  };
}
