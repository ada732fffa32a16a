import { readFileSync, statSync } from "node:fs";
import { isAbsolute, join, posix } from "node:path";
import { isFile } from "../../system/disk.ts";
import { decodeAsIs, isText } from "../../text/decode.ts";
import { getOrInsert, groupBy } from "../../text/grouping.ts";
import type { FindingKind, ParsedFinding } from "../formats/format.ts";
import { ruleIn } from "../formats/plain-lines.ts";
import type { OutputOrigin } from "./monorepo-runners.ts";
import type { OutputSource, PathResolver } from "./path-resolver.ts";
import { createStabiliser, type Stabiliser } from "./stable-message.ts";

const MOST_FINDINGS = 200_000;
const LARGEST_QUOTED_FILE = 2 * 1024 * 1024;
const LONGEST_SOURCE = 1000;
const RANK: Record<FindingKind, number> = { error: 0, test: 0, crash: 1, listed: 2, mention: 2, warning: 3, trace: 4 };
const LISTS_FILES = /\s(?:-[a-z]?[lL][a-z]?|--list-different|--files-with\S+|--name-only)(?!\S)|\bls-files\b/;

export interface ToolFinding {
  /** From the repository's root. A failure whose location is unknown or ambiguous has none. */
  file?: string;
  line?: number;
  column?: number;
  /** The same in any folder, and on every run of the same code. */
  message: string;
  isWarning?: boolean;
  /** The tool's name for what is broken, such as `no-var` or `TS2322`, where it prints one. */
  rule?: string;
  /** It is a failed test or an exception, whose numbers are values and not measures. */
  isFromTest?: boolean;
  /** The line that it points to, as it stands. It may hold a secret. */
  source: string;
}

export interface PrintedFinding {
  parsed: ParsedFinding;
  origin: OutputOrigin;
  /** Findings printed one after the other share a number. Two equal ones in a group are two faults, not a repeat. */
  group: number;
}

interface ResolvedFinding extends Pick<ToolFinding, "file" | "line" | "column" | "message"> {
  parsed: ParsedFinding;
  group: number;
  /** The finding's file, or else all that is known of where it is. */
  place: string;
}

function unlocated({ parsed, origin, group }: PrintedFinding, stable: Stabiliser): ResolvedFinding {
  const { path = "", line, column } = parsed.locations[0] ?? {};
  const shown = stable(path, "error");
  // A test is known by its name. Any other failure needs the path to be of use.
  const needsPath = shown !== "" && parsed.test === undefined && parsed.kind !== "crash";
  const prefix = needsPath ? `${isAbsolute(shown) ? posix.basename(shown) : shown}: ` : "";
  const place = JSON.stringify([origin.name, origin.folder, parsed.importPath, shown, column]);
  return { parsed, group, place, line, message: stable(prefix + parsed.message, parsed.kind) };
}

async function locate(
  printed: PrintedFinding,
  paths: PathResolver,
  stable: Stabiliser,
): Promise<ResolvedFinding | undefined> {
  const { parsed, origin, group } = printed;
  let isAmbiguous = false;
  for (const { path, line, column } of parsed.locations) {
    const [file, another] = await paths.filesFor(path, origin, parsed.importPath);
    if (another) isAmbiguous = true;
    else if (file) {
      const message = stable(parsed.message, parsed.kind);
      return { parsed, group, place: file, file, line, column: line && column, message };
    }
  }
  return !parsed.needsFile || (isAmbiguous && parsed.kind !== "trace") ? unlocated(printed, stable) : undefined;
}

/** Drops summary lines and mentions of a finding that the output also reports in full. */
function withoutEchoes(candidates: ResolvedFinding[]): ResolvedFinding[] {
  const primary = candidates.filter(
    ({ parsed }) => !parsed.isEcho && parsed.kind !== "listed" && parsed.kind !== "trace",
  );
  const files = new Set(primary.map(({ place }) => place));
  const tests = new Set(primary.map(({ parsed }) => parsed.test));
  const locationOf = ({ place, line }: ResolvedFinding): string => `${place}:${line}`;
  const mayEcho = candidates.some(({ parsed }) => parsed.isEcho || parsed.kind === "mention");
  const reports = mayEcho ? primary.filter(({ parsed }) => parsed.kind !== "mention") : [];
  const reported = new Map(reports.map((each) => [locationOf(each), each]));
  return candidates.filter((candidate) => {
    const { parsed, message, place } = candidate;
    if (parsed.kind === "listed") return !files.has(place);
    if (parsed.kind === "mention") return !reported.has(locationOf(candidate));
    if (!parsed.isEcho) return true;
    if (parsed.test !== undefined) return !tests.has(parsed.test);
    const full = reported.get(locationOf(candidate));
    return !full || (full.parsed.test === undefined && !full.message.includes(message));
  });
}

/** Of the findings on one line, one that is printed again later, as in a summary, counts once. */
function repeatsAmong(onOneLine: ResolvedFinding[]): ResolvedFinding[] {
  const seen = new Map<string, { group: number; count: number; most: number }>();
  return onOneLine.filter(({ parsed, group, column, message }) => {
    const key = `${column}:${message}`;
    const tally = getOrInsert(seen, key, () => ({ group, count: 0, most: 0 }));
    // A column tells two faults of one line apart. Without one, only their number does.
    const canBeSecond = !column && parsed.kind !== "trace" && tally.group === group;
    tally.count = canBeSecond ? tally.count + 1 : 1;
    tally.group = group;
    if (tally.count <= tally.most) return true;
    tally.most = tally.count;
    return false;
  });
}

/** Linters print a file's findings from its top down, and then none can be a repeat. */
function followsTheLast({ line = 0, column = 0 }: ResolvedFinding, index: number, all: ResolvedFinding[]): boolean {
  const last = all[index - 1];
  if (!last) return true;
  const lastLine = last.line ?? 0;
  return line === lastLine ? column > (last.column ?? 0) : line > lastLine;
}

function withoutRepeats(candidates: ResolvedFinding[]): ResolvedFinding[] {
  const repeats = new Set<ResolvedFinding>();
  for (const ofFile of groupBy(candidates, ({ place }) => [place]).values()) {
    if (ofFile.every(followsTheLast)) continue;
    for (const onLine of groupBy(ofFile, ({ line }) => [line]).values()) {
      if (onLine.length > 1) for (const repeat of repeatsAmong(onLine)) repeats.add(repeat);
    }
  }
  return repeats.size > 0 ? candidates.filter((each) => !repeats.has(each)) : candidates;
}

function findingOf({ parsed, file, line, column, message }: ResolvedFinding): ToolFinding {
  const isFromTest = parsed.kind === "test" || parsed.kind === "crash" || undefined;
  const isWarning = parsed.kind === "warning" || undefined;
  const rule = isFromTest ? undefined : ruleIn(parsed.message);
  return { file, line: file ? line : undefined, column, message, isWarning, rule, isFromTest, source: "" };
}

function quotableLines(path: string): string[] {
  if (!isFile(path) || statSync(path).size > LARGEST_QUOTED_FILE) return [];
  const bytes = readFileSync(path);
  return isText(bytes) ? decodeAsIs(bytes).split("\n") : [];
}

/** Reads the line that each finding points to, while the checkout is still as the command left it. */
function withSources(findings: ToolFinding[], root: string): ToolFinding[] {
  for (const [file, inFile] of groupBy(findings, ({ file: path, line }) => (path && line ? [path] : []))) {
    const lines = quotableLines(join(root, file));
    for (const finding of inFile)
      finding.source = lines[(finding.line ?? 0) - 1]?.trim().slice(0, LONGEST_SOURCE) ?? "";
  }
  return findings;
}

interface SelectedFindings {
  findings: ToolFinding[];
  /** What the findings were made from. */
  parsedFindings: ParsedFinding[];
  /** The lines that only looked like findings. */
  passedOver: string[];
  /** The findings are only lone stack frames, or there were too many to list. */
  isGuess: boolean;
}

/** Resolves the parsed findings' paths, drops noise and repeats, and sorts the rest with errors first. */
export async function selectFindings(
  entries: PrintedFinding[],
  paths: PathResolver,
  { command, root }: OutputSource,
): Promise<SelectedFindings> {
  const stable = createStabiliser(paths.roots);
  const located: (ResolvedFinding | undefined)[] = [];
  for (const entry of entries) located.push(await locate(entry, paths, stable));
  const all = withoutRepeats(withoutEchoes(located.filter((each) => each !== undefined)));
  const listsFiles = LISTS_FILES.test(command);
  const reported = all.filter(({ parsed: { kind } }) => kind !== "trace" && (kind !== "listed" || listsFiles));
  const listed = reported.length > 0 ? [] : all.filter(({ parsed }) => parsed.kind === "listed");
  const best = [reported, listed].find(({ length }) => length > 0) ?? all;
  const selected = best.sort((a, b) => RANK[a.parsed.kind] - RANK[b.parsed.kind]).slice(0, MOST_FINDINGS);
  const withoutFile = entries.filter(({ parsed }, index) => !located[index] && parsed.kind !== "trace");
  const unreported = best === reported && !listsFiles ? all.filter(({ parsed }) => parsed.kind === "listed") : [];
  return {
    findings: withSources(selected.map(findingOf), root),
    passedOver: [...withoutFile, ...unreported].map(({ parsed }) => parsed.text ?? parsed.message),
    parsedFindings: selected.map(({ parsed }) => parsed),
    isGuess: selected.length < best.length || selected[0]?.parsed.kind === "trace",
  };
}
