import type { Finding, Result } from "../../model/report.ts";
import { groupBy } from "../../text/grouping.ts";
import { count, joined } from "../../text/phrases.ts";
import { withoutEmphasis } from "../../text/wording.ts";
import { openFindings } from "../dismissals.ts";
import { isMajor, placeOf, totalFindings } from "../result-wording.ts";
import { diffOf, safeSuggestion } from "../suggestion.ts";
import { codeBlock, codeSpan, folded, inline } from "./escape.ts";
import { linkTo, type Page, withRest } from "./page.ts";

/** From this many places on, one breach is one entry. */
const MANY_PLACES = 3;
const UNFOLDED_PLACES = 5;
const UNFOLDED_ENTRIES = 10;

const indented = (text: string): string => text.replace(/^(?=.)/gm, "  ");

/** The decision or the instruction that a finding cites. */
export function renderCitation({ decision, instruction }: Finding, page: Page): string | undefined {
  if (decision)
    return `**Breaks** ${linkTo({ file: decision.file }, page, inline(`${decision.id}: ${decision.title}`, 120))}`;
  if (!instruction) return undefined;
  const words = inline(withoutEmphasis(instruction.text), Math.min(page.limits.text, 300));
  return `**Breaks** ${linkTo(instruction, page)}: ${words}`;
}

/** A finding's first line: its place, its message unless that has been said, and its id. */
function renderPlace(finding: Finding, page: Page, said?: string): string {
  const { id, file, message, unconfirmed, dismissed } = finding;
  const age = id && !dismissed && page.history?.ages.get(id);
  return joined(" ", [
    file && linkTo(finding, page),
    message !== said && inline(message, page.limits.text),
    unconfirmed && "*(unconfirmed)*",
    id && `<sub>${joined(" ", [codeSpan(id, 20), age])}</sub>`,
  ]);
}

/** A block to go under a list item. */
function renderSuggestion(finding: Finding, { limits }: Page): string {
  const suggestion = finding.dismissed ? undefined : safeSuggestion(finding);
  const diff = suggestion && diffOf(suggestion);
  return diff && diff.length <= limits.output ? `\n${indented(codeBlock(diff, "diff"))}` : "";
}

function renderFinding(finding: Finding, page: Page): string {
  const { message, quote, fix, dismissed } = finding;
  const { text } = page.limits;
  const suggestion = renderSuggestion(finding, page);
  const lines = [
    renderPlace(finding, page),
    quote && quote !== message && !suggestion && codeSpan(quote, Math.min(text, 160)),
    renderCitation(finding, page),
    dismissed && `**Dismissed** by ${inline(dismissed.by, 100)}: ${inline(dismissed.reason, text)}`,
    fix && !dismissed && `**Fix:** ${inline(fix, text)}`,
  ];
  return `- ${joined("<br>", lines)}${suggestion}`;
}

/** One rule or instruction that is broken in many places: the first in full, and then the other places. */
function renderRepeated(first: Finding, others: Finding[], page: Page): string {
  const places = others.map((each) => `- ${renderPlace(each, page, first.message)}${renderSuggestion(each, page)}`);
  const title = `Also in ${count(others.length, "other place")}`;
  const list = places.join("\n");
  const rest = others.length > UNFOLDED_PLACES ? folded(title, list) : `${title}:\n${list}`;
  return `${renderFinding(first, page)}\n\n${indented(rest)}\n`;
}

function foldIfLong(entries: string[], summary: string): string {
  if (entries.length <= UNFOLDED_ENTRIES + 2) return entries.join("\n");
  const [shown, rest] = [entries.slice(0, UNFOLDED_ENTRIES), entries.slice(UNFOLDED_ENTRIES)];
  return `${shown.join("\n")}\n\n${folded(summary, rest.join("\n"))}`;
}

function reviewEntries(findings: Finding[], page: Page): string[] {
  const shown = findings.slice(0, page.limits.places);
  // A finding with no line is about the change or a file as a whole, and is no repeat of another.
  const breaches = groupBy(shown, (finding): unknown[] => [
    finding.line ? JSON.stringify([finding.decision?.id, finding.instruction?.text]) : finding,
  ]);
  const entries = [...breaches.values()].flatMap((alike) => {
    const [first, ...others] = alike;
    if (first && alike.length >= MANY_PLACES) return renderRepeated(first, others, page);
    return alike.map((finding) => renderFinding(finding, page));
  });
  return withRest(entries, findings.length - shown.length, "finding");
}

function renderCommandFindings(result: Result, page: Page): string {
  const shown = result.findings.slice(0, page.limits.findings).map((finding, index, all) => {
    const isSamePlace = index > 0 && placeOf(all[index - 1] ?? {}) === placeOf(finding);
    return renderFinding(isSamePlace ? { ...finding, quote: undefined } : finding, page);
  });
  const total = totalFindings(result);
  return foldIfLong(withRest(shown, total - shown.length, "finding"), count(total - UNFOLDED_ENTRIES, "more finding"));
}

export function renderFindings(result: Result, page: Page): string[] {
  if (result.type !== "agent") return [renderCommandFindings(result, page)];
  const open = openFindings(result);
  const [major, minor] = [open.filter(isMajor), open.filter((finding) => !isMajor(finding))];
  const minorList = reviewEntries(minor, page).join("\n");
  const dismissed = result.findings.filter((finding) => finding.dismissed);
  const dismissedList = dismissed.slice(0, page.limits.findings).map((finding) => renderFinding(finding, page));
  return [
    foldIfLong(reviewEntries(major, page), "More major findings"),
    // With no major finding, the whole section is folded already.
    minorList && major.length > 0 ? folded(count(minor.length, "minor finding"), minorList) : minorList,
    dismissed.length > 0 ? folded(`${count(dismissed.length, "finding")} dismissed`, dismissedList.join("\n")) : "",
  ];
}
