import { showPath } from "../diff-parts.ts";
import { type Block, blockOf, untrusted } from "../prompt.ts";
import { describeNote, noteOn, type Reading } from "../readings.ts";
import type { Push } from "./follow-push.ts";
import type { KeptReview, Note } from "./kept-review.ts";

const MOST_NOTES = 40;

/** The same for every rule, so it goes with the overview, where the prompt cache holds it. */
const PUSH_DUTY = `# This is a later push
The change was reviewed before. The diff has only the files that differ since, if any: quote no other file. If the push makes something in one wrong, report that with no quote. Answer again what the rule asks of the whole, with the earlier notes and the tools, and settle each note that starts with "Possibly".
An open finding with a quote stays unless you put its id in "resolved". One with no quote must be reported again if it still holds, and be put in "resolved" if not.`;

export function pushOverview(overview: Block): Block {
  return blockOf(() => `${overview.text()}\n\n${PUSH_DUTY}`);
}

/** What the earlier reviews left, to go before the task. The model wrote it from the change, so it is untrusted too. */
export function earlierReviewText(notes: Note[], { open, departed }: Push): string {
  const findings = open.map(({ id, file, line, quote, message, decision, instruction }) =>
    JSON.stringify({ id, file, line, quote, message, decision: decision?.id, instruction: instruction?.text }),
  );
  const sections = [
    notes.length > 0 && `# Earlier notes\n${untrusted(notes.map(describeNote).join("\n\n"))}\n\n`,
    departed.length > 0 &&
      `# No longer in the change\nWhat the notes say of these files no longer holds.\n${untrusted(departed.map(showPath).join("\n"))}\n\n`,
    findings.length > 0 && `# Open findings\n${untrusted(findings.join("\n"))}\n\n`,
  ];
  return sections.filter(Boolean).join("");
}

/** The notes for the next push: this run's, and the earlier ones on files that it did not send. */
export function notesAfter(
  earlier: (Push & { kept: KeptReview }) | undefined,
  readings: Reading[],
  isSettled: boolean,
): Note[] {
  const untouched = new Set([...(earlier?.untouched ?? [])].map(({ file }) => file.path));
  const older = (earlier?.kept.notes ?? []).flatMap((note) => {
    const files = note.files.filter((path) => untouched.has(path));
    return files.length > 0 || (note.files.length === 0 && !isSettled) ? { ...note, files } : [];
  });
  const notes = [...older, ...readings.filter(({ answer }) => answer).map(noteOn)]
    .map((note) => (isSettled ? { ...note, doubts: [] } : note))
    .filter(({ text, doubts }) => text || doubts.length > 0);
  return notes.filter(({ doubts }, index) => doubts.length > 0 || index >= notes.length - MOST_NOTES);
}
