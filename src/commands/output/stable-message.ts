import { escapeRegExp } from "../../text/escape-regexp.ts";
import { clip } from "../../text/phrases.ts";
import type { FindingKind } from "../formats/format.ts";

const LONGEST_MESSAGE = 500;
/** Packages may lie outside the checkout, and tools print where a link to them leads. */
const LINKED_PACKAGES = /(?<![^\s'"`(])(?:file:\/\/|\.\.)?\/(?:[^\s'"`]*?\/)??(?=node_modules\/)/g;
const TEMPORARY_PATH = /(?<![\w.])(?:\/private)?\/(?:tmp|var\/folders)\/[^\s'"`:,)]+/g;

/** What differs between two runs of a program. A linter's message has none of it, and stays as it is. */
const VOLATILE: [RegExp, string][] = [
  [/ ?[([]\d+(?:\.\d+)? ?m?s[)\]]/g, ""],
  [/\b\d+\.\d+ ?(?:[mµn]?s|seconds)\b|(?<=\b(?:took|after) )\d+ ?m?s\b/g, "…"],
  [/\b0x[\da-f]{6,}\b/gi, "0x…"],
  [/(?<=[\w;])@[\da-f]{6,8}\b/g, "@…"],
  [/\b\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?Z?/g, "…"],
  [/\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/gi, "…"],
  [/\b(goroutine |[Tt]hread[ -]|pid[ =:]|PID |localhost:|127\.0\.0\.1:)\d+/g, "$1…"],
  [/(?<=\w\.[a-z]{1,4}):\d+(?::\d+)?\b/g, ""],
];

export type Stabiliser = (message: string, kind: FindingKind) => string;

/** Makes messages the same on every run of the same code, wherever it is checked out. */
export function createStabiliser(roots: string[]): Stabiliser {
  const spellings = roots.flatMap((root) => [root, root.replaceAll("\\", "/")]);
  const anyRoot = spellings.map(escapeRegExp).join("|");
  const underRoot = new RegExp(`(?:file://)?(?<![\\w.-])(?:${anyRoot})(?:([\\\\/])|(?![\\w-]))`, "g");
  const withoutFolders = (text: string): string =>
    text
      .replace(underRoot, (_, separator) => (separator ? "" : "."))
      .replace(LINKED_PACKAGES, "")
      .replace(TEMPORARY_PATH, "(temporary file)");
  return (message, kind) => {
    let text = /[\\/]/.test(message) ? withoutFolders(message) : message;
    if (kind !== "error" && kind !== "warning") {
      for (const [pattern, stable] of VOLATILE) text = text.replace(pattern, stable);
    }
    return clip(text.replace(/\s{2,}|[^\S ]/g, " ").trim(), LONGEST_MESSAGE);
  };
}
