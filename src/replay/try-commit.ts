import { resolve } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { listTree } from "../change/diff/changed-files.ts";
import type { PastCommit } from "../change/history/past-commits.ts";
import { subjectOf } from "../change/subject.ts";
import type { CheckoutPool } from "../change/workspace/workspace.ts";
import { differingFiles, type PackageDigests } from "../commands/base/package-digests.ts";
import { enforce, type Run } from "../enforce.ts";
import type { Change } from "../model/change.ts";
import { runsOnlyAsserts } from "../model/constraint.ts";
import { hasFailed, notChecked } from "../model/outcomes.ts";
import type { Report, Result } from "../model/report.ts";
import { masked } from "../report/build-report.ts";
import { relativePath } from "../system/disk.ts";
import type { Progress } from "../system/log.ts";
import { listOf } from "../text/phrases.ts";
import { shortId } from "./render-replay.ts";
import type { TodaysRules } from "./todays-rules.ts";

/** What all the commits of one replay share. */
export interface Replay {
  rules: TodaysRules;
  /** The user's repository with an empty work tree, so that no file of today's is taken for an old commit's. */
  checkout: Checkout;
  packagesOf: PackageDigests;
  run: Run & { checkouts: CheckoutPool };
}

/** Drops the commands' output, which would bury the progress, and records how long each check takes in `times`. */
function quietProgress(progress: Progress, { id }: PastCommit, times: Map<string, number>): Progress {
  return {
    start(label) {
      const activity = progress.start(`${shortId(id)} ${label}`);
      const started = Date.now();
      return {
        async log() {},
        finish() {
          times.set(label, Date.now() - started);
          activity.finish();
        },
      };
    },
  };
}

/** A command that fails with today's packages, on a commit that had others, has not checked that commit. */
async function withoutUnfairFailures(
  results: Result[],
  commit: string,
  { rules, packagesOf }: Replay,
): Promise<Result[]> {
  const hasFailedWithTodays = (result: Result): boolean => {
    if (result.type !== "deterministic" || !hasFailed(result)) return false;
    const { setup, commands = [] } = rules.constraints.find((each) => each.id === result.id) ?? {};
    return setup === undefined && !runsOnlyAsserts({ commands });
  };
  if (!results.some(hasFailedWithTodays)) return results;
  const differing = differingFiles(
    await packagesOf(rules.tree),
    await packagesOf(await listTree(rules.checkout, commit)),
  );
  if (differing.length === 0) return results;
  const unchecked = notChecked(
    `it failed with today's packages, and the commit has others in ${listOf(differing, 2)}`,
    "Give the constraint a Setup, such as `npm ci`",
  );
  return results.map((result) => (hasFailedWithTodays(result) ? { ...result, ...unchecked, findings: [] } : result));
}

/** The report speaks of the user's own commits and files, and not of the copies that were checked. */
function inRealNames(report: Report, commit: PastCommit, change: Change, { rules, checkout, run }: Replay): Report {
  const folders = [...run.checkouts.checkouts.values()].map(({ repository }) => repository.root);
  const paths = rules.harnessFiles.map((file) => ({
    file,
    seenAs: relativePath(checkout.root, resolve(rules.checkout.root, file)),
  }));
  const realId = (id: string): string => {
    if (change.head.startsWith(id)) return commit.id.slice(0, id.length);
    return commit.parent && change.base.startsWith(id) ? commit.parent.slice(0, id.length) : id;
  };
  return masked(report, (text) => {
    const withRealHarness = paths.reduce((renamed, { file, seenAs }) => renamed.replaceAll(seenAs, () => file), text);
    const withoutFolders = folders.reduce((shorter, folder) => shorter.replaceAll(`${folder}/`, ""), withRealHarness);
    return withoutFolders.replace(/\b[0-9a-f]{7,64}\b/g, realId);
  });
}

/** Checks one old change, or with `planOnly` says what that would cost. */
export async function tryCommit(commit: PastCommit, change: Change, replay: Replay): Promise<Report> {
  const { rules, checkout, run } = replay;
  const subject = { ...subjectOf(checkout, change.head, change), head: commit.id };
  // Named from outside the checkout, a harness has no base, so no commit can count as weakening it.
  const harness = rules.harnessFiles.map((file) => resolve(rules.checkout.root, file));
  const times = new Map<string, number>();
  const report = await enforce(subject, {
    ...run,
    settings: { ...run.settings, harness },
    controls: { ...run.controls, progress: quietProgress(run.controls.progress, commit, times) },
  });
  const timed = report.results.map((result) => ({ durationMs: times.get(result.name), ...result }));
  const results = await withoutUnfairFailures(timed, commit.id, replay);
  return inRealNames({ ...report, results }, commit, change, replay);
}
