import type { Finding } from "../../model/report.ts";
import type { Decision, InstructionFile, InstructionLine, Sources } from "../../model/sources.ts";
import { findDecision } from "../../policy/sources/decisions/decisions-in-force.ts";
import { coveredBy } from "../../policy/sources/instructions/instruction-scope.ts";
import { clip } from "../../text/phrases.ts";
import { oneLine } from "../../text/sanitize.ts";
import { withoutBullets, wording } from "../../text/wording.ts";
import type { ModelFinding } from "../prompt/answer-format.ts";

/** Anything shorter is found almost anywhere, so it has to be a whole line. */
const SHORTEST_EXCERPT = 8;

type Cited = Pick<ModelFinding, "message" | "decision" | "instruction">;
type Citation = Pick<Finding, "decision" | "instruction">;

function citedDecision({ decision, message }: Cited, decisions: Decision[]): Citation["decision"] {
  const words = message.match(/[\p{L}\p{N}]+(?:[-_.][\p{L}\p{N}]+)*/gu) ?? [];
  const ids = decision ? [decision] : words.filter((word) => !/^\d{1,2}$/.test(word));
  const [cited] = ids.flatMap((id) => findDecision(id, decisions) ?? []);
  return cited && { id: cited.id, title: clip(cited.title, 200), file: cited.file };
}

const unindented = (line: string): string => withoutBullets(line.replace(/^[\s>#]+/, "")).trim();

/** A line's words, without the Markdown that a model may or may not copy with them. */
function plain(line: string): string {
  const unmarked = wording(unindented(line)).replace(/\]\([^()\s]*\)|[*_[\]\\]/g, "");
  return unmarked.replace(/\s+/g, " ").trim().toLowerCase();
}

const unquoted = (words: string): string => words.replace(/^["'\s]+|["'.,;:!\s]+$/g, "");

/** The line on which the words start. They may be wrapped over several. */
function lineOf(words: string, lines: InstructionLine[]): number | undefined {
  const filled = lines.map(({ number, text }) => ({ number, text: plain(text) })).filter(({ text }) => text);
  const whole = filled.find(({ text }) => unquoted(text) === words);
  if (whole || words.length < SHORTEST_EXCERPT) return whole?.number;
  let offset = filled
    .map(({ text }) => text)
    .join(" ")
    .indexOf(words);
  if (offset === -1) return undefined;
  for (const { number, text } of filled) {
    offset -= text.length + 1;
    if (offset < 0) return number;
  }
  return undefined;
}

function citedInstruction(
  { instruction }: Cited,
  place: string | undefined,
  files: InstructionFile[],
): Citation["instruction"] {
  const words = unquoted(instruction.split("\n").map(plain).filter(Boolean).join(" "));
  const covering = files.filter(({ scopes }) => place === undefined || coveredBy(scopes)(place));
  const citable = [...covering, ...covering.flatMap(({ linked }) => linked)];
  // This text is looked up again on each push, and would not be found with a bullet or a # in the middle of it.
  const text = clip(oneLine(instruction.split("\n").map(unindented).join(" ")).trim(), 500);
  for (const file of words ? citable : []) {
    const line = lineOf(words, file.lines);
    if (line) return { file: file.file, line, text, commit: file.commit };
  }
  return undefined;
}

/** What a finding about the file `place` cites. Nothing, if the rule has sources and it cites none that applies. */
export function citationOf(parsed: Cited, place: string | undefined, sources: Sources): Citation | undefined {
  if (!sources.decisions && !sources.instructions) return {};
  const decision = citedDecision(parsed, sources.decisions?.inForce ?? []);
  const instruction = citedInstruction(parsed, place, sources.instructions?.inForce ?? []);
  return decision || instruction ? { decision, instruction } : undefined;
}
