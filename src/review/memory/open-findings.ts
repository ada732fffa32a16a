import type { Finding } from "../../model/report.ts";
import type { Answer } from "../answer-format.ts";
import type { Exchange } from "../conversation.ts";
import type { Reading } from "../readings.ts";
import type { FileDiff } from "../review-material.ts";
import type { Proven, Sorted } from "../sort-claims.ts";
import { diffOf, type Push } from "./follow-push.ts";

const LINES_AROUND = 20;

function resolves(answer: Answer | undefined, { id }: Finding): boolean {
  return answer?.resolved.some((each) => each.trim().toLowerCase() === id) ?? false;
}

export function resolvedIn(readings: Reading[], open: Finding[]): Finding[] {
  return open.filter((finding) => readings.some(({ answer }) => resolves(answer, finding)));
}

/** "Violation" with no finding leaves a doubt, unless the model means the open findings, which it need not repeat. */
export function apartFromOpen(exchange: Exchange, push: Push | undefined): Exchange {
  const { answer, lookups } = exchange;
  if (answer?.verdict !== "violation" || answer.findings.length > 0) return exchange;
  const isExplained = push?.open.some((finding) => !push.askedAgain.has(finding) && !resolves(answer, finding));
  return isExplained ? { lookups, answer: { ...answer, verdict: "pass" } } : exchange;
}

/** Silence keeps a finding, unless it is about the whole, and the whole has been answered anew beyond doubt. */
export function stillOpen(push: Push, readings: Reading[], { repeated }: Sorted, isSure: boolean): Finding[] {
  const resolved = new Set(resolvedIn(readings, push.open));
  const isGone = (finding: Finding): boolean => resolved.has(finding) || (isSure && push.askedAgain.has(finding));
  return push.open.filter((finding) => repeated.has(finding) || !isGone(finding));
}

/** An open finding whose second look could not be made is still owed one, with the lines around it. */
export function owedALook(open: Finding[], diffs: FileDiff[]): Proven[] {
  return open
    .filter(({ unconfirmed }) => unconfirmed)
    .map(({ unconfirmed: _, ...finding }) => {
      const diff = diffOf(finding, diffs);
      const hunks = (diff?.hunks ?? [])
        .map((hunk) => hunk.filter(({ number }) => Math.abs(number - (finding.line ?? 1)) <= LINES_AROUND))
        .filter((hunk) => hunk.length > 0);
      return { part: diff && { slices: [{ file: diff.file, hunks }], bytes: 0 }, findings: [finding] };
    });
}
