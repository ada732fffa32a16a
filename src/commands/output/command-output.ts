import { clip, count } from "../../text/phrases.ts";
import { type Mask, printable } from "../../text/sanitize.ts";
import { splitLines } from "../../text/split-lines.ts";
import type { OutputParser, ToolOutput } from "./output-parser.ts";
import type { OutputSource } from "./path-resolver.ts";

const LONGEST_LINE_BYTES = 65_536;
/** A JSON or XML report may be all on one line. */
const LONGEST_REPORT_BYTES = 32 * 1024 * 1024;
const REPORT_OPENERS = Buffer.from("[{<");
const EXCERPT_LINE_LENGTH = 1000;
const EXCERPT_END_LENGTH = 6000;
const HELD_BEFORE_LOADING = 1024 * 1024;

function withinLimit(line: Buffer, mask: Mask): Buffer | string {
  if (line.length < LONGEST_LINE_BYTES) return line;
  const longest = REPORT_OPENERS.includes(line[0] ?? 0) ? LONGEST_REPORT_BYTES : LONGEST_LINE_BYTES;
  if (line.length < longest) return line;
  // The cut could leave half of a secret, which the mask would not recognise, so the end is dropped too.
  return `${mask(String(line.subarray(0, longest))).slice(0, -1000)}…`;
}

export function forLog(line: string): string {
  return clip(line, LONGEST_LINE_BYTES);
}

/** A command's output as batches of lines that are safe to show: decoded, masked and free of control codes. */
export async function* readableLines(output: AsyncIterable<Buffer>, mask: Mask): AsyncGenerator<string[]> {
  for await (const batch of splitLines(output, LONGEST_REPORT_BYTES)) {
    if (batch.length === 0) continue;
    const texts = batch.map((line) => withinLimit(line, mask));
    const masked = mask(printable(`${texts.join("\n")}\n`));
    yield masked.slice(0, -1).split("\n");
  }
}

/** Keeps the first and last lines of any amount of output. */
export function createExcerpt(): { add(lines: string[]): void; text(): string } {
  const head: string[] = [];
  let tail: string[] = [];
  let [headSize, total] = [0, 0];
  return {
    add(lines) {
      total += lines.length;
      let next = 0;
      for (; headSize < EXCERPT_END_LENGTH && next < lines.length; next++) {
        const line = clip(lines[next] ?? "", EXCERPT_LINE_LENGTH);
        head.push(line);
        headSize += line.length + 1;
      }
      const candidates = tail.concat(lines.slice(next));
      let first = candidates.length;
      for (let size = 0; first > 0 && size < EXCERPT_END_LENGTH; first--) {
        size += Math.min(candidates[first - 1]?.length ?? 0, EXCERPT_LINE_LENGTH) + 1;
      }
      tail = candidates.slice(first).map((line) => clip(line, EXCERPT_LINE_LENGTH));
    },
    text() {
      const omitted = total - head.length - tail.length;
      const gap = omitted > 0 ? [`[… ${count(omitted, "line")} left out …]`] : [];
      return [...head, ...gap, ...tail].join("\n").replace(/^\n+/, "").trimEnd();
    },
  };
}

/** Turns a command's output into findings. Most commands pass and print little, and for those no format is loaded. */
export function createOutputReader(source: OutputSource): {
  add(lines: string[]): Promise<void>;
  finish(): Promise<ToolOutput>;
} {
  const held: string[][] = [];
  let heldSize = 0;
  let parser: OutputParser | undefined;

  async function parseHeld(): Promise<OutputParser> {
    parser ??= (await import("./output-parser.ts")).createOutputParser(source);
    for (const lines of held.splice(0)) parser.add(lines);
    return parser;
  }

  return {
    async add(lines) {
      if (parser) return parser.add(lines);
      held.push(lines);
      heldSize += lines.reduce((size, line) => size + line.length + 1, 0);
      if (heldSize > HELD_BEFORE_LOADING) await parseHeld();
    },
    finish: async () => (await parseHeld()).finish(),
  };
}
