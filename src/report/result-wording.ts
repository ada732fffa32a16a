import { hasFailed } from "../model/outcomes.ts";
import type { Edit, Finding, Problem, Report, Result, Status } from "../model/report.ts";
import { blocks, callsForComment, needsAttention } from "../model/verdict.ts";
import { count, dollars, figure, joined, listOf } from "../text/phrases.ts";
import { openFindings } from "./dismissals.ts";

// The words that the terminal, the comment and the annotations share.

export const STATUS_WORDS: Record<Status, string> = {
  FAIL: "failed",
  ADVISORY: "advisory",
  SKIP: "not checked",
  WAIVED: "waived",
  PASS: "passed",
  DELEGATED: "delegated",
  UNVERIFIED: "unverified",
  "N/A": "not applicable",
};
const STATUS_ORDER = Object.keys(STATUS_WORDS) as Status[];
const TYPE_ORDER: Result["type"][] = ["policy", "deterministic", "agent", "unverified"];

export function isBlocking(result: Result, report: Report): boolean {
  return blocks(result, report.settings?.failOn ?? "failure");
}

export function isMajor({ severity }: Finding): boolean {
  return severity !== "minor";
}

export function hasOnlyMinorFindings(result: Result): boolean {
  const open = openFindings(result);
  return open.length > 0 && !open.some(isMajor);
}

/** What all the results of one constraint have in common. */
export function constraintKey({ folder, file, id }: Result): string {
  return JSON.stringify([folder, file, id]);
}

/** What needs attention first, and otherwise the harness's own order. */
export function inOrderOfAttention(report: Report): Result[] {
  // Each criterion is one digit of a rank, the weightiest first.
  const digitsOf = (result: Result): number[] => [
    Number(!isBlocking(result, report)),
    Number(!needsAttention(result)),
    STATUS_ORDER.indexOf(result.status),
    TYPE_ORDER.indexOf(result.type),
    Number(hasOnlyMinorFindings(result)),
  ];
  const ranked = report.results.map((result) => ({ result, rank: Number(digitsOf(result).join("")) }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ result }) => result);
}

export function headlineOf(report: Report): string {
  const has = (status: Status): boolean => report.results.some((result) => result.status === status);
  if (report.result === "error") return "Could not run";
  if (report.estimate) return "Plan only, nothing was run";
  if (report.result === "fail") return "Blocked";
  if (has("FAIL")) return "Would block, but fail-on is never";
  if (callsForComment(report)) return "Nothing blocks";
  return has("PASS") ? "All clear" : "Nothing to check here";
}

/** The status whose colour or icon the headline takes. */
export function overallStatus(report: Report): Status {
  if (report.result !== "pass") return "FAIL";
  return callsForComment(report) && !report.estimate ? "ADVISORY" : "PASS";
}

/** How the change fares under the base's version of a weakened constraint. */
function describeBaseRuns(notice: Result, report: Report): string {
  const runs = report.results.filter(
    (each) =>
      each.from && each.id === notice.id && each.status !== "N/A" && constraintKey(each) === constraintKey(notice),
  );
  if (runs.some((run) => run.couldNotRun && isBlocking(run, report))) return ", and needs approval";
  if (runs.some(({ couldNotRun }) => couldNotRun)) return "";
  if (runs.some(hasFailed)) return ", and fails without that edit";
  const doAllPass = runs.length > 0 && runs.every(({ status }) => status === "PASS");
  return doAllPass ? ", but passes without that edit too" : "";
}

export function totalFindings(result: Result): number {
  return openFindings(result).length + (result.moreFindings ?? 0);
}

/** A result in a few words. */
export function summaryOf(result: Result, report: Report): string {
  if (result.type === "policy" && result.status === "ADVISORY") return result.reason + describeBaseRuns(result, report);
  const total = totalFindings(result);
  const minor = openFindings(result).filter((finding) => !isMajor(finding)).length;
  const noun = result.oldFindings === undefined ? "finding" : "new finding";
  const share = minor > 0 ? ` (${figure(minor)} minor)` : "";
  const findings = minor === total ? count(total, "minor finding") : count(total, noun) + share;
  return joined(", ", [total > 0 && findings, result.reason]);
}

/** Where a failing command's findings lie. It is left unsaid if they are all on the change's own lines. */
function describePlaces({ findingCounts, oldFindings, status }: Result): string | undefined {
  if (!findingCounts) return undefined;
  const { onChangedLines, inChangedFiles, elsewhere } = findingCounts;
  const places = joined(", ", [
    onChangedLines > 0 && inChangedFiles + elsewhere > 0 && `${figure(onChangedLines)} on changed lines`,
    inChangedFiles > 0 && `${figure(inChangedFiles)} ${onChangedLines > 0 ? "more " : ""}in changed files`,
    elsewhere > 0 &&
      (onChangedLines + inChangedFiles > 0 ? `${figure(elsewhere)} elsewhere` : "no finding is in a changed file"),
    status !== "PASS" && oldFindings && `${count(oldFindings, "old finding")} not listed`,
  ]);
  return places || undefined;
}

function mayBeOldFaults({ findingCounts, blocks, status, from }: Result): boolean {
  return (
    status === "FAIL" && !blocks && !from && findingCounts?.onChangedLines === 0 && findingCounts.inChangedFiles === 0
  );
}

/** What else a reader should know of how far the result can be trusted. */
export function notesOn(result: Result, mostFiles: number): string[] {
  const { review, waivers = [], status, notes: own = [] } = result;
  const { setAside = [], dropped, decisions, instructions, parts = 1, reused, filesKept } = review ?? {};
  const dismissed = result.findings.length - openFindings(result).length;
  const droppedFor = (total: number | undefined, cause: string): string | false =>
    !!total && `${count(total, "finding")} dropped: ${cause}`;
  const filesSetAside = setAside.map(({ file, reason }) => `${file} (${reason})`);
  const uncited = instructions ? "no instruction that covers the place is cited" : "no known decision is cited";
  const notes = [
    describePlaces(result),
    mayBeOldFaults(result) && "if they were there before, `Blocks: new` lets them pass",
    ...own,
    result.approved !== undefined && (result.approved ? "approved" : "not approved: it came after the label"),
    status !== "WAIVED" && dismissed > 0 && `${figure(dismissed)} dismissed`,
    ...waivers.map(
      ({ paths, expires, reason }) => status !== "WAIVED" && `${listOf(paths, 4)} waived until ${expires}: ${reason}`,
    ),
    setAside.length > 0 && `set aside: ${listOf(filesSetAside, mostFiles)}`,
    droppedFor(dropped?.unproven, "the quote is not in the change"),
    droppedFor(dropped?.untouched, "about code that the change did not touch"),
    droppedFor(dropped?.uncited, uncited),
    droppedFor(dropped?.alreadyReviewed, "in a file that was reviewed before and has not changed"),
    droppedFor(dropped?.refuted, "the change as a whole meets the rule"),
    droppedFor(dropped?.outsidePaths, "outside the rule's Paths"),
    decisions && `${decisions.consulted} of ${count(decisions.inForce, "decision")} in force consulted`,
    instructions?.files.length &&
      `held to ${listOf(instructions.files, mostFiles)}${instructions.sections > 1 ? `, in ${instructions.sections} sections` : ""}`,
    parts > 1 && `in ${parts} parts`,
    reused && "verdict reused",
    filesKept && `${count(filesKept, "file")} unchanged since the last review`,
  ];
  return notes.filter((note) => typeof note === "string");
}

export function placeOf({ file, line }: Pick<Finding, "file" | "line">): string {
  return [file, file && line].filter(Boolean).join(":");
}

export function describeProblem(problem: Problem): string {
  return joined(": ", [placeOf(problem), problem.severity, problem.message]);
}

/** A finding as plain text, with its advice. */
export function describeFinding({ message, severity, fix, decision, instruction, unconfirmed }: Finding): string {
  return joined(" ", [
    message,
    severity === "minor" && "(minor)",
    unconfirmed && "(unconfirmed)",
    decision && `Breaks ${decision.id} (${decision.file}).`,
    instruction && `Breaks "${instruction.text}" (${placeOf(instruction)}).`,
    fix && `Fix: ${fix}`,
  ]);
}

function describeUnapproved({ results, settings, pullRequest }: Report): string | undefined {
  const names = new Set(results.filter(({ approved }) => approved === false).map(({ name }) => name));
  if (names.size === 0) return undefined;
  const commit = pullRequest?.approvedCommit?.slice(0, 7);
  return `The label \`${settings?.approvalLabel}\` approves what stood at commit ${commit}. Weakened since, and so held to the base: ${listOf([...names], 10)}. To approve that too, a maintainer takes the label off and adds it again.`;
}

/** How to let a weakening through on purpose, if one blocks or has come after the label. */
export function approvalAdvice(report: Report): string | undefined {
  if (report.settings?.policy !== "base") return describeUnapproved(report);
  const weakened = new Set(report.results.filter(({ type }) => type === "policy").map(({ id }) => id));
  // A waiver that does not count yet blocks through the head's constraint, which may have a new name.
  const hasNewWaiver = report.results.some(({ changes }) => changes?.some(({ isWaiver }) => isWaiver));
  const isHeldUp = report.results.some(
    (result) => (hasNewWaiver || weakened.has(result.id)) && isBlocking(result, report),
  );
  if (!isHeldUp) return undefined;
  return `A constraint that this change weakens must also hold as the base wrote it. To loosen it on purpose, or to fix a broken Tool, a maintainer adds the label \`${report.settings.approvalLabel}\`.`;
}

export function describeUsage({ usage, estimate }: Report): string | undefined {
  const { model, requests, inputTokens, cacheWriteTokens, cacheReadTokens, outputTokens, reusedAnswers, costUsd } =
    estimate ?? usage;
  if (requests === 0 && reusedAnswers === 0) return undefined;
  const cache = `${figure(cacheReadTokens)} read from the cache, ${figure(cacheWriteTokens)} written to it`;
  return joined(", ", [
    `${estimate ? "Estimate for " : ""}${model}: ${count(requests, "request")}`,
    reusedAnswers > 0 && `${count(reusedAnswers, "answer")} reused`,
    requests > 0 &&
      `${figure(inputTokens + cacheWriteTokens + cacheReadTokens)} tokens in (${cache}), ${figure(outputTokens)} out`,
    `about ${dollars(costUsd)}`,
  ]);
}

export function describeEdit({ constraints }: Edit): string {
  return `bears on ${listOf(constraints, 5)}`;
}
