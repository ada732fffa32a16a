import { setTimeout as sleep } from "node:timers/promises";
import type Anthropic from "@anthropic-ai/sdk";
import pLimit from "p-limit";
import type { Problem, Usage } from "../../model/report.ts";
import { formatDuration } from "../../text/duration.ts";
import { ANSWER_FORMAT } from "../answer-format.ts";
import { TOOL_DEFINITIONS } from "../model-tools.ts";
import { SYSTEM_PROMPT } from "../prompt.ts";
import type { Trace } from "../request-trace.ts";
import { FORMAT_IN_WORDS } from "./answer-in-words.ts";
import { classify, type Failure, type Feature } from "./api-failures.ts";
import { type Budget, mostTokensIn } from "./budget.ts";
import type { Connection } from "./clients/open-client.ts";
import { keyOf, type Model } from "./models.ts";
import { createPace, type Pace } from "./pace.ts";
import { charge, inputOf } from "./prices.ts";
import { streamAnswer } from "./stream-answer.ts";

const MOST_REQUESTS_AT_ONCE = 32;
/** For overload and lost connections. A rate limit is waited out for as long as agent-timeout allows. */
const ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 500;
const LONGEST_WAIT_FOR_LEADER_MS = 30_000;

export interface Request {
  /** For the trace. */
  label: string;
  messages: Anthropic.MessageParam[];
  /** Names the part of the prompt that other requests start with too. */
  prefix: string;
  prefixBytes: number;
  mayUseTools: boolean;
  /** Leave out structured output, which has been seen to have no effect. */
  isInWordsOnly: boolean;
}

export type Reply = { message: Anthropic.Message; failure?: undefined } | { failure: Failure };
export type Send = (request: Request) => Promise<Reply>;

/** What all the requests of a review share. */
interface Shared {
  connection: Connection;
  timeoutMs: number;
  usage: Usage;
  budgetFor(model: Model): Budget;
  trace: Trace;
  report(problem: Problem): void;
  deadline: number;
  /** Aborted with a Failure, for the whole review. */
  stop: AbortController;
}

/** What the requests so far have shown about one model. Rate limits, too, are for each model. */
interface Lane {
  pace: Pace;
  refused: Set<Feature>;
  /** For each prefix, the true input of the first request with it. The prefix itself has no more tokens than that. */
  counted: Map<string, number>;
  closedBy?: Failure;
}

interface Job {
  request: Request;
  model: Model;
  lane: Lane;
  onBegun(): void;
  /** The room that proved too small for the answer, or 0. */
  cutOffAt: number;
}

type Attempt = Reply & { maxTokens?: number };

function featuresOf({ request, model, lane }: Job): Feature[] {
  const isWanted = { format: !request.isInWordsOnly, effort: model.effort !== undefined };
  return (["format", "effort"] as const).filter((feature) => isWanted[feature] && !lane.refused.has(feature));
}

/** No temperature, thinking or forced tool: each of them is refused by some current model. */
function contentOf({ request, model }: Job, features: Feature[]): Omit<Anthropic.MessageStreamParams, "max_tokens"> {
  const output_config = {
    ...(features.includes("format") && { format: { type: "json_schema" as const, schema: ANSWER_FORMAT } }),
    ...(features.includes("effort") && { effort: model.effort }),
  };
  return {
    model: model.id,
    system: `${SYSTEM_PROMPT}\n\n${FORMAT_IN_WORDS}`,
    tools: TOOL_DEFINITIONS,
    ...(!request.mayUseTools && { tool_choice: { type: "none" } }),
    ...(features.length > 0 && { output_config }),
    messages: request.messages,
  };
}

function mostInputTokens(content: object, { request, lane }: Job): number {
  const bytes = Buffer.byteLength(JSON.stringify(content));
  const counted = lane.counted.get(request.prefix);
  return counted === undefined ? mostTokensIn(bytes) : counted + mostTokensIn(bytes - request.prefixBytes);
}

/** Lets one request's failure spare the others the same. */
function learnFrom(failure: Failure, startedAt: number, { model, lane }: Job, shared: Shared): void {
  if (failure.kind === "fatal") shared.stop.abort(failure);
  if (failure.kind === "model" && !lane.closedBy) {
    lane.closedBy = failure;
    shared.report({ severity: "error", message: failure.cure });
  }
  if (failure.kind === "unsupported") {
    if (failure.feature === "effort" && !lane.refused.has("effort"))
      shared.report({ severity: "warning", message: `${model.id} was asked with no effort, as ${failure.reason}` });
    lane.refused.add(failure.feature);
  }
  if (failure.kind === "rate-limit") {
    const waitMs = failure.retryAfterMs ?? FIRST_BACKOFF_MS;
    if (Date.now() + waitMs < shared.deadline) lane.pace.slowDown(startedAt, waitMs);
  }
}

async function attempt(job: Job, shared: Shared): Promise<Attempt> {
  const { model, lane } = job;
  const { connection, stop } = shared;
  const stopCause = (): Failure | undefined => (stop.signal.reason as Failure | undefined) ?? lane.closedBy;
  const budget = shared.budgetFor(model);
  const features = featuresOf(job);
  const content = contentOf(job, features);
  const reservation = await budget.reserve(mostInputTokens(content, job), job.cutOffAt);
  if (!reservation) return { failure: stopCause() ?? budget.refusal };
  if (!stopCause()) await lane.pace.turn();
  const cause = stopCause();
  if (cause) {
    reservation.settle(0);
    return { failure: cause };
  }

  const startedAt = Date.now();
  const body = { ...content, max_tokens: reservation.maxTokens };
  const streamed = await streamAnswer(connection.client, model, body, stop.signal, ({ billedAs, tokens }) => {
    // Some gateways count the input only at the end.
    if (inputOf(tokens) > 0) {
      reservation.narrow(billedAs, tokens);
      if (!lane.counted.has(job.request.prefix)) lane.counted.set(job.request.prefix, inputOf(tokens));
    }
    lane.pace.speedUp();
    job.onBegun();
  });
  const reply: Reply = streamed.message
    ? { message: streamed.message }
    : { failure: stopCause() ?? classify(streamed.error, model.id, features, connection) };
  if (reply.failure) learnFrom(reply.failure, startedAt, job, shared);
  reservation.settle(charge(shared.usage, streamed.billedAs, streamed.tokens));
  shared.trace(job.request.label, () => ({
    request: body,
    ...(reply.failure ? { error: reply.failure.reason } : { answer: reply.message }),
  }));
  return { ...reply, maxTokens: reservation.maxTokens };
}

async function withRetries(tryOnce: () => Promise<Attempt>, { deadline, stop: { signal } }: Shared): Promise<Attempt> {
  for (let faults = 0; ; ) {
    const reply = await tryOnce();
    const { failure } = reply;
    if (failure?.kind === "unsupported") continue;
    if (failure?.kind !== "transient" && failure?.kind !== "rate-limit") return reply;
    if (failure.kind === "transient" && ++faults === ATTEMPTS) return reply;
    const waitMs = failure.retryAfterMs ?? FIRST_BACKOFF_MS * 2 ** (faults - 1) * (1 - Math.random() / 4);
    if (Date.now() + waitMs >= deadline) {
      const reason = `${failure.reason}; waiting ${formatDuration(waitMs)} to retry would pass agent-timeout`;
      return { failure: { kind: "final", reason } };
    }
    if (await sleep(Math.max(0, waitMs), false, { signal }).catch(() => true))
      return { failure: signal.reason as Failure };
  }
}

/** Sends requests within the budget and the deadline, in the order that lets them share the prompt cache. */
export function createSender(shared: Shared): (model: Model) => Send {
  const limit = pLimit(MOST_REQUESTS_AT_ONCE);
  const lanes = new Map<string, Lane>();
  const leaders = new Map<string, Promise<void>>();

  /** An answer that was cut off is asked for once more, if max-cost leaves more room for it. */
  async function withMoreRoom(job: Job): Promise<Reply> {
    const send = (cutOffAt: number): Promise<Attempt> =>
      withRetries(() => limit(() => attempt({ ...job, cutOffAt }, shared)), shared);
    const first = await send(0);
    if (first.failure || first.message.stop_reason !== "max_tokens") return first;
    const second = await send(first.maxTokens ?? 0);
    if (!second.failure) return second;
    return { failure: { kind: "final", reason: `the answer was cut off (max_tokens), and ${second.failure.reason}` } };
  }

  // A cache entry can be read only once the answer that wrote it has begun, so the first request with each prefix
  // goes ahead. So do the very first and each model's first, and a bad key or model then costs one request.
  return (model) => async (request) => {
    const lane = lanes.get(model.id) ?? {
      pace: createPace(shared.stop.signal),
      refused: new Set(),
      counted: new Map(),
    };
    lanes.set(model.id, lane);
    let onBegun = (): void => {};
    const begun = new Promise<void>((resolve) => {
      onBegun = resolve;
    });
    for (const key of ["", model.id, `${keyOf(model)}\n${request.prefix}`]) {
      const leader = leaders.get(key);
      if (leader === undefined) leaders.set(key, begun);
      else await leader;
    }
    const patience = setTimeout(onBegun, Math.min(LONGEST_WAIT_FOR_LEADER_MS, shared.timeoutMs / 4));
    try {
      return await withMoreRoom({ request, model, lane, onBegun, cutOffAt: 0 });
    } finally {
      clearTimeout(patience);
      onBegun();
    }
  };
}
