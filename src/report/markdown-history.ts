import type { Finding, Report } from "../model/report.ts";
import { count, figure } from "../text/phrases.ts";
import type { History } from "./finding-history.ts";
import type { Room } from "./markdown-details.ts";
import { codeSpan, folded, inline } from "./markdown-escape.ts";

const agentFindings = ({ results }: Report): Finding[] =>
  results.flatMap(({ type, findings }) => (type === "agent" ? findings : []));

/** One line on what has become of the agent findings since the comment's last version. */
export function renderProgress(report: Report, { ages, fixed, unchecked }: History): string {
  const states = agentFindings(report).map(({ id = "", dismissed }) => (dismissed ? "dismissed" : ages.get(id)));
  const total = (wanted: string | undefined): number => states.filter((state) => state === wanted).length;
  const totals = Object.entries({
    new: total("new"),
    "still open": total("still open"),
    open: total(undefined),
    fixed: fixed.length,
    dismissed: total("dismissed"),
    "not checked this time": unchecked,
  }).flatMap(([words, amount]) => (amount > 0 ? `${figure(amount)} ${words}` : []));
  return totals.length > 0 ? `**Review findings:** ${totals.join(", ")}.` : "";
}

export function renderFixed({ fixed }: History, room: Room): string {
  if (fixed.length === 0) return "";
  const lines = fixed.slice(0, room.findings).map(({ id, name, file, message }) => {
    const pieces = [`${inline(name, 100)}:`, file && codeSpan(file), message && inline(message, room.text)];
    return `- ${codeSpan(id)} ${pieces.filter(Boolean).join(" ")}`;
  });
  if (fixed.length > lines.length) lines.push(`- … and ${count(fixed.length - lines.length, "more finding")}`);
  return folded(`${count(fixed.length, "finding")} fixed`, lines.join("\n"));
}

export function renderHowToDismiss(report: Report): string {
  return agentFindings(report).some(({ id, dismissed }) => id && !dismissed)
    ? "<sub>Is a review finding wrong? With write access, comment `/dismiss ID reason`. It counts from the next run.</sub>"
    : "";
}
