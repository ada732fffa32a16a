import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { globSync } from "tinyglobby";
import { LIMITS, mebibytes } from "../model/limits.ts";
import { type Report, reportSchema } from "../model/report.ts";
import type { Settings } from "../model/settings.ts";
import { RunError } from "../text/run-error.ts";
import { maskFor } from "../text/sanitize.ts";
import { readStructured } from "../text/structured-data.ts";
import { masked } from "./build-report.ts";
import { withoutDismissals } from "./dismissals.ts";
import { type MergeOptions, mergeReports, type NamedReport } from "./merge-reports.ts";

const ONLY_REPORTS = "Let merge-reports match only files that report-file wrote.";

function readReport(name: string): NamedReport {
  const read = (): unknown => JSON.parse(readFileSync(name, "utf8"));
  return { name, report: readStructured(`The report ${name}`, read, reportSchema, ONLY_REPORTS) };
}

/** Reads the reports that `merge-reports` names, and merges them. They may come from a fork, so none is trusted. */
export async function mergeReportFiles(
  glob: string,
  settings: Settings,
  expected: Pick<MergeOptions, "head" | "spansRuns">,
  secrets: string[],
  confirm = async (report: Report): Promise<Report> => report,
): Promise<Report> {
  const patterns = glob
    .split(/\n|,(?![^{]*\})/)
    .map((pattern) => pattern.trim().replaceAll("\\", "/"))
    .filter(Boolean);
  const ownOutput = settings["report-file"] && resolve(settings["report-file"]);
  const names = globSync(patterns, { dot: true, followSymbolicLinks: false })
    .filter((name) => resolve(name) !== ownOutput)
    .sort();
  if (names.length === 0) {
    throw new RunError(
      `The reports are missing: merge-reports (${glob}) matches no file`,
      "Check that the jobs before this one ran, and that their reports were downloaded.",
    );
  }
  let total = 0;
  for (const name of names) {
    const { size } = statSync(name);
    total += size;
    if (size > LIMITS.reportBytes)
      throw new RunError(`${name} is past the limit of ${mebibytes(LIMITS.reportBytes)} for a report`, ONLY_REPORTS);
    if (total > LIMITS.mergedReportBytes)
      throw new RunError(
        `The reports are past the limit of ${mebibytes(LIMITS.mergedReportBytes)} in all`,
        ONLY_REPORTS,
      );
  }
  const reports = names.map(readReport);
  for (const each of reports) each.report = await confirm(withoutDismissals(each.report));
  const merged = mergeReports(reports, { ...expected, only: settings.only, failOn: settings["fail-on"] });
  return masked(merged, maskFor(secrets));
}
