export interface Location {
  /** As the tool printed it. */
  path: string;
  line: number;
  column?: number;
  message: string;
}

const COLONS = /(?<=\S):(\d{1,9})(?::(\d{1,9}))?(?:-\d+(?::\d+)?)?(?::|\s|\)|$)\s*(?:- )?(.*)$/;
const PARENTHESES = /(?<=\S)\((\d{1,9})(?:, ?(\d{1,9}))?(?:,\d+,\d+)?\)(?::|\s|$)\s*(.*)$/;
const BASH = /(?<=\S): line (\d{1,9})():\s*(.*)$/;
const ESLINT_ENTRY = /^\s+(\d{1,9}):(\d{1,9})\s+((?:error|warning)\s.*)$/;
const SHELLCHECK_PLACE = /^In (.+) line (\d{1,9}):$/;
const SHELLCHECK_NOTE = /^(\s*)\^[-^]*\s+(SC\d+.*)$/;
const ARROW = /^\s*(?:-->|┌─) (.+?):(\d{1,9}):(\d{1,9})/;
const LONGEST_READ = 2000;

/**
 * Makes a reader that is fed a tool's output line by line. It has state, because ESLint, ShellCheck and rustc spread
 * one finding over several lines. Only a path that `exists` counts, which keeps out times, ports and versions.
 */
export function createLocationReader(exists: (path: string) => boolean): (line: string) => Location | undefined {
  let lastHeader = "";
  let shellcheck: { path: string; line: number } | undefined;

  function at(path: string, line = "", column = "", message = ""): Location | undefined {
    if (Number(line) < 1 || !exists(path)) return undefined;
    return {
      path,
      line: Number(line),
      column: Number(column) || undefined,
      message: message.replace(/\s+/g, " ").trim(),
    };
  }

  function readOneLine(text: string): Location | undefined {
    for (const form of [COLONS, PARENTHESES, BASH]) {
      const match = form.exec(text);
      if (!match) continue;
      const [, line, column, message] = match;
      const before = text.slice(0, match.index).trimStart();
      // The path is all that comes before, spaces included, or else the last word of it.
      const lastWord = before.replace(/^.*[\s(]/, "");
      const found = at(before, line, column, message) ?? at(lastWord, line, column, message || text);
      if (found) return { ...found, message: found.message || lastHeader || text.trim() };
    }
    return undefined;
  }

  function read(text: string): Location | undefined {
    const place = SHELLCHECK_PLACE.exec(text);
    if (place) shellcheck = { path: place[1] ?? "", line: Number(place[2]) };
    const note = shellcheck && SHELLCHECK_NOTE.exec(text);
    if (shellcheck && note)
      return at(shellcheck.path, String(shellcheck.line), String((note[1] ?? "").length + 1), note[2]);
    const entry = ESLINT_ENTRY.exec(text);
    if (entry) return at(lastHeader, entry[1], entry[2], entry[3]);
    const arrow = ARROW.exec(text);
    if (arrow) return at(arrow[1] ?? "", arrow[2], arrow[3], lastHeader);
    return readOneLine(text);
  }

  return (whole) => {
    const text = whole.slice(0, LONGEST_READ);
    const location = /\d|\^/.test(text) ? read(text) : undefined;
    if (!location && /^\S/.test(text)) lastHeader = text.trim();
    return location;
  };
}
