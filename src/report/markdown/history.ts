import type { Report } from "../../model/report.ts";
import { count, figure, joined } from "../../text/phrases.ts";
import { agentFindings } from "../dismissals.ts";
import type { FindingHistory, NamedFinding } from "../history/finding-history.ts";
import { codeSpan, folded, inline } from "./escape.ts";
import { type Limits, withRest } from "./page.ts";

/** One line on what has become of the agent findings since the comment's last version. */
export function renderProgress(report: Report, { ages, fixed, unrepeated, unchecked }: FindingHistory): string {
  const states = agentFindings(report).map(({ id = "", dismissed }) => (dismissed ? "dismissed" : ages.get(id)));
  const total = (wanted: string | undefined): number => states.filter((state) => state === wanted).length;
  const totals = Object.entries({
    new: total("new"),
    "still open": total("still open"),
    open: total(undefined),
    fixed: fixed.length,
    dismissed: total("dismissed"),
    "not reported again": unrepeated.length,
    "not checked this time": unchecked,
  }).flatMap(([words, amount]) => (amount > 0 ? `${figure(amount)} ${words}` : []));
  return totals.length > 0 ? `**Review findings:** ${totals.join(", ")}.` : "";
}

export function renderPastFindings(findings: NamedFinding[], fate: string, limits: Limits): string {
  if (findings.length === 0) return "";
  const lines = findings.slice(0, limits.findings).map(({ id, name, file, message }) => {
    const pieces = [`${inline(name, 100)}:`, file && codeSpan(file), message && inline(message, limits.text)];
    return `- ${codeSpan(id)} ${joined(" ", pieces)}`;
  });
  const list = withRest(lines, findings.length - lines.length, "finding").join("\n");
  return folded(`${count(findings.length, "finding")} ${fate}`, list);
}

export function renderHowToDismiss(report: Report): string {
  return agentFindings(report).some(({ id, dismissed }) => id && !dismissed)
    ? "<sub>Is a review finding wrong? With write access, comment `/dismiss ID reason`. It counts from the next run.</sub>"
    : "";
}
