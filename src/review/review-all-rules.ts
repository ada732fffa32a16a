import type { Check } from "../model/check.ts";
import { noUsage } from "../model/outcomes.ts";
import type { Controls } from "../system/log.ts";
import type { ApiFailure } from "./claude/api-failures.ts";
import { priceProblems } from "./claude/prices.ts";
import { createTrace } from "./claude/request-trace.ts";
import { openSender } from "./claude/send-request.ts";
import { estimateReview } from "./cost-estimate.ts";
import { judgeReplies, outcomeOfReview } from "./findings/rule-outcome.ts";
import { isUpToDate, loadReview, openCache, saveReview } from "./memory/cached-review.ts";
import { askAll } from "./requests/batches.ts";
import { converse } from "./requests/conversation.ts";
import { createTools } from "./requests/model-tools.ts";
import type { Review, ReviewContext } from "./review-options.ts";
import { prepareRules } from "./rules.ts";

/** Reviews all the rules under one deadline, one budget and one cache. */
export async function review(checks: Check[], context: ReviewContext, { progress, signal }: Controls): Promise<Review> {
  const rules = await prepareRules(checks, context);
  const modelIds = [...new Set(rules.map(({ model }) => model.id))];
  const usage = noUsage(modelIds.join(", "));
  const result: Review = { outcomes: new Map(), problems: modelIds.flatMap(priceProblems), usage };
  const warn = (message: string): void => void result.problems.push({ severity: "warning", message });
  if (context.planOnly) return { ...result, ...(await estimateReview(rules, context, usage, warn)) };

  const trace = createTrace(context.settings.trace, context.mask, warn);
  const cache = await openCache(context, warn);
  const { send, stopped } = await openSender(context, result, trace, signal);
  const answerTool = createTools({ ...context, checkout: { ...context.checkout, signal: stopped } }, checks);

  for (const rule of rules) rule.earlier = await loadReview(rule, cache.read(rule), context.change.base, answerTool);
  for (const { id, earlier } of rules.filter(isUpToDate)) {
    usage.reusedAnswers++;
    trace(`${id.slice(0, 60)}-reused`, () => ({ ...earlier?.cached, findings: earlier?.open }));
  }
  const due = rules.filter((rule) => !isUpToDate(rule));
  const tasks = due.map(({ check }) => progress.start(check.label));
  const replies = await askAll(due, context, (prompt) => converse(prompt, send, answerTool));
  for (const task of tasks) task.finish();

  for (const rule of rules) {
    const judgement = await judgeReplies(rule, replies.get(rule) ?? [], context);
    saveReview(judgement, cache);
    result.outcomes.set(rule.check, outcomeOfReview(judgement));
  }
  const cause = stopped.reason as ApiFailure | undefined;
  if (cause?.kind === "fatal") result.problems.push({ severity: "error", message: cause.cure });
  return result;
}
