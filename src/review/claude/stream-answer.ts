import type Anthropic from "@anthropic-ai/sdk";
import { mostTokensIn } from "./budget.ts";
import type { Client } from "./clients/client.ts";
import type { Model } from "./models.ts";
import { inputOf, NO_TOKENS, type Tokens } from "./prices.ts";

const TOKENS_A_SECOND = 100;

type Bill = { billedAs: Model; tokens: Tokens };

/** A broken stream never says what it wrote, and thinking may not be streamed at all, so time counts as well as text. */
function outputSoFar({ content }: Anthropic.Message, begunAt: number): number {
  return Math.ceil(Math.max(JSON.stringify(content).length / 3, ((Date.now() - begunAt) / 1000) * TOKENS_A_SECOND));
}

/** A gateway may count no tokens. They are then estimated, or max-cost would hold nothing back. */
function billOf(model: Model, body: object, usage: Anthropic.Usage | undefined, outputTokens: number): Bill {
  const tokens = {
    inputTokens: usage?.input_tokens ?? 0,
    cacheWriteTokens: usage?.cache_creation_input_tokens ?? 0,
    cacheReadTokens: usage?.cache_read_input_tokens ?? 0,
    outputTokens,
  };
  if (inputOf(tokens) === 0) tokens.inputTokens = mostTokensIn(body);
  return { billedAs: { ...model, isRegional: model.isRegional || usage?.inference_geo === "us" }, tokens };
}

function isFreeRefusal({ stop_reason, stop_details, content }: Anthropic.Message): boolean {
  return stop_reason === "refusal" && stop_details?.category === "cyber" && content.length === 0;
}

/** Makes one request, and says what it is billed, however it ends. */
export async function streamAnswer(
  client: Client,
  model: Model,
  body: Anthropic.MessageStreamParams,
  signal: AbortSignal,
  onBegun: () => void,
): Promise<Bill & { message?: Anthropic.Message; error?: unknown }> {
  const free = { billedAs: model, tokens: NO_TOKENS };
  let begun: { snapshot: Anthropic.Message; at: number } | undefined;
  const written = (): number => (begun ? Math.min(body.max_tokens, outputSoFar(begun.snapshot, begun.at)) : 0);
  try {
    const stream = client.messages.stream(body, { signal }).on("streamEvent", (_, snapshot) => {
      onBegun();
      begun = { snapshot, at: begun?.at ?? Date.now() };
    });
    const message = await stream.finalMessage();
    if (isFreeRefusal(message)) return { message, ...free };
    return { message, ...billOf(model, body, message.usage, message.usage?.output_tokens || written()) };
  } catch (error) {
    return { error, ...(begun ? billOf(model, body, begun.snapshot.usage, written()) : free) };
  }
}
