const folderOf = (name) => `cases/${name.replace(/\W+/g, "-")}`;

/** The working directory that names every case. */
export const ALL_CASES = "cases/*";

/**
 * Makes each case, `{ name, base, head }`, a package of one repository. One run then checks them all, each by its own
 * harness, in a fraction of the time that a run for each would take.
 */
export function sideBySide(cases) {
  const filesOf = (side) =>
    Object.fromEntries(
      cases.flatMap((each) =>
        Object.entries(each[side]).map(([path, text]) => [`${folderOf(each.name)}/${path}`, text]),
      ),
    );
  return { base: filesOf("base"), head: filesOf("head") };
}

/** The part of such a run's report that is about one case. */
export function caseIn(report, name) {
  const folder = folderOf(name);
  const results = report.results.filter((result) => result.folder === folder);
  if (results.length === 0) throw new Error(`${folder} has no result. ${report.error ?? ""}`);
  return { folder, results, settings: report.settings };
}
