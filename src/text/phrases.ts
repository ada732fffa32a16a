/** Writes 12345 as 12,345. toLocaleString would load the locale data, which takes as long as all of a run's git calls. */
export function figure(amount: number): string {
  return String(amount).replace(/(?<!\.\d*)\B(?=(\d{3})+(?!\d))/g, ",");
}

export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.01 ? 4 : 2)}`;
}

export function count(amount: number, singular: string, plural = `${singular}s`): string {
  return `${figure(amount)} ${amount === 1 ? singular : plural}`;
}

/** "a, b and c", or "a, b and 7 more". */
export function listOf(items: readonly string[], most = items.length, conjunction = "and"): string {
  const shown = items.length > most ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join("") : `${shown.slice(0, -1).join(", ")} ${conjunction} ${shown.at(-1)}`;
}

/** Joins the pieces of a text, less those that are empty or whose condition did not hold. */
export function joined(separator: string, pieces: (string | false | 0 | null | undefined)[]): string {
  return pieces.filter(Boolean).join(separator);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function clip(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, Math.max(0, length - 1)).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Keeps the start and the end, where commands print what went wrong and their totals. */
export function clipMiddle(text: string, length: number): string {
  if (text.length <= length) return text;
  const half = Math.floor(length / 2);
  const head = text.slice(0, half).replace(/\n[^\n]*$|[\ud800-\udbff]$/, "");
  const tail = text.slice(text.length - half).replace(/^[^\n]*\n(?=.)|^[\udc00-\udfff]/, "");
  return `${head}\n[…]\n${tail}`;
}

export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
