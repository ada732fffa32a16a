import type { Report } from "../model/report.ts";
import { renderSarif, toJson } from "../report/data-formats.ts";
import { writeWithFolders } from "../system/disk.ts";
import { messageOf } from "../text/run-error.ts";

/** Writes the report's files. If one cannot be written the run is an error, but its results are still given. */
export function saveReport(report: Report, reportFile: string | undefined, sarifFile: string | undefined): Report {
  let saved = report;
  for (const [file, render] of [
    [sarifFile, renderSarif],
    [reportFile, toJson],
  ] as const) {
    try {
      if (file) writeWithFolders(file, render(saved));
    } catch (error) {
      const message = messageOf(error);
      saved = {
        ...saved,
        result: "error",
        error: message,
        problems: [...saved.problems, { severity: "error", message }],
      };
    }
  }
  return saved;
}
