import { listTree } from "../change/diff/changed-files.ts";
import type { CheckoutPool } from "../change/workspace/workspace.ts";
import { createPackageDigests, differingFiles } from "../commands/base/package-digests.ts";
import { runsOnlyAsserts } from "../model/constraint.ts";
import { hasFailed, notChecked } from "../model/outcomes.ts";
import type { Result } from "../model/report.ts";
import { listOf } from "../text/phrases.ts";
import { filesNamedBy, type TodaysRules } from "./todays-rules.ts";

/** What a replay does about the packages, which differ from commit to commit. */
export interface PackageHistory {
  /** Changes with the packages, and with any file that the Setup names. */
  setupKeyOf: CheckoutPool["setupKeyOf"];
  /** A command that fails with today's packages, on a commit that had others, has not checked that commit. */
  withoutUnfairFailures(results: Result[], commit: string): Promise<Result[]>;
}

export function createPackageHistory({ subject, constraints }: TodaysRules): PackageHistory {
  const { checkout } = subject;
  const digestsOf = createPackageDigests(checkout);
  const packagesAt = async (commit: string): Promise<Map<string, string>> =>
    digestsOf(await listTree(checkout, commit));
  let todays: Map<string, string> | undefined;

  function hasFailedWithTodays(result: Result): boolean {
    if (result.type !== "deterministic" || !hasFailed(result)) return false;
    const { setup, commands = [] } = constraints.find((each) => each.id === result.id) ?? {};
    return setup === undefined && !runsOnlyAsserts({ commands });
  }

  return {
    async setupKeyOf(commit, setup) {
      const tree = await listTree(checkout, commit);
      const named = filesNamedBy(setup, checkout.folder, tree);
      return JSON.stringify([[...(await digestsOf(tree))], named.map(({ blob }) => blob)]);
    },
    async withoutUnfairFailures(results, commit) {
      if (!results.some(hasFailedWithTodays)) return results;
      todays ??= await packagesAt(subject.commit);
      const differing = differingFiles(todays, await packagesAt(commit));
      if (differing.length === 0) return results;
      const unchecked = notChecked(
        `it failed with today's packages, and the commit has others in ${listOf(differing, 2)}`,
        "Give the constraint a Setup, such as `npm ci`",
      );
      return results.map((result) =>
        hasFailedWithTodays(result) ? { ...result, ...unchecked, findings: [] } : result,
      );
    },
  };
}
