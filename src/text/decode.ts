import { isUtf8 } from "node:buffer";
import { RunError } from "./run-error.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

export function encodingOf(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
  if (first && second === 0 && fourth === 0) return "utf-16le";
  if (first === 0 && second && third === 0) return "utf-16be";
  if (isUtf8(bytes)) return "utf-8";
  // One stray byte does not make a UTF-8 file something else.
  const beyondAscii = new TextDecoder().decode(bytes).match(/[^\0-\x7f]/g) ?? [];
  const invalid = beyondAscii.filter((character) => character === "\ufffd");
  return invalid.length < beyondAscii.length / 2 ? "utf-8" : "windows-1252";
}

/**
 * The first line that may have been decoded wrongly, if any. Western text has its accents one at a time, so bytes
 * that come in runs point to some other code page.
 */
function firstDoubtfulLine(bytes: Uint8Array): number | undefined {
  const encoding = encodingOf(bytes);
  if (isUtf8(bytes) || encoding.startsWith("utf-16")) return undefined;
  const lines = Buffer.from(bytes).toString("latin1").split("\n");
  const isDoubtful = (line: string): boolean =>
    encoding === "utf-8" ? !isUtf8(Buffer.from(line, "latin1")) : /[\xa1-\xff]{3}|[\xa1-\xaa][\xa1-\xff]/.test(line);
  const index = lines.findIndex(isDoubtful);
  return index === -1 ? undefined : index + 1;
}

/** The warning for a file that is in a legacy code page, or none. */
export function encodingWarnings(
  bytes: Uint8Array,
  file: string,
): { file: string; line: number; severity: "warning"; message: string }[] {
  const line = firstDoubtfulLine(bytes);
  const message = "This line is not UTF-8, and may have been misread. Save the file as UTF-8.";
  return line ? [{ file, line, severity: "warning", message }] : [];
}

/** Decodes text in whichever encoding it has, and drops only its byte-order mark. */
export function decodeAsIs(bytes: Buffer): string {
  const asUtf8 = bytes.toString();
  if (!/[\0\ufffd]/.test(asUtf8)) return asUtf8.replace(/^\ufeff/, "");
  // Node 20 takes Windows-1252 for Latin-1, and so loses curly quotes and dashes, unless it is told to stream.
  const decoder = new TextDecoder(encodingOf(bytes));
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Decodes a file that a person wrote. The text has LF line ends, plain spaces and no invisible marks. */
export function decodeText(bytes: Buffer, name: string): string {
  const text = decodeAsIs(bytes);
  if (text.includes("\0")) throw new RunError(`${name} is not a text file`, "Save it as UTF-8.");
  return text
    .replace(/^ï»¿/, "")
    .replace(/\r+\n|\r/g, "\n")
    .replace(/[\u00a0\u2007\u2009\u202f]/g, " ")
    .replace(/[\ufeff\u200b]/g, "")
    .normalize("NFC");
}

/** Like git's test for a NUL near the start, except that a stray NUL cannot hide a file of source code. */
export function isBinary(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(0, 8000);
  if (!sample.includes(0)) return false;
  const controls = sample.filter((byte) => byte < 9 || (byte > 13 && byte < 32)).length;
  return controls > sample.length / 20 || new TextDecoder().decode(sample, { stream: true }).includes("\ufffd");
}

export function hasUtf16Mark(bytes: Buffer | undefined): boolean {
  return /^(fffe|feff)/.test(bytes?.toString("hex", 0, 2) ?? "");
}

/** UTF-16 is full of NULs, so it looks binary, and is text all the same. */
export function isText(bytes: Buffer): boolean {
  return !isBinary(bytes) || hasUtf16Mark(bytes);
}
