import type { Subject } from "../change/subject.ts";
import type { Check } from "../model/check.ts";
import { noUsage } from "../model/outcomes.ts";
import type { Controls } from "../system/log.ts";
import { messageOf } from "../text/run-error.ts";
import { maskFor } from "../text/sanitize.ts";
import type { Review, ReviewOptions } from "./review-options.ts";

/** Reviews the agent checks. Whatever goes wrong ends as SKIP with its cause: a review never fails a run. */
export async function reviewAll(
  checks: Check[],
  subject: Subject,
  options: ReviewOptions,
  controls: Controls,
): Promise<Review> {
  const skipAll = (reason: string): Review => ({
    outcomes: new Map(checks.map((check) => [check, { status: "SKIP", reason }])),
    problems: [],
    usage: noUsage(options.settings["agent-model"]),
  });
  const { change } = subject;
  if (checks.length === 0 || !change) return skipAll("there is no change to review");
  if (options.claude.unavailableReason && !options.planOnly) return skipAll(options.claude.unavailableReason);
  try {
    // Loaded here, so that a run with nothing to send does not pay for the SDK.
    const { review } = await import("./review-all-rules.ts");
    return await review(checks, { ...subject, ...options, change, mask: maskFor(controls.secrets) }, controls);
  } catch (error) {
    return skipAll(`the review could not be made: ${messageOf(error)}`);
  }
}
