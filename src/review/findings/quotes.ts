import type { DiffLine } from "../../model/change.ts";
import { clip } from "../../text/phrases.ts";
import type { ModelFinding } from "../prompt/answer-format.ts";

export const squeeze = (text: string): string => text.replace(/\s+/g, " ").trim();

export const quoteOf = (line: string): string => clip(line.trim(), 300);

/** The quote as given, then without the marks and numbers that the model may have copied from the diff. */
function formsOf(quote: string): string[][] {
  const lines = quote.split("\n");
  return [/^/, /^[ +-]?\d+: ?|^[+-](?=[^\p{L}\p{N}]*$)/u, /^[+-]/].map((prefix) =>
    lines.map((line) => squeeze(line.replace(prefix, ""))).filter(Boolean),
  );
}

/** Each place where the quoted lines stand together, as its first changed line if it has one. */
function placesOf(quoted: string[], hunks: DiffLine[][]): DiffLine[] {
  return hunks.flatMap((hunk) => {
    const filled = hunk.map((line) => ({ line, text: squeeze(line.text) })).filter(({ text }) => text);
    // A quote of several lines may be of the new text, the old text or the diff itself.
    const views = ["-", "+", ""].map((hidden) => filled.filter(({ line }) => line.mark !== hidden));
    return views.flatMap((view) =>
      view.flatMap((_, start) => {
        if (quoted.length === 0 || !quoted.every((text, offset) => view[start + offset]?.text.includes(text)))
          return [];
        const run = view.slice(start, start + quoted.length).map(({ line }) => line);
        return run.find(({ mark }) => mark !== " ") ?? run.slice(0, 1);
      }),
    );
  });
}

/** Where several lines hold the quote, the first of the criteria in `rank` that tells two apart decides. */
export function likeliestPlace({ quote, line }: ModelFinding, hunks: DiffLine[][]): DiffLine | undefined {
  const quoted = formsOf(quote).find((form) => placesOf(form, hunks).length > 0) ?? [];
  function rank({ mark, number, text }: DiffLine): number[] {
    const distance = Math.abs(number - line);
    // A comment that mentions an old line must not take the blame for it, so a near miss goes to the line itself.
    const isWholeLineNearby = quoted.includes(squeeze(text)) && distance <= 2;
    return [isWholeLineNearby ? 0 : 1, distance === 0 ? 0 : 1, mark === " " ? 1 : 0, distance, mark === "-" ? 1 : 0];
  }
  function compare(a: DiffLine, b: DiffLine): number {
    const differences = rank(a).map((value, index) => value - (rank(b)[index] ?? 0));
    return differences.find((difference) => difference !== 0) ?? 0;
  }
  return placesOf(quoted, hunks).sort(compare)[0];
}

export function isQuotedIn(text: string, quote: string): boolean {
  const [firstLine] = formsOf(quote)[1] ?? [];
  return firstLine !== undefined && squeeze(text).includes(firstLine);
}
