import type { Check } from "../model/check.ts";
import { noUsage } from "../model/outcomes.ts";
import type { Outcome } from "../model/report.ts";
import { count } from "../text/phrases.ts";
import type { Mask } from "../text/sanitize.ts";
import { ANSWER_FORMAT } from "./answer-format.ts";
import { charge, NO_TOKENS, priceProblems } from "./claude/prices.ts";
import { noneDropped } from "./evidence.ts";
import { TOOL_DEFINITIONS } from "./model-tools.ts";
import { PART_TASK, ruleText, SYSTEM_PROMPT } from "./prompt.ts";
import { prepareMaterial } from "./review-material.ts";
import type { ChangedSubject, Review, ReviewOptions } from "./review-options.ts";

const BYTES_PER_TOKEN = 3;
const TOKENS_AN_ANSWER = 1500;

const tokensIn = (bytes: number): number => Math.ceil(bytes / BYTES_PER_TOKEN);

/** What a review would use if no verdict were kept, and the model needed no tool and found nothing. Sends nothing. */
export async function estimateReview(
  checks: Check[],
  subject: ChangedSubject,
  options: ReviewOptions,
  mask: Mask,
): Promise<Review> {
  const { "agent-model": model, "max-cost": maxCost } = options.settings;
  const materialOf = await prepareMaterial(checks, subject, options, mask);
  const fixedBytes = JSON.stringify([SYSTEM_PROMPT, TOOL_DEFINITIONS, ANSWER_FORMAT]).length;
  const estimate = noUsage(model);
  const cached = new Set<unknown>();

  const outcomes = checks.map((check): [Check, Outcome] => {
    const { overview, parts, setAside, unread, files } = materialOf(check);
    const own = ruleText(check.constraint, check.decisions?.inForce ?? [], mask) + PART_TASK;
    const diffs = parts.length > 1 ? [...parts, { bytes: 0 }] : parts;
    for (const diff of diffs) {
      const tokens = { ...NO_TOKENS, inputTokens: tokensIn(Buffer.byteLength(own)), outputTokens: TOKENS_AN_ANSWER };
      for (const [block, bytes] of [
        [overview.digest, fixedBytes + overview.bytes],
        [diff, diff.bytes],
      ] as const) {
        tokens[cached.has(block) ? "cacheReadTokens" : "cacheWriteTokens"] += tokensIn(bytes);
        cached.add(block);
      }
      charge(estimate, tokens);
    }
    const dropped = noneDropped();
    const reason = `would review ${count(files.length, "file")} in ${count(diffs.length, "request")}`;
    return [
      check,
      {
        status: "SKIP",
        planned: true,
        reason,
        review: { parts: parts.length, reused: false, setAside, unread, dropped },
      },
    ];
  });

  const problems = priceProblems(model);
  if (estimate.costUsd > maxCost) {
    problems.push({
      severity: "warning",
      message: `The estimate is over max-cost ($${maxCost}), so some of the change would go unread. Raise it, or narrow the Paths.`,
    });
  }
  if (!options.claude.apiKey)
    problems.push({
      severity: "warning",
      message: "ANTHROPIC_API_KEY is not set, so a real run would skip the agent rules.",
    });
  return { outcomes: new Map(outcomes), problems, usage: noUsage(model), estimate };
}
