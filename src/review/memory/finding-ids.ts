import type { Check } from "../../model/check.ts";
import type { Finding } from "../../model/report.ts";
import { digestOf } from "../../text/digest.ts";
import { squeeze } from "../findings/quotes.ts";

const ID_LENGTH = 8;

/** Findings with the same place and the same words are one finding. So are two that hold a line to one instruction. */
function identityOf({ file, line, commit, message, decision, instruction }: Finding): string {
  const words = instruction && line ? instruction.text : message;
  return JSON.stringify([file, line, commit, decision?.id, instruction?.text, squeeze(words).toLowerCase()]);
}

/**
 * Drops duplicates, and gives each finding its id. An id comes from the rule, the file and the quoted
 * line, so a run that remembers nothing gives it again. Findings that share all three are numbered from the top.
 * People type ids into comments, so the way in which they are made may not change.
 */
export function withIds(findings: Finding[], { constraint, isOfBase }: Check): Finding[] {
  const taken = new Set<string | undefined>();
  function freeId({ file = "", quote = "" }: Finding): string {
    for (let copy = 0; ; copy++) {
      const source = JSON.stringify([constraint.file, constraint.id, isOfBase, file, squeeze(quote), copy]);
      const id = digestOf(source).slice(0, ID_LENGTH);
      if (!taken.has(id)) return id;
    }
  }

  const citationOf = ({ decision, instruction }: Finding): string => decision?.id ?? instruction?.text ?? "";
  // Findings that have an id go first, so that no new one takes it.
  const inTurn = findings.toSorted(
    (a, b) =>
      Number(!a.id) - Number(!b.id) ||
      (a.line ?? 0) - (b.line ?? 0) ||
      citationOf(a).localeCompare(citationOf(b), "en"),
  );
  const named = new Map<string, Finding>();
  for (const finding of inTurn) {
    if (named.has(identityOf(finding))) continue;
    const id = finding.id && !taken.has(finding.id) ? finding.id : freeId(finding);
    named.set(identityOf(finding), { ...finding, id });
    taken.add(id);
  }
  return [...new Set(findings.map(identityOf))].flatMap((identity) => named.get(identity) ?? []);
}
