import type { Subject } from "../change/subject.ts";
import type { Usage } from "../model/report.ts";
import type { Run } from "../model/run.ts";
import type { Check, Checked } from "../policy/plan.ts";
import { noUsage } from "../report/build-report.ts";
import { messageOf } from "../text/run-error.ts";

export interface Review extends Checked {
  usage: Usage;
  estimate?: Usage;
}

/** Reviews the agent checks. Whatever goes wrong ends as SKIP with its cause: a review never fails a run. */
export async function reviewAll(checks: Check[], subject: Subject, run: Run, abandoned: AbortSignal): Promise<Review> {
  const skipAll = (reason: string): Review => ({
    outcomes: new Map(checks.map((check) => [check, { status: "SKIP", reason }])),
    problems: [],
    usage: noUsage(run.settings["agent-model"]),
  });
  const { change } = subject;
  const { apiKey } = run.claude;
  if (checks.length === 0 || !change) return skipAll("there is no change to review");
  try {
    // Loaded here, so that a run with nothing to send does not pay for the SDK.
    if (run.planOnly)
      return await (await import("./cost-estimate.ts")).estimateReview(checks, { ...subject, change }, run);
    if (!apiKey) return skipAll("no API key: set ANTHROPIC_API_KEY");
    return await (await import("./review-all-rules.ts")).reviewWithClaude(
      checks,
      { ...subject, change },
      run,
      apiKey,
      abandoned,
    );
  } catch (error) {
    return skipAll(`the review could not be made: ${messageOf(error)}`);
  }
}
