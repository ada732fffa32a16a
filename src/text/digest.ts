import { createHash } from "node:crypto";

/** Finding ids and fingerprints that users have stored are made with this, so it must not change. */
export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
