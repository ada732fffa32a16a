import { isUtf8 } from "node:buffer";
import { RunError } from "../errors.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

export function encodingOf(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
  if (first && second === 0 && fourth === 0) return "utf-16le";
  if (first === 0 && second && third === 0) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** Decodes a file that a person wrote. The text has LF line ends, plain spaces and no invisible marks. */
export function decodeText(bytes: Uint8Array, name: string): string {
  // Node 20 takes Windows-1252 for Latin-1, and so loses curly quotes and dashes, unless it is told to stream.
  const decoder = new TextDecoder(encodingOf(bytes));
  const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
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
