import { readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Finding } from "../model/report.ts";
import { isOutside, relativePath } from "../system/disk.ts";
import { clip } from "../text/phrases.ts";
import { redactText } from "../text/redact.ts";
import { hasCode } from "../text/run-error.ts";
import { type Mask, printable } from "../text/sanitize.ts";
import { createLocationReader } from "./locations.ts";

const MOST_FINDINGS = 1000;
const MOST_REMEMBERED_PATHS = 20_000;
const LARGEST_QUOTED_FILE = 2 * 1024 * 1024;
const NOT_THE_PROJECTS = /(^|\/)(node_modules|site-packages|\.git)\//;

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    // Output is any text at all, and most of what looks like a path in it is none.
    if (hasCode(error, "ENOTDIR", "ENAMETOOLONG", "ELOOP", "EACCES", "EINVAL")) return undefined;
    throw error;
  }
}

export interface FindingCollector {
  add(lines: string[]): void;
  finish(): { findings: Finding[]; more: number };
}

/** Turns output into findings on the repository's own files. Paths are read from `cwd`, else from the root. */
export function createFindingCollector(root: string, cwd: string): FindingCollector {
  const known = new Map<string, string | undefined>();
  function fileOf(printed: string): string | undefined {
    if (known.has(printed)) return known.get(printed);
    if (known.size >= MOST_REMEMBERED_PATHS) known.clear();
    const path = printed.replace(/^file:\/\//, "");
    const absolute = [resolve(cwd, path), resolve(root, path)].find((each) => statOf(each)?.isFile());
    const file = absolute && relativePath(root, realpathSync.native(absolute));
    known.set(printed, file && !isOutside(file) && !NOT_THE_PROJECTS.test(file) ? file : undefined);
    return known.get(printed);
  }

  const readLocation = createLocationReader((path) => fileOf(path) !== undefined);
  const findings = new Map<string, Finding>();
  let more = 0;
  return {
    add(lines) {
      for (const text of lines) {
        const location = readLocation(text);
        if (!location) continue;
        const { path, line, column, message } = location;
        const finding = { file: fileOf(path), line, column, message: clip(message, 500) };
        const key = JSON.stringify(finding);
        if (findings.size < MOST_FINDINGS) findings.set(key, JSON.parse(key) as Finding);
        else if (!findings.has(key)) more++;
      }
    },
    finish: () => ({ findings: [...findings.values()], more }),
  };
}

/** Adds the line that each finding points to, redacted: a secret scanner points to lines that must not be repeated. */
export function withQuotes(findings: Finding[], root: string, mask: Mask): Finding[] {
  let open: { file: string; lines: string[] } | undefined;
  return findings.map((finding) => {
    const { file = "", line = 0 } = finding;
    if (open?.file !== file) {
      const stats = statOf(join(root, file));
      const isReadable = stats?.isFile() && stats.size <= LARGEST_QUOTED_FILE;
      open = { file, lines: isReadable ? readFileSync(join(root, file), "utf8").split("\n") : [] };
    }
    return {
      ...finding,
      quote: clip(redactText(printable(open.lines[line - 1] ?? ""), mask, file).trim(), 200) || undefined,
    };
  });
}
