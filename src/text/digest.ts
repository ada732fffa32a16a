import { createHash } from "node:crypto";

// These digests stand in users' reports, comments and finding ids, so the way in which they are made may not change.

export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** Two lines with one digest are taken for the same, which can only keep a finding from being called fixed. */
export const LINE_DIGEST_LENGTH = 4;

/** The digest of a line that a finding quotes. A change of spacing alone leaves it the same. */
export function lineDigestOf(quote: string): string {
  return createHash("sha256").update(quote.replace(/\s+/g, "")).digest("base64url").slice(0, LINE_DIGEST_LENGTH);
}

export function packLineDigests(quotes: string[]): string {
  return quotes.map(lineDigestOf).join("");
}

/** How many of the packed lines have this digest. */
export function copiesIn(packed: string, digest: string): number {
  let copies = 0;
  for (let at = packed.indexOf(digest); at !== -1; at = packed.indexOf(digest, at + 1))
    if (at % LINE_DIGEST_LENGTH === 0) copies++;
  return copies;
}
