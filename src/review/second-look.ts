import type { Finding } from "../model/report.ts";
import type { Answer, Claim } from "./answer-format.ts";
import { type Shown, weigh } from "./evidence.ts";

export function claimOf({ file = "", line = 0, quote = "", message, fix = "", decision, instruction }: Finding): Claim {
  return { file, line, quote, message, fix, decision: decision?.id ?? "", instruction: instruction?.text ?? "" };
}

/** The findings that a returned claim may be. It was told to change nothing, but may have reworded one. */
function meantBy(claim: Claim, findings: Finding[], shown: Shown): Finding[] {
  const ruling = weigh(claim, { ...shown, sources: {} });
  const { file, line } = ruling.dropped ? { file: claim.file, line: claim.line } : ruling.finding;
  const samePlace = findings.filter((finding) => finding.file === file && finding.line === line);
  const sameWords = (samePlace.length > 0 ? samePlace : findings).filter(({ message }) =>
    message.endsWith(claim.message),
  );
  return sameWords.length > 0 ? sameWords : samePlace;
}

/** The findings that survive the attempt to refute them. Without a clear answer, they stay, unconfirmed. */
export function standingAfter(answer: Answer | undefined, findings: Finding[], shown: Shown): Finding[] {
  const meant = (answer?.findings ?? []).map((claim) => meantBy(claim, findings, shown));
  const confirmed = new Set(meant.flat());
  const isClear =
    answer &&
    answer.verdict !== "undecided" &&
    meant.every((each) => each.length > 0) &&
    (answer.verdict === "pass" || confirmed.size > 0);
  return findings.flatMap((finding) => {
    if (confirmed.has(finding)) return finding;
    return isClear ? [] : { ...finding, unconfirmed: true };
  });
}
