import type { OutputParser } from "./output-parser.ts";

export interface ToolFinding {
  /** From the repository's root. A failure whose place is unknown or ambiguous has none. */
  file?: string;
  line?: number;
  column?: number;
  /** The same in any folder, and on every run of the same code. */
  message: string;
  isWarning?: boolean;
}

export interface OutputSource {
  root: string;
  cwd: string;
  /** The Tool's text. */
  command: string;
  /** The repository's files, from the root. Called only if a path needs a search, and then once. */
  listFiles(): Promise<string[]>;
}

export interface Reading {
  /** Errors come before warnings. */
  findings: ToolFinding[];
  /** The command may have failed for more than these. */
  isPartial: boolean;
}

export interface OutputReader {
  add(lines: string[]): void;
  finish(): Promise<Reading>;
}

const HELD_BEFORE_LOADING = 1024 * 1024;
const MOST_HELD = 64 * 1024 * 1024;

/** Turns a command's output into findings. Most commands pass and print little, and for those no format is loaded. */
export function createOutputReader(source: OutputSource): OutputReader {
  const held: string[][] = [];
  let [heldSize, hasDropped] = [0, false];
  let parser: OutputParser | undefined;
  let loading: Promise<OutputParser> | undefined;

  async function load(): Promise<OutputParser> {
    const loaded = (await import("./output-parser.ts")).createOutputParser(source);
    for (const lines of held.splice(0)) loaded.add(lines);
    parser = loaded;
    return loaded;
  }

  return {
    add(lines) {
      if (parser) return parser.add(lines);
      hasDropped ||= heldSize > MOST_HELD;
      if (hasDropped) return;
      held.push(lines);
      heldSize += lines.reduce((size, line) => size + line.length + 1, 0);
      if (heldSize <= HELD_BEFORE_LOADING || loading) return;
      loading = load();
      // `finish` throws it, if the findings are ever wanted.
      loading.catch(() => undefined);
    },
    async finish() {
      const { findings, isPartial } = await (await (loading ?? load())).finish();
      return { findings, isPartial: isPartial || hasDropped };
    },
  };
}
