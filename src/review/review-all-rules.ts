import { setMaxListeners } from "node:events";
import type { Check } from "../model/check.ts";
import { noUsage } from "../model/outcomes.ts";
import type { Outcome, Problem } from "../model/report.ts";
import type { Controls } from "../system/controls.ts";
import { formatDuration } from "../text/duration.ts";
import { messageOf } from "../text/run-error.ts";
import { maskFor } from "../text/sanitize.ts";
import type { Failure } from "./claude/api-failures.ts";
import { createBudget } from "./claude/budget.ts";
import { connect } from "./claude/clients/open-client.ts";
import { idsOf, keyOf, type Model, modelFor } from "./claude/models.ts";
import { priceProblems } from "./claude/prices.ts";
import { createSender } from "./claude/send-request.ts";
import { seriesOf } from "./memory/kept-review.ts";
import { openStore } from "./memory/signed-store.ts";
import { createTools } from "./model-tools.ts";
import { createTrace } from "./request-trace.ts";
import { prepareMaterial } from "./review-material.ts";
import type { RuleContext } from "./review-one-brief.ts";
import { reviewRule } from "./review-one-rule.ts";
import type { ChangedSubject, Review, ReviewOptions } from "./review-options.ts";

const PARTS_AT_ONCE = 16;

/** Reviews all the rules side by side, under one deadline, one budget and one cache. */
export async function reviewWithClaude(
  checks: Check[],
  changed: ChangedSubject,
  options: ReviewOptions,
  { secrets, progress, signal }: Controls,
): Promise<Review> {
  const { settings, claude } = options;
  const timeoutMs = settings["agent-timeout"];
  const series = await seriesOf(options.pullRequest, changed);
  const connection = await connect(claude, timeoutMs);
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const stopFor = (reason: string) => (): void => stop.abort({ kind: "final", reason } satisfies Failure);
  const deadline = Date.now() + timeoutMs;
  const timer = setTimeout(
    stopFor(`the review ran past agent-timeout (${formatDuration(timeoutMs)})`),
    timeoutMs,
  ).unref();
  if (signal.aborted) stopFor("the run was cancelled")();
  signal.addEventListener("abort", stopFor("the run was cancelled"));
  const stopCause = (): Failure | undefined => stop.signal.reason as Failure | undefined;

  const subject = { ...changed, checkout: { ...changed.checkout, signal: stop.signal } };
  const mask = maskFor(secrets);
  const modelOf = ({ constraint }: Check): Model => modelFor(constraint, settings, claude);
  const modelIds = idsOf(checks.map(modelOf));
  const usage = noUsage(modelIds.join(", "));
  const problems = modelIds.flatMap(priceProblems);
  const report = (problem: Problem): void => void problems.push(problem);
  const warn = (message: string): void => report({ severity: "warning", message });
  const trace = createTrace(settings.trace, mask, warn);
  // An entry that is not signed could have been planted, so without a secret nothing is kept.
  const store = openStore(claude.signingSecret && settings["cache-dir"], claude.signingSecret ?? "", warn);
  const budgetFor = createBudget(settings["max-cost"]);
  const senderFor = createSender({ connection, timeoutMs, usage, budgetFor, trace, report, deadline, stop });
  const answerTool = createTools(subject, mask);
  const contextFor = (model: Model): RuleContext => ({
    services: { send: senderFor(model), budget: budgetFor(model), answerTool, trace, usage },
    memory: { store, series, model: keyOf(model), answerTool },
    mask,
    base: subject.change.base,
    // Few parts at a time keep the rules on the same ones while the prompt cache holds them, and share the budget out.
    partsAtOnce: Math.max(2, Math.floor(PARTS_AT_ONCE / checks.length)),
  });

  const materials = prepareMaterial(checks, subject, options, mask);
  const outcomes = await Promise.all(
    checks.map(async (check): Promise<[Check, Outcome]> => {
      const task = progress.start(check.label);
      const outcome = await materials
        .then((materialOf) => reviewRule(check, materialOf(check), contextFor(modelOf(check))))
        .catch((error: unknown): Outcome => ({ status: "SKIP", reason: stopCause()?.reason ?? messageOf(error) }));
      task.finish();
      return [check, outcome];
    }),
  );
  clearTimeout(timer);
  store.prune();
  const cause = stopCause();
  if (cause?.kind === "fatal") problems.push({ severity: "error", message: cause.cure });
  // A rule that failed part-way may have left requests for its other parts in flight.
  stopFor("the review is over")();
  return { outcomes: new Map(outcomes), problems, usage };
}
