import { readFiles } from "../../change/git/git-objects.ts";
import type { DiffLine } from "../../model/change.ts";
import type { Finding } from "../../model/report.ts";
import { redactText } from "../../text/redact.ts";
import { isNotebook } from "../diff/notebook-diff.ts";
import type { ModelFinding } from "../prompt/answer-format.ts";
import type { ReviewContext } from "../review-options.ts";

const LONGEST_SUGGESTION = 4000;
/** What stands for text that the model was not shown: a credential, a masked secret, or bytes that did not decode. */
const HIDDEN_TEXT = /\[REDACTED|\ufffd/;
/** The model has copied the marks and numbers that the diff is shown with. */
const DIFF_PREFIX = /^[+-]\d+: /m;

const linesOf = (text: string): string[] => text.replace(/\r?\n$/, "").split(/\r?\n/);
const indentOf = (line = ""): string => /^\s*/.exec(line)?.[0] ?? "";

/** The finding's replacement, if its quote is whole lines of the new text that start at `place`. */
export function suggestionIn(parsed: ModelFinding, place: DiffLine, hunks: DiffLine[][]): Finding["suggestion"] {
  const { quote, replacement } = parsed;
  if (place.mark !== "+" || !replacement.trim() || replacement.length > LONGEST_SUGGESTION) return undefined;
  const [quoted, proposed] = [linesOf(quote), linesOf(replacement)];
  const newText = hunks.find((hunk) => hunk.includes(place))?.filter(({ mark }) => mark !== "-") ?? [];
  const start = newText.indexOf(place);
  const lines = newText.slice(start, start + quoted.length).map(({ text }) => text);
  const isWholeLines = quoted.every((text, index) => text.trim() === lines[index]?.trim());
  if (!isWholeLines || DIFF_PREFIX.test(replacement)) return undefined;

  // A model that trims its quote may trim its replacement too. The indentation of one line can be put back.
  const isTrimmed = indentOf(quoted[0]) !== indentOf(place.text) && indentOf(proposed[0]) !== indentOf(place.text);
  if (isTrimmed && proposed.length > 1) return undefined;
  const after = isTrimmed ? indentOf(place.text) + replacement.trim() : proposed.join("\n");
  const before = lines.join("\n");
  return after === before ? undefined : { before, after };
}

/**
 * Takes away each suggestion that could not be committed as it is. The model saw a redacted and decoded diff, perhaps
 * in an earlier push, so the lines to replace are compared with the file's own bytes.
 */
export async function withCheckedSuggestions(findings: Finding[], context: ReviewContext): Promise<Finding[]> {
  const { checkout, change, mask } = context;
  const paths = [...new Set(findings.flatMap(({ file, suggestion }) => (suggestion && file ? file : [])))];
  const contents = await readFiles(checkout, change.head, paths, undefined, "keep-links");
  const files = new Map(paths.map((path, index) => [path, linesOf(String(contents[index] ?? ""))]));
  function canBeCommitted({ file = "", line = 0, suggestion }: Finding): boolean {
    if (!suggestion) return true;
    const { before, after } = suggestion;
    const standing = files.get(file)?.slice(line - 1, line - 1 + before.split("\n").length);
    const isShownAsItIs = !isNotebook(file) && !HIDDEN_TEXT.test(before + after) && redactText(after, mask) === after;
    return isShownAsItIs && standing?.join("\n") === before;
  }
  return findings.map((finding) => (canBeCommitted(finding) ? finding : { ...finding, suggestion: undefined }));
}
