import { RunError } from "../errors.ts";
import type { Checkout } from "./checkout.ts";
import type { Change } from "./files.ts";
import { deepenToMergeBase } from "./history.ts";

/** What one run checks. */
export interface Subject {
  checkout: Checkout;
  /** What commands run on and files are read from: the head, its test merge, or a snapshot of uncommitted work. */
  commit: string;
  /** The commit that the report speaks of. None before a repository's first commit. */
  head: string | undefined;
  /** None on an event such as a schedule. */
  change: Change | undefined;
  /** Whether the work tree holds `commit`. If not, commands run in a temporary checkout. */
  isInWorkTree: boolean;
  isUncommitted: boolean;
  /** A runner's shallow checkout holds the two ends of the change, and perhaps none of the commits between. */
  mayLackCommits: boolean;
  /** Files that the base branch has also changed, whose line numbers in a test merge are not those of the head. */
  shiftedPaths: Set<string>;
  warnings: string[];
}

/** Commands and the review may both ask, and two fetches at once would fight over git's lock on a shallow clone. */
const deepenings = new WeakMap<Change, ReturnType<typeof deepenToMergeBase>>();

/** Makes sure that every commit of the change is here, for those who read more than its two ends. */
export async function fetchCommitsOf({ checkout, change, mayLackCommits }: Subject): Promise<void> {
  if (!change || !mayLackCommits) return;
  const deepening = deepenings.get(change) ?? deepenToMergeBase(checkout, change.head, [change.base]);
  deepenings.set(change, deepening);
  const { complaint } = await deepening;
  if (complaint)
    throw new RunError(`The change's commits could not be fetched (${complaint})`, "Check out with fetch-depth: 0.");
}
