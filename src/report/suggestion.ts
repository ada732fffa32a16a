import type { Finding } from "../model/report.ts";
import { printable } from "../text/sanitize.ts";

type Suggestion = NonNullable<Finding["suggestion"]>;

const LONGEST_SUGGESTION = 4000;
/** Committing a redaction mark or a masked secret would destroy what it stands for. */
const HIDDEN_TEXT = /\[REDACTED|\*\*\*/;
/** Characters that a reader cannot see, and a run of backticks that a code block would have to alter. */
const NOT_SHOWN_AS_IS = /\p{Cf}|`{20}/u;

/** A finding's suggestion, if what a reader is shown is exactly what they would commit. The text is untrusted. */
export function safeSuggestion({ suggestion }: Finding): Suggestion | undefined {
  if (!suggestion) return undefined;
  const { before, after } = suggestion;
  const isFaithful = printable(after) === after && !NOT_SHOWN_AS_IS.test(after) && !HIDDEN_TEXT.test(before + after);
  return isFaithful && before !== after && before.length + after.length <= LONGEST_SUGGESTION ? suggestion : undefined;
}

export function diffOf({ before, after }: Suggestion): string {
  const marked = (mark: string, text: string): string[] => (text ? text.split("\n").map((line) => mark + line) : []);
  return [...marked("-", printable(before)), ...marked("+", after)].join("\n");
}
