import { setTimeout as sleep } from "node:timers/promises";
import Anthropic from "@anthropic-ai/sdk";
import pLimit from "p-limit";
import type { Usage } from "../../model/report.ts";
import { formatDuration } from "../../text/duration.ts";
import { ANSWER_FORMAT } from "../answer-format.ts";
import { TOOL_DEFINITIONS } from "../model-tools.ts";
import { SYSTEM_PROMPT } from "../prompt.ts";
import type { Trace } from "../request-trace.ts";
import { classify, type Failure } from "./api-failures.ts";
import type { Budget } from "./budget.ts";
import { charge, type Tokens } from "./prices.ts";

export const MOST_REQUESTS_AT_ONCE = 16;
const TOKENS_A_SECOND = 100;
const ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 500;
const LONGEST_WAIT_FOR_LEADER_MS = 30_000;

export interface Request {
  /** For the trace. */
  label: string;
  messages: Anthropic.MessageParam[];
  /** Names the part of the prompt that other requests start with too. */
  prefix: string;
  mayUseTools: boolean;
}

export type Reply = { message: Anthropic.Message; failure?: undefined } | { failure: Failure };
export type Send = (request: Request) => Promise<Reply>;

interface Connection {
  model: string;
  timeoutMs: number;
  baseUrl: string | undefined;
  apiKey: string;
  usage: Usage;
  budget: Budget;
  trace: Trace;
  deadline: number;
  /** Aborted with a Failure, for the whole review. */
  stop: AbortController;
}

function tokensOf(usage: Anthropic.Usage | undefined): Tokens {
  return {
    inputTokens: usage?.input_tokens ?? 0,
    cacheWriteTokens: usage?.cache_creation_input_tokens ?? 0,
    cacheReadTokens: usage?.cache_read_input_tokens ?? 0,
    outputTokens: usage?.output_tokens ?? 0,
  };
}

/** A broken stream never says what it wrote, and thinking may not be streamed at all, so time counts as well as text. */
function outputSoFar({ content }: Anthropic.Message, begunAt: number): number {
  return Math.ceil(Math.max(JSON.stringify(content).length / 3, ((Date.now() - begunAt) / 1000) * TOKENS_A_SECOND));
}

/** Sends requests within the budget and the deadline, in the order that lets them share the prompt cache. */
export function createSender(connection: Connection): Send {
  const { model, timeoutMs, baseUrl, apiKey, usage, budget, trace, deadline, stop } = connection;
  const { signal } = stop;
  // Retries are made here: the SDK's own skip errors in mid-stream, and would go uncounted.
  const anthropic = new Anthropic({
    apiKey,
    authToken: null,
    baseURL: baseUrl,
    maxRetries: 0,
    timeout: timeoutMs,
  });
  const limit = pLimit(MOST_REQUESTS_AT_ONCE);
  const stopped = (): Reply => ({ failure: signal.reason as Failure });

  async function attempt({ label, messages, mayUseTools }: Request, onBegun: () => void): Promise<Reply> {
    // No temperature, thinking or forced tool: each of them is refused by some current model.
    const content = {
      model,
      system: SYSTEM_PROMPT,
      tools: TOOL_DEFINITIONS,
      ...(mayUseTools ? {} : { tool_choice: { type: "none" as const } }),
      output_config: { format: { type: "json_schema" as const, schema: ANSWER_FORMAT } },
      messages,
    };
    if (signal.aborted) return stopped();
    const reservation = await budget.reserve(Buffer.byteLength(JSON.stringify(content)));
    if (!reservation) return { failure: budget.refusal };
    if (signal.aborted) {
      reservation.settle(0);
      return stopped();
    }
    const body = { ...content, max_tokens: reservation.maxTokens };
    let begun: { snapshot: Anthropic.Message; at: number } | undefined;
    let reply: Reply;
    try {
      const stream = anthropic.messages.stream(body, { signal }).on("streamEvent", (_, snapshot) => {
        begun = { snapshot, at: begun?.at ?? Date.now() };
        onBegun();
      });
      reply = { message: await stream.finalMessage() };
    } catch (error) {
      reply = signal.aborted ? stopped() : { failure: classify(error, model) };
      if (reply.failure?.kind === "fatal") stop.abort(reply.failure);
    }
    const tokens = tokensOf(begun?.snapshot.usage);
    if (begun && reply.failure)
      tokens.outputTokens = Math.min(reservation.maxTokens, outputSoFar(begun.snapshot, begun.at));
    reservation.settle(charge(usage, tokens));
    trace(label, () => ({
      request: body,
      ...(reply.failure ? { error: reply.failure.reason } : { answer: reply.message }),
    }));
    return reply;
  }

  async function withRetries(request: Request, onBegun: () => void): Promise<Reply> {
    for (let made = 1; ; made++) {
      const reply = await limit(() => attempt(request, onBegun));
      if (reply.failure?.kind !== "transient" || made === ATTEMPTS) return reply;
      const waitMs = reply.failure.retryAfterMs ?? FIRST_BACKOFF_MS * 2 ** (made - 1) * (1 - Math.random() / 4);
      if (Date.now() + waitMs >= deadline) {
        return {
          failure: {
            kind: "final",
            reason: `${reply.failure.reason}; waiting ${formatDuration(waitMs)} to retry would pass agent-timeout`,
          },
        };
      }
      if (await sleep(Math.max(0, waitMs), false, { signal }).catch(() => true)) return stopped();
    }
  }

  // A cache entry can be read only once the answer that wrote it has begun, so the first request with each prefix
  // goes ahead. The very first goes alone, and a bad key then costs one request.
  const leaders = new Map<string, Promise<void>>();
  return async (request) => {
    let onBegun = (): void => {};
    const begun = new Promise<void>((resolve) => {
      onBegun = resolve;
    });
    for (const key of ["", request.prefix]) {
      const leader = leaders.get(key);
      if (leader === undefined) leaders.set(key, begun);
      else await leader;
    }
    const patience = setTimeout(onBegun, Math.min(LONGEST_WAIT_FOR_LEADER_MS, timeoutMs / 4));
    try {
      return await withRetries(request, onBegun);
    } finally {
      clearTimeout(patience);
      onBegun();
    }
  };
}
