import type { Finding, Result } from "../../model/report.ts";
import { joined } from "../../text/phrases.ts";
import { diffOf, safeSuggestion } from "../suggestion.ts";
import { codeBlock, codeSpan, folded, inline } from "./escape.ts";
import { renderCitation } from "./findings.ts";
import { FULL_LIMITS, linkToCommit, linkToRule, type Page } from "./page.ts";

interface ThreadOptions extends Pick<Page, "report" | "repositoryUrl"> {
  /** The thread stands on just the lines that the suggestion replaces. */
  isCommittable: boolean;
  /** It is still resolved from when the finding was fixed, so resolving it can say nothing. */
  isResolved?: boolean;
}

/** The comment that opens a finding's thread. */
export function renderThread(finding: Finding, result: Result, options: ThreadOptions): string {
  const { id = "", message, fix } = finding;
  const page = { ...options, limits: FULL_LIMITS };
  const suggestion = safeSuggestion(finding);
  const command = codeSpan(`/dismiss ${id} reason`);
  return joined("\n\n", [
    `**${linkToRule(result, page, inline(result.name, 200))}:** ${inline(message, FULL_LIMITS.text)}`,
    renderCitation(finding, page),
    fix && `**Fix:** ${inline(fix, FULL_LIMITS.text)}`,
    suggestion &&
      (options.isCommittable ? codeBlock(suggestion.after, "suggestion") : codeBlock(diffOf(suggestion), "diff")),
    `<sub>Is it wrong? With write access, ${options.isResolved ? "" : "resolve this thread or "}reply ${command}.</sub>`,
  ]);
}

/** The same comment, once the finding is fixed. Its suggestion can then no longer be committed. */
export function renderFixedThread(opening: string, head: string, repositoryUrl: string): string {
  const finding = opening.replace(/^(`{3,})suggestion$/m, "$1text").replace(/\n\n<sub>.*<\/sub>$/, "");
  return `✅ **Fixed** as of ${linkToCommit(head, repositoryUrl)}.\n\n${folded("The finding", finding)}`;
}
