import type { Check } from "../model/check.ts";
import { noUsage } from "../model/outcomes.ts";
import type { Outcome } from "../model/report.ts";
import { count } from "../text/phrases.ts";
import type { Mask } from "../text/sanitize.ts";
import { ANSWER_FORMAT } from "./answer-format.ts";
import { briefsOf } from "./briefs.ts";
import { FORMAT_IN_WORDS } from "./claude/answer-in-words.ts";
import { idsOf, keyOf, type Model, modelFor } from "./claude/models.ts";
import { charge, NO_TOKENS, priceProblems } from "./claude/prices.ts";
import { noneDropped } from "./evidence.ts";
import { TOOL_DEFINITIONS } from "./model-tools.ts";
import { PART_TASK, SYSTEM_PROMPT } from "./prompt.ts";
import { prepareMaterial } from "./review-material.ts";
import type { ChangedSubject, Review, ReviewOptions } from "./review-options.ts";

const BYTES_PER_TOKEN = 2.5;
const TOKENS_AN_ANSWER = 1500;

const tokensIn = (bytes: number): number => Math.ceil(bytes / BYTES_PER_TOKEN);

/** What a review would use if no verdict were kept, and the model needed no tool and found nothing. Sends nothing. */
export async function estimateReview(
  checks: Check[],
  subject: ChangedSubject,
  options: ReviewOptions,
  mask: Mask,
): Promise<Review> {
  const { settings, claude } = options;
  const maxCost = settings["max-cost"];
  const modelOf = ({ constraint }: Check): Model => modelFor(constraint, settings, claude);
  const modelIds = idsOf(checks.map(modelOf));
  const materialOf = await prepareMaterial(checks, subject, options, mask);
  const fixedBytes = JSON.stringify([SYSTEM_PROMPT, FORMAT_IN_WORDS, TOOL_DEFINITIONS, ANSWER_FORMAT]).length;
  const estimate = noUsage(modelIds.join(", "));
  const promptCaches = new Map<string, Set<unknown>>();

  const outcomes = checks.map((check): [Check, Outcome] => {
    const { overview, parts, setAside, unread, files } = materialOf(check);
    const model = modelOf(check);
    const cached = promptCaches.get(keyOf(model)) ?? new Set();
    promptCaches.set(keyOf(model), cached);
    const diffs = parts.length > 1 ? [...parts, { bytes: 0 }] : parts;
    const requests = briefsOf(check, mask).flatMap((brief) => diffs.map((diff) => ({ own: brief + PART_TASK, diff })));
    for (const { own, diff } of requests) {
      const tokens = { ...NO_TOKENS, inputTokens: tokensIn(Buffer.byteLength(own)), outputTokens: TOKENS_AN_ANSWER };
      for (const [block, bytes] of [
        [overview.digest, fixedBytes + overview.bytes],
        [diff, diff.bytes],
      ] as const) {
        tokens[cached.has(block) ? "cacheReadTokens" : "cacheWriteTokens"] += tokensIn(bytes);
        cached.add(block);
      }
      charge(estimate, model, tokens);
    }
    const dropped = noneDropped();
    const reason = `would review ${count(files.length, "file")} in ${count(requests.length, "request")}`;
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

  const problems = modelIds.flatMap(priceProblems);
  if (estimate.costUsd > maxCost) {
    problems.push({
      severity: "warning",
      message: `The estimate is over max-cost ($${maxCost}), so some of the change would go unread. Raise it, or narrow the Paths.`,
    });
  }
  if (claude.lack)
    problems.push({
      severity: "warning",
      message: `A real run would skip the agent rules (${claude.lack}).`,
    });
  return { outcomes: new Map(outcomes), problems, usage: noUsage(estimate.model), estimate };
}
