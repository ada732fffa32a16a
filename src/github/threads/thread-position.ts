import type { Finding, Report } from "../../model/report.ts";
import { safeSuggestion } from "../../report/suggestion.ts";
import { lineDigestOf } from "../../text/digest.ts";

/** Where a review comment stands, in the words of GitHub's API. */
export interface Position {
  path: string;
  side: "LEFT" | "RIGHT";
  line: number;
  start_side?: "RIGHT";
  start_line?: number;
}

/** A file of the pull request as GitHub shows it. A very large one has no patch. */
export interface ShownFile {
  filename: string;
  previous_filename?: string;
  patch?: string;
}

/** The lines of one hunk by their numbers, on each side. */
type Hunk = Record<Position["side"], Map<number, string>>;

function hunksOf(patch: string): Hunk[] {
  const hunks: Hunk[] = [];
  let [left, right] = [0, 0];
  for (const line of patch.split(/\r?\n/)) {
    const header = /^@@ -(\d+)(?:,\d+)? \+(\d+)/.exec(line);
    if (header) {
      [left, right] = [Number(header[1]), Number(header[2])];
      hunks.push({ LEFT: new Map(), RIGHT: new Map() });
    }
    if (/^[ -]/.test(line)) hunks.at(-1)?.LEFT.set(left++, line.slice(1));
    if (/^[ +]/.test(line)) hunks.at(-1)?.RIGHT.set(right++, line.slice(1));
  }
  return hunks;
}

/**
 * Where GitHub will take a comment on this finding: on its line alone, and, if its suggestion can be committed, on all
 * the lines that it replaces. One comment outside the diff would fail a whole review, so `files` is checked, if known.
 */
export function positionsOf(
  finding: Finding,
  { base }: Report,
  files: ShownFile[] | undefined,
): { ofLine: Position; ofSuggestion?: Position } | undefined {
  const { file, commit, quote = "" } = finding;
  const side = commit === base ? "LEFT" : "RIGHT";
  const line = commit && side === "RIGHT" ? finding.headLine : finding.line;
  if (!file || !line) return undefined;
  const shown = files?.find(({ filename, previous_filename = filename }) =>
    side === "LEFT" ? previous_filename === file : filename === file,
  );
  const lines = hunksOf(shown?.patch ?? "").find((hunk) => hunk[side].has(line))?.[side];
  if (files && !lines) return undefined;
  // GitHub numbers deleted lines as the branch's starting point has them, which may be older than our base.
  if (side === "LEFT" && lineDigestOf(lines?.get(line) ?? "") !== lineDigestOf(quote)) return undefined;

  const ofLine: Position = { path: shown?.filename ?? file, side, line };
  const replaced = side === "RIGHT" ? safeSuggestion(finding)?.before.split("\n") : undefined;
  const isInHead = lines ? replaced?.every((text, offset) => lines.get(line + offset) === text) : !commit;
  if (!replaced || !isInHead) return { ofLine };
  const range = { start_side: "RIGHT", start_line: line, line: line + replaced.length - 1 } as const;
  return { ofLine, ofSuggestion: replaced.length > 1 ? { ...ofLine, ...range } : ofLine };
}
