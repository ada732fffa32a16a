import { readFiles } from "../change/git/git-objects.ts";
import type { Subject } from "../change/subject.ts";
import type { Report } from "../model/report.ts";
import { agentFindings } from "../report/dismissals.ts";
import { contextsIn } from "../report/history/line-context.ts";
import { groupBy } from "../text/grouping.ts";

async function linesAt({ checkout }: Subject, commit: string, file: string): Promise<string[]> {
  const [bytes] = await readFiles(checkout, commit, [file], undefined, "keep-links");
  return bytes?.toString().split(/\r?\n/) ?? [];
}

/** Adds to the review's findings what the job that publishes them needs of their files, since it may have no checkout. */
export async function locateFindings(checked: Report, subject: Subject): Promise<Report> {
  const report = structuredClone(checked);
  const onLines = agentFindings(report).filter(({ file, line }) => file && line);
  for (const findings of groupBy(onLines, ({ commit, file }) => [`${commit}:${file}`]).values()) {
    const { file = "", commit } = findings[0] ?? {};
    const lines = await linesAt(subject, commit ?? subject.commit, file);
    // The review read the test merge, in which the base branch's own edits may have moved a line.
    const head = commit === subject.commit && subject.head;
    const { commonLines } = await import("../text/common-lines.ts");
    const inHead = head ? commonLines(lines, await linesAt(subject, head, file)) : undefined;
    const contextOf = contextsIn(lines);
    for (const finding of findings) {
      const { line = 0 } = finding;
      const index = inHead?.get(line - 1);
      finding.context = contextOf(line);
      finding.headLine = index === undefined ? undefined : index + 1;
    }
  }
  return report;
}
