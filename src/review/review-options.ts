import type { Subject } from "../change/subject.ts";
import type { Change } from "../model/change.ts";
import type { Checked } from "../model/check.ts";
import type { Usage } from "../model/report.ts";
import type { PullRequestText } from "../model/run-context.ts";
import type { Settings } from "../model/settings.ts";
import type { Mask } from "../text/sanitize.ts";
import type { ClaudeAccess } from "./claude/access.ts";

export interface Review extends Checked {
  usage: Usage;
  estimate?: Usage;
}

export interface ReviewOptions {
  settings: Settings;
  claude: ClaudeAccess;
  pullRequest: Partial<PullRequestText>;
  /** Estimate the cost, and send nothing. */
  planOnly: boolean;
}

/** What each step of a review is handed. */
export interface ReviewContext extends Subject, ReviewOptions {
  change: Change;
  mask: Mask;
}
