import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type Anthropic from "@anthropic-ai/sdk";
import pLimit from "p-limit";
import { formatDuration } from "../../text/duration.ts";
import { getOrInsert } from "../../text/grouping.ts";
import { ANSWER_FORMAT } from "../prompt/answer-format.ts";
import { SYSTEM_PROMPT } from "../prompt/prompt.ts";
import { TOOL_DEFINITIONS } from "../requests/model-tools.ts";
import type { Review, ReviewContext } from "../review-options.ts";
import { type ApiFailure, classify, type Feature } from "./api-failures.ts";
import { type Budget, createBudget, mostTokensIn } from "./budget.ts";
import { type Connection, connect } from "./clients/open-client.ts";
import { keyOf, type Model } from "./models.ts";
import { charge } from "./prices.ts";
import type { Trace } from "./request-trace.ts";
import { streamAnswer } from "./stream-answer.ts";

const MOST_REQUESTS_AT_ONCE = 32;
/** The limit for overload and lost connections. A rate limit is waited out for as long as agent-timeout allows. */
const ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 500;
const LONGEST_BACKOFF_MS = 15_000;
const JITTER_MS = 250;
const LONGEST_WAIT_FOR_LEADER_MS = 30_000;

/** What every request starts with. */
export const FIXED_PROMPT = JSON.stringify([SYSTEM_PROMPT, TOOL_DEFINITIONS, ANSWER_FORMAT]);

export interface ApiRequest {
  /** It names the request's file in the trace. */
  label: string;
  model: Model;
  messages: Anthropic.MessageParam[];
  /** Names the part of the prompt that other requests start with too. */
  prefix: string;
  mayUseTools: boolean;
  /** Its answer was cut off once, and needs more room. */
  wasCutOff?: boolean;
  /** Leave out structured output, which has been seen to have no effect. */
  isInWordsOnly?: boolean;
}

type ApiReply = { message: Anthropic.Message; failure?: undefined } | { failure: ApiFailure };
export type Send = (request: ApiRequest) => Promise<ApiReply>;

/** What all the requests of a review share. */
interface Shared extends Pick<Review, "usage" | "problems"> {
  connection: Connection;
  budget: Budget;
  trace: Trace;
  deadline: number;
  /** Aborted with an ApiFailure, for the whole review. */
  stop: AbortController;
}

interface Job extends ApiRequest {
  /** What earlier requests to its model have shown: the features that it refuses, or that it cannot be used at all. */
  known: { refused: Set<Feature>; failure?: ApiFailure };
  onBegun(): void;
}

function featuresOf({ isInWordsOnly, model, known }: Job): Feature[] {
  const isWanted = { format: !isInWordsOnly, effort: model.effort !== undefined };
  return (["format", "effort"] as const).filter((feature) => isWanted[feature] && !known.refused.has(feature));
}

/** No temperature, thinking or forced tool: each of them is refused by some current model. */
function contentOf(job: Job, features: Feature[]): Omit<Anthropic.MessageStreamParams, "max_tokens"> {
  const output_config = {
    ...(features.includes("format") && { format: { type: "json_schema" as const, schema: ANSWER_FORMAT } }),
    ...(features.includes("effort") && { effort: job.model.effort }),
  };
  return {
    model: job.model.id,
    system: SYSTEM_PROMPT,
    tools: TOOL_DEFINITIONS,
    ...(!job.mayUseTools && { tool_choice: { type: "none" } }),
    ...(features.length > 0 && { output_config }),
    messages: job.messages,
  };
}

/** Notes a failure that later requests would meet too, so that they can avoid it. */
function learnFrom(failure: ApiFailure, { model, known }: Job, { stop, problems }: Shared): void {
  if (failure.kind === "fatal") stop.abort(failure);
  if (failure.kind === "model" && !known.failure) {
    known.failure = failure;
    problems.push({ severity: "error", message: failure.cure });
  }
  if (failure.kind === "unsupported") {
    if (failure.feature === "effort" && !known.refused.has("effort"))
      problems.push({ severity: "warning", message: `${model.id} was asked with no effort, as ${failure.reason}` });
    known.refused.add(failure.feature);
  }
}

async function attempt(job: Job, shared: Shared): Promise<ApiReply> {
  const { connection, budget, stop } = shared;
  const stopCause = (): ApiFailure | undefined => (stop.signal.reason as ApiFailure | undefined) ?? job.known.failure;
  const features = featuresOf(job);
  const content = contentOf(job, features);
  const reservation = await budget.reserve(job.model, mostTokensIn(content), job.wasCutOff);
  if (!reservation || stopCause()) {
    reservation?.settle(0);
    return { failure: stopCause() ?? budget.refusal };
  }

  const body = { ...content, max_tokens: reservation.maxTokens };
  const streamed = await streamAnswer(connection.client, job.model, body, stop.signal, job.onBegun);
  const reply: ApiReply = streamed.message
    ? { message: streamed.message }
    : { failure: stopCause() ?? classify(streamed.error, job.model.id, features, connection) };
  if (reply.failure) learnFrom(reply.failure, job, shared);
  reservation.settle(charge(shared.usage, streamed.billedAs, streamed.tokens));
  shared.trace(job.label, () => ({
    request: body,
    ...(reply.failure ? { error: reply.failure.reason } : { answer: reply.message }),
  }));
  return reply;
}

async function withRetries(
  tryOnce: () => Promise<ApiReply>,
  { deadline, stop: { signal } }: Shared,
): Promise<ApiReply> {
  for (let faults = 0, backoffMs = FIRST_BACKOFF_MS; ; backoffMs = Math.min(2 * backoffMs, LONGEST_BACKOFF_MS)) {
    const reply = await tryOnce();
    const { failure } = reply;
    if (failure?.kind === "unsupported") continue;
    if (failure?.kind !== "transient" && failure?.kind !== "rate-limit") return reply;
    if (failure.kind === "transient" && ++faults === ATTEMPTS) return reply;
    const waitMs = Math.max(0, failure.retryAfterMs ?? backoffMs);
    if (Date.now() + waitMs >= deadline) {
      const reason = `${failure.reason}; waiting ${formatDuration(waitMs)} to retry would pass agent-timeout`;
      return { failure: { kind: "final", reason } };
    }
    // The jitter keeps requests that failed together from coming back together.
    const isStopped = await sleep(waitMs + Math.random() * JITTER_MS, false, { signal }).catch(() => true);
    if (isStopped) return { failure: signal.reason as ApiFailure };
  }
}

/** Aborts with an ApiFailure once the time is up or the run is cancelled. */
function stopAfter(timeoutMs: number, cancelled: AbortSignal): AbortController {
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const stopFor = (reason: string) => (): void => stop.abort({ kind: "final", reason } satisfies ApiFailure);
  setTimeout(stopFor(`the review ran past agent-timeout (${formatDuration(timeoutMs)})`), timeoutMs).unref();
  if (cancelled.aborted) stopFor("the run was cancelled")();
  cancelled.addEventListener("abort", stopFor("the run was cancelled"));
  return stop;
}

/**
 * Sends requests within the budget and the deadline, in the order that lets them share the prompt cache. What they
 * use, and their problems, are added to `review`. `stopped` is aborted with the failure that ends them all, if one does.
 */
export async function openSender(
  { claude, settings }: ReviewContext,
  review: Review,
  trace: Trace,
  cancelled: AbortSignal,
): Promise<{ send: Send; stopped: AbortSignal }> {
  const timeoutMs = settings["agent-timeout"];
  const connection = await connect(claude, timeoutMs);
  const stop = stopAfter(timeoutMs, cancelled);
  const budget = createBudget(settings["max-cost"]);
  const shared: Shared = { ...review, connection, budget, trace, deadline: Date.now() + timeoutMs, stop };
  const limit = pLimit(MOST_REQUESTS_AT_ONCE);
  const models = new Map<string, Job["known"]>();
  const leaders = new Map<string, Promise<void>>();

  // A cache entry can be read only once the answer that wrote it has begun, so requests wait for the first with their
  // prefix. They also wait for the very first and for their model's first, so that a bad key or model costs one request.
  const send: Send = async (request) => {
    const { model, prefix } = request;
    const known = getOrInsert(models, model.id, () => ({ refused: new Set<Feature>() }));
    let onBegun = (): void => {};
    const begun = new Promise<void>((resolve) => {
      onBegun = resolve;
    });
    for (const key of ["", model.id, `${keyOf(model)}\n${prefix}`]) {
      const leader = leaders.get(key);
      if (leader === undefined) leaders.set(key, begun);
      else await leader;
    }
    const timer = setTimeout(onBegun, Math.min(LONGEST_WAIT_FOR_LEADER_MS, timeoutMs / 4));
    try {
      return await withRetries(() => limit(attempt, { ...request, known, onBegun }, shared), shared);
    } finally {
      clearTimeout(timer);
      onBegun();
    }
  };
  return { send, stopped: stop.signal };
}
