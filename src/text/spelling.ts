import { closest, distance } from "fastest-levenshtein";

/** The word that was probably meant, if one is near enough. */
export function nearMiss(word: string, known: readonly string[]): string | undefined {
  if (known.length === 0 || word.length > 200) return undefined;
  const typed = word.toLowerCase();
  const best = closest(typed, known);
  const sameLetters = [...typed].sort().join("") === [...best].sort().join("");
  return distance(typed, best) <= (sameLetters || best.length > 6 ? 2 : 1) ? best : undefined;
}

export function didYouMean(suggestion: string | undefined): string {
  return suggestion === undefined ? "" : ` Did you mean "${suggestion}"?`;
}
