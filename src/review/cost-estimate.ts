import type { Check } from "../model/check.ts";
import type { Outcome, Usage } from "../model/report.ts";
import { digestOf } from "../text/digest.ts";
import { count } from "../text/phrases.ts";
import { keyOf } from "./claude/models.ts";
import { BYTES_PER_TOKEN, charge, NO_TOKENS } from "./claude/prices.ts";
import { FIXED_PROMPT } from "./claude/send-request.ts";
import { judgeReplies } from "./findings/rule-outcome.ts";
import { askAll } from "./requests/batches.ts";
import type { Ask } from "./requests/conversation.ts";
import type { Review, ReviewContext } from "./review-options.ts";
import type { Rule } from "./rules.ts";

const TOKENS_AN_ANSWER = 1500;
const TOKENS_A_RULE = 200;

const tokensIn = (text: string): number => Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);

/** Stands in for the model: adds each request to the estimate, and passes every rule. */
function pricingInto(estimate: Usage): Ask {
  const promptCache = new Set<string>();
  return async ({ model, ruleIds, cached, uncached }) => {
    const outputTokens = TOKENS_AN_ANSWER + TOKENS_A_RULE * ruleIds.length;
    const tokens = { ...NO_TOKENS, inputTokens: tokensIn(uncached.join("")), outputTokens };
    let prefix = keyOf(model);
    for (const text of [FIXED_PROMPT, ...cached]) {
      prefix = digestOf(prefix + text);
      tokens[promptCache.has(prefix) ? "cacheReadTokens" : "cacheWriteTokens"] += tokensIn(text);
      promptCache.add(prefix);
    }
    charge(estimate, model, tokens);
    const rules = ruleIds.map((rule) => ({ rule, reason: "", verdict: "pass" as const }));
    return { lookups: [], answer: { rules, findings: [], resolved: [] } };
  };
}

/** What a review would use if nothing were cached, and the model needed no tool and found nothing. Sends nothing. */
export async function estimateReview(
  rules: Rule[],
  context: ReviewContext,
  usage: Usage,
  warn: (message: string) => void,
): Promise<Pick<Review, "outcomes" | "estimate">> {
  const estimate = { ...usage };
  const outcomes = new Map<Check, Outcome>();
  for (const [rule, replies] of await askAll(rules, context, pricingInto(estimate))) {
    const { files, setAside, unread } = rule.covered;
    const { parts, dropped } = await judgeReplies(rule, replies, context);
    const reason = `would review ${count(files.length, "file")} in ${count(replies.length, "request")}`;
    const review = { parts, reused: false, setAside, unread, dropped };
    outcomes.set(rule.check, { status: "SKIP", planned: true, reason, review });
  }

  const maxCost = context.settings["max-cost"];
  const { unavailableReason } = context.claude;
  if (estimate.costUsd > maxCost)
    warn(
      `The estimate is over max-cost ($${maxCost}), so some of the change would go unread. Raise it, or narrow the Paths.`,
    );
  if (unavailableReason) warn(`A real run would skip the agent rules (${unavailableReason}).`);
  return { outcomes, estimate };
}
