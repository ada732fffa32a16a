import { formatOf } from "../formats/all-formats.ts";
import { type Block, type Draft, draftOf, type Format, LONGEST_READ, type Memory } from "../formats/format.ts";
import { type Origin, originsAfter } from "../formats/monorepo-runners.ts";
import type { OmissionWatch } from "../formats/omissions.ts";
import { readPlainLine } from "../formats/plain-lines.ts";
import { endsReport, readReport, reportStartingAt, type WholeReport } from "../formats/whole-reports.ts";
import type { DraftStore } from "./draft-store.ts";

const MOST_LINES_OF_ENTRY = 10_000;
const LARGEST_REPORT = 64 * 1024 * 1024;

interface Shared {
  store: DraftStore;
  omissions: OmissionWatch;
  isFile(path: string): boolean;
}

export interface ProgramParser {
  add(line: string): void;
  end(): void;
}

/** Reads the lines of one program: as part of a report, or of an entry in some format, or else each by itself. */
export function createProgramParser({ store, omissions, isFile }: Shared, origin: Origin): ProgramParser {
  const memory: Memory = { header: "", section: "", file: "", waiting: [] };
  let origins = [origin];
  let entry: { format: Format; block: Block } | undefined;
  let report: WholeReport | undefined;

  function keep(drafts: Draft[]): void {
    for (const draft of drafts) store.add(draft, origins.at(-1) ?? origin);
  }

  function closeEntry(): void {
    if (!entry) return;
    const { format, block } = entry;
    entry = undefined;
    const drafts = format.read?.(block) ?? [draftOf(block.groups)];
    if (drafts.length === 0) store.endRun();
    keep(drafts);
  }

  function continuesEntry(line: string): boolean {
    if (!entry?.format.holds?.(line, entry.block)) return false;
    const { body } = entry.block;
    if (body.push(line) > MOST_LINES_OF_ENTRY) {
      // The message is at the start, and the stack at the end.
      body.splice(MOST_LINES_OF_ENTRY / 4, MOST_LINES_OF_ENTRY / 2);
      store.markPartial();
    }
    return true;
  }

  function readAlone(line: string): void {
    const draft = readPlainLine(line, memory.header, isFile);
    // A finding's own text, such as a line that grep found, says nothing about the tool.
    if (draft?.kind !== "error" || draft.places.length === 0 || line.endsWith("too many errors")) omissions.see(line);
    const isAtMargin = /^\S/.test(line);
    if (draft) keep([draft]);
    else if (isAtMargin || line === "") store.endRun();
    if (isAtMargin && !draft?.places[0]?.line) memory.header = line.trim();
  }

  function readText(whole: string): void {
    const line = whole.slice(0, LONGEST_READ);
    if (continuesEntry(line)) omissions.see(line);
    else readAfresh(line);
  }

  function readAfresh(line: string): void {
    closeEntry();
    const found = formatOf(line, memory.section);
    if (found) {
      const { format, match } = found;
      if (!match.groups?.line) omissions.see(line);
      memory.section = format.opens ?? memory.section;
      entry = { format, block: { first: line, groups: match.groups ?? {}, body: [], memory } };
    }
    if (!found) readAlone(line);
    origins = originsAfter(line, origins) ?? origins;
  }

  function closeReport(): void {
    if (!report) return;
    const { drafts, isBroken } = readReport(report);
    if (isBroken) store.markPartial();
    if (drafts && (drafts.length > 0 || !isBroken)) keep(drafts);
    else for (const line of report.lines) readText(line);
    report = undefined;
  }

  return {
    add(line) {
      if (!report) {
        report = reportStartingAt(line);
        if (report && entry?.format.holds?.(line, entry.block)) report = undefined;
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
