import pLimit from "p-limit";
import { clip, listOf } from "../text/phrases.ts";
import type { Answer, Claim } from "./answer-format.ts";
import { TOO_LONG } from "./claude/api-failures.ts";
import type { Exchange } from "./conversation.ts";
import type { Part } from "./diff-parts.ts";
import { showPath, splitIntoParts } from "./diff-parts.ts";
import type { Note } from "./memory/kept-review.ts";
import { closingTask, PART_TASK, WHOLE_TASK } from "./prompt.ts";

/** If a part this small is too long, the fault is not in the diff, and splitting on would only repeat the refusal. */
const SMALLEST_PART_BYTES = 1024;
const LONGEST_NOTE = 4000;

/** The model's word on one part or, with no part, on the change as a whole. */
export interface Reading {
  part: Part | undefined;
  answer: Answer | undefined;
  failure: string | undefined;
  /** The model was told that this is one part, and to leave the whole for later. */
  isPartial?: boolean;
}

export type Ask = (stage: string, part: Part | undefined, task: string) => Promise<Exchange>;

export function pathsIn(part: Part | undefined): string[] {
  return [...new Set(part?.slices.map(({ file }) => file.path))];
}

/** Why a reading leaves the rule not wholly checked, if it does. Files that were not read are named elsewhere. */
export function doubtIn({ part, answer, failure }: Reading): string | undefined {
  if (!answer) return pathsIn(part).length > 0 ? undefined : failure;
  if (answer.verdict === "undecided") return `the model could not decide: ${clip(answer.reason, 500)}`;
  return answer.verdict === "violation" && answer.findings.length === 0
    ? `the model saw a violation but gave no finding: ${clip(answer.reason, 500)}`
    : undefined;
}

const doubtsOf = ({ answer }: Reading): Claim[] => answer?.findings.filter(({ quote }) => !quote.trim()) ?? [];

/** What a reading leaves for the answer on the whole, in this run or a later one. */
export function noteOn(reading: Reading): Note {
  const claims = reading.isPartial ? doubtsOf(reading) : [];
  return {
    files: pathsIn(reading.part),
    text: clip(reading.answer?.reason ?? "", LONGEST_NOTE),
    doubts: claims.map(({ file, message }) => `Possibly${file && `, in ${file}`}: ${message}`),
  };
}

export function describeNote({ files, text, doubts }: Note): string {
  const heading = files.length > 0 ? `Part with ${listOf(files.map(showPath), 10)}:` : "On the whole:";
  return [heading, text, ...doubts].join("\n");
}

export async function readParts(parts: Part[], partsAtOnce: number, askAbout: Ask): Promise<Reading[]> {
  let isHopeless = false;
  async function read(part: Part, isWhole: boolean): Promise<Reading[]> {
    if (isHopeless) return [{ part, answer: undefined, failure: TOO_LONG.reason }];
    const { answer, failure } = await askAbout(isWhole ? "review" : "part", part, isWhole ? WHOLE_TASK : PART_TASK);
    if (failure?.kind !== "too-long") return [{ part, answer, failure: failure?.reason, isPartial: !isWhole }];
    const halves = splitIntoParts(part.slices, Math.ceil(part.bytes * 0.6));
    isHopeless ||= part.bytes < SMALLEST_PART_BYTES;
    if (isHopeless || halves.overlong.length > 0) return [{ part, answer, failure: failure.reason }];
    const readings: Reading[] = [];
    for (const half of halves.parts) readings.push(...(await read(half, false)));
    return readings;
  }
  return (await pLimit(partsAtOnce).map(parts, (part) => read(part, parts.length === 1))).flat();
}

/**
 * A part cannot know what is missing from the whole, so such claims go to one closing request, as notes. If that
 * cannot be made, only those about a part's own files are kept.
 */
export async function readWhole(
  readings: Reading[],
  askAbout: Ask,
): Promise<{ readings: Reading[]; dismissed: number }> {
  if (!readings.some(({ isPartial }) => isPartial)) return { readings, dismissed: 0 };
  const notes = readings.map(noteOn).map(describeNote);
  const closing = readings.some(({ failure }) => failure)
    ? undefined
    : await askAbout("whole", undefined, closingTask(notes));
  const isSettled = closing?.answer !== undefined && closing.answer.verdict !== "undecided";
  const ofParts = readings.map(({ answer, ...rest }): Reading => {
    const findings =
      answer?.findings.filter(({ quote, file }) => quote.trim() || (!isSettled && pathsIn(rest.part).includes(file))) ??
      [];
    const isEmptied = answer?.verdict === "violation" && findings.length === 0 && answer.findings.length > 0;
    return { ...rest, answer: answer && { ...answer, findings, verdict: isEmptied ? "pass" : answer.verdict } };
  });
  const doubts = new Set(readings.flatMap(doubtsOf).map(({ file, message }) => `${file}\n${message}`));
  return {
    readings: closing
      ? [...ofParts, { part: undefined, answer: closing.answer, failure: closing.failure?.reason }]
      : ofParts,
    dismissed: closing?.answer?.verdict === "pass" ? doubts.size : 0,
  };
}
