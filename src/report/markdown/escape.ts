import { clip } from "../../text/phrases.ts";
import { oneLine, printable } from "../../text/sanitize.ts";

// All text that comes from a harness, a command, the model or another report reaches Markdown through this file.

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "|": "&#124;" };
/** GitHub finds mentions, references and bare links after it has read the Markdown, so no escape stops them. */
const SELF_LINKING = /@|#(?=\d)|\bGH-(?=\d)|:(?=\/\/)|www(?=\.)/gi;
const WORD_JOINER = "\u2060";

function escapeWords(text: string): string {
  return text
    .replace(SELF_LINKING, `$&${WORD_JOINER}`)
    .replace(/[\\`*[\]~$]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&")
    .replace(/[&<>|]/g, (character) => ENTITIES[character] ?? "");
}

function fenceFor(text: string, shortest: number): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length + 1), shortest));
}

/** The text on one line, cut to a length. The rest of a long text is cleaned only if its start leaves room for more. */
function startOf(text: string, length: number): string {
  const start = text.slice(0, 2 * length);
  const line = oneLine(start);
  return clip(start === text || line.length > length ? line : oneLine(text), length);
}

export function codeSpan(text: string, length = 300): string {
  const content = startOf(text, length);
  // A pipe ends a table's cell even inside a span.
  if (!content || content.includes("|")) return `<code>${escapeWords(content)}</code>`;
  const fence = fenceFor(content, 1);
  const padding = content.includes("`") ? " " : "";
  return fence + padding + content + padding + fence;
}

/** One line of inert text, fit for a table's cell. Its code spans stay code. */
export function inline(text: string, length: number): string {
  const pieces = startOf(text, length).split(/(?<!`)`([^`]*[^`\s][^`]*)`(?!`)/);
  const escaped = pieces
    .map((piece, index) => (index % 2 === 1 ? codeSpan(piece, length) : escapeWords(piece)))
    .join("");
  // At the start of a line, these would open a heading, a list or a rule.
  return escaped
    .replace(/^[#+=-]/, "\\$&")
    .replace(/^(\d+)([.)])(?= |$)/, "$1\\$2")
    .replace(/ (#+)$/, " \\$1");
}

export function codeBlock(text: string, language = "text"): string {
  // GitHub's parser reads no fence longer than 255 characters.
  const content = printable(text).replace(/`{20}(?=`)/g, `$&${WORD_JOINER}`);
  const fence = fenceFor(content, 3);
  return `${fence}${language}\n${content}\n${fence}`;
}

export function folded(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}

export function encodePath(path: string): string {
  const encode = (segment: string): string =>
    encodeURIComponent(Buffer.from(segment).toString()).replace(
      /[!'()*]/g,
      (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
    );
  return path.split("/").map(encode).join("/");
}
