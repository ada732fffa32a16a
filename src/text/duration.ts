const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
];

// A longer delay overflows Node's timers, which then fire at once.
const LONGEST_MS = 2 ** 31 - 1;

/** Reads `90s`, `15 minutes` or `1h30m` as milliseconds. A bare number is ambiguous, and is not a duration. */
export function parseDuration(text: string): number | undefined {
  const terms = /(\d+(?:\.\d+)?)\s*([a-z]+)\s*/gy;
  const typed = text.trim().toLowerCase();
  if (typed.replace(terms, "") !== "") return undefined;
  let total = 0;
  for (const [, amount, unit = ""] of typed.matchAll(terms)) {
    total += Number(amount) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN);
  }
  return total >= 1 ? Math.min(Math.round(total), LONGEST_MS) : undefined;
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)}m${seconds % 60 === 0 ? "" : `${seconds % 60}s`}`;
}
