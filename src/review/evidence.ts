import type { ChangedFile, DiffLine } from "../model/change.ts";
import type { Finding, ReviewRecord } from "../model/report.ts";
import type { Sources } from "../model/sources.ts";
import { clip } from "../text/phrases.ts";
import type { Claim } from "./answer-format.ts";
import { citationOf } from "./citations.ts";
import type { Lookup } from "./conversation.ts";
import { type Slice, showPath } from "./diff-parts.ts";

/** All that the model was given for one rule. */
export interface Shown {
  files: ChangedFile[];
  slices: Slice[];
  overview: string;
  lookups: Lookup[];
  sources: Sources;
  /** The commit that a deleted line's number counts in. */
  base: string;
}

export type Ruling = { finding: Finding; dropped?: undefined } | { dropped: "unproven" | "untouched" | "uncited" };

export function noneDropped(): ReviewRecord["dropped"] {
  return { unproven: 0, untouched: 0, uncited: 0, refuted: 0 };
}

export const squeeze = (text: string): string => text.replace(/\s+/g, " ").trim();

export const quoteOf = (line: string): string => clip(line.trim(), 300);

/** The quote as given, then without the marks and numbers that the model may have copied from the diff. */
function readingsOf(quote: string): string[][] {
  const lines = quote.split("\n");
  return [/^/, /^[ +-]?\d+: ?/, /^[+-]/].map((prefix) =>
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

/** Of the places that hold the quote: a line that is the quote, then the one named, then a changed one, then the nearest. */
function likeliestPlace({ quote, line }: Claim, hunks: DiffLine[][]): DiffLine | undefined {
  const quoted = readingsOf(quote).find((reading) => placesOf(reading, hunks).length > 0) ?? [];
  const rank = ({ mark, number, text }: DiffLine): number[] => [
    // A comment that mentions an old line must not take the blame for it, so a near miss goes to the line itself.
    Number(!(quoted.includes(squeeze(text)) && Math.abs(number - line) <= 2)),
    Number(number !== line),
    Number(mark === " "),
    Math.abs(number - line) + Number(mark === "-") / 2,
  ];
  const compare = (a: DiffLine, b: DiffLine): number =>
    rank(a)
      .map((value, index) => value - (rank(b)[index] ?? 0))
      .find(Boolean) ?? 0;
  return placesOf(quoted, hunks).sort(compare)[0];
}

export function fileNamed(name: string, files: ChangedFile[]): ChangedFile | undefined {
  const names = [name, name.replace(/^(\.\/|[ab]\/|\/)/, "")];
  for (const candidate of names) {
    const file =
      files.find(({ path }) => candidate === path || candidate === showPath(path)) ??
      files.find(({ oldPath }) => candidate === oldPath);
    if (file) return file;
  }
  return undefined;
}

/** Looks a claim's evidence up in what the model was given, and corrects its line number from there. */
function locate(claim: Claim, shown: Shown): Ruling {
  const finding: Finding = { message: clip(claim.message, 1000), fix: clip(claim.fix, 1000) || undefined };
  const file = fileNamed(claim.file, shown.files);
  if (!claim.quote.trim()) {
    if (file)
      return { finding: { ...finding, file: file.path, commit: file.status === "deleted" ? shown.base : undefined } };
    if (claim.file && claim.line > 1) return { dropped: "unproven" };
    // Any other name is of something missing or untouched, which is no place to point to.
    const isSaid = !claim.file || claim.message.includes(claim.file);
    return { finding: isSaid ? finding : { ...finding, message: clip(`${claim.file}: ${claim.message}`, 1000) } };
  }

  const hunks = shown.slices.filter((slice) => slice.file === file).flatMap((slice) => slice.hunks);
  const place = likeliestPlace(claim, hunks);
  if (file && place && place.mark !== " ") {
    const side = place.mark === "-" ? { file: file.oldPath, commit: shown.base } : { file: file.path };
    return { finding: { ...side, line: place.number, quote: quoteOf(place.text), ...finding } };
  }

  const [firstLine = ""] = readingsOf(claim.quote)[1] ?? [];
  const isIn = (text: string): boolean => firstLine !== "" && squeeze(text).includes(firstLine);
  const wasLookedUp = shown.lookups.some(({ text }) => isIn(text));
  // With no file named, it quotes the title, the description or a commit message.
  if (!claim.file && (wasLookedUp || isIn(shown.overview))) return { finding };
  return { dropped: place || wasLookedUp ? "untouched" : "unproven" };
}

/** A claim stands if its evidence is in the change, and what it cites applies at that place. */
export function weigh(claim: Claim, shown: Shown): Ruling {
  const ruling = locate(claim, shown);
  const citation = citationOf(claim, ruling.dropped ? undefined : ruling.finding.file, shown.sources);
  if (!citation) return { dropped: "uncited" };
  return ruling.dropped ? ruling : { finding: { ...ruling.finding, ...citation } };
}

/** Findings with the same place and the same words are one finding. So are two that hold a line to one instruction. */
export function identityOf({ file, line, commit, message, decision, instruction }: Finding): string {
  const words = instruction && line ? instruction.text : message;
  return JSON.stringify([file, line, commit, decision?.id, instruction?.text, squeeze(words).toLowerCase()]);
}
