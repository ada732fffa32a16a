import type { Problem, Usage } from "../../model/report.ts";
import type { Model } from "./models.ts";

/** US dollars for a million tokens. */
interface Price {
  input: number;
  output: number;
  cacheRead: number;
  /** What all three are multiplied by for a prompt of over 100,000 tokens. */
  longPromptFactor?: number;
}

const PRICES: [RegExp, Price][] = [
  [/^(fable|mythos)-5-2$/, { input: 8, output: 40, cacheRead: 0.2 }],
  [/^(fable|mythos)-5-1$/, { input: 10, output: 50, cacheRead: 0.25 }],
  [/^(fable|mythos)-5$/, { input: 10, output: 50, cacheRead: 1 }],
  [/^opus-5-5$/, { input: 4, output: 20, cacheRead: 0.2 }],
  [/^opus-(5|4-[5-8])$/, { input: 5, output: 25, cacheRead: 0.5 }],
  [/^sonnet-5-5$/, { input: 2, output: 10, cacheRead: 0.1 }],
  [/^sonnet-5$/, { input: 2, output: 10, cacheRead: 0.2 }],
  [/^sonnet-4-6$/, { input: 3, output: 15, cacheRead: 0.3 }],
  [/^haiku-5-5$/, { input: 0.1, output: 0.5, cacheRead: 0.01, longPromptFactor: 5 }],
  [/^haiku-4-5$/, { input: 1, output: 5, cacheRead: 0.1 }],
];
const highest = (rate: "input" | "output" | "cacheRead"): number => Math.max(...PRICES.map(([, price]) => price[rate]));
const HIGHEST_PRICE: Price = { input: highest("input"), output: highest("output"), cacheRead: highest("cacheRead") };
/** Estimates assume that code has this many bytes to a token. */
export const BYTES_PER_TOKEN = 2.5;
const CACHE_WRITE_FACTOR = 1.25;
const REGIONAL_FACTOR = 1.1;

export type Tokens = Pick<Usage, "inputTokens" | "cacheWriteTokens" | "cacheReadTokens" | "outputTokens">;

export const NO_TOKENS: Tokens = { inputTokens: 0, cacheWriteTokens: 0, cacheReadTokens: 0, outputTokens: 0 };

/** A cloud or a gateway wraps the name: `us.anthropic.claude-haiku-4-5-20251001-v1:0`, `claude-haiku-4-5@20251001`. */
function priceOf(id: string): Price | undefined {
  const name = id.toLowerCase().replace(/^(.*[./])?claude-|([-@]\d{8})?(-v\d+(:\d+)?)?$/g, "");
  return PRICES.find(([pattern]) => pattern.test(name))?.[1];
}

export function inputOf({ inputTokens, cacheWriteTokens, cacheReadTokens }: Tokens): number {
  return inputTokens + cacheWriteTokens + cacheReadTokens;
}

export function costOf({ id, isRegional }: Model, tokens: Tokens): number {
  const { inputTokens, cacheWriteTokens, cacheReadTokens, outputTokens } = tokens;
  const { input, output, cacheRead, longPromptFactor = 1 } = priceOf(id) ?? HIGHEST_PRICE;
  const factor = (inputOf(tokens) > 100_000 ? longPromptFactor : 1) * (isRegional ? REGIONAL_FACTOR : 1);
  const written = cacheWriteTokens * CACHE_WRITE_FACTOR;
  return (factor * ((inputTokens + written) * input + cacheReadTokens * cacheRead + outputTokens * output)) / 1e6;
}

/** Adds one request to a run's usage, and gives its cost. */
export function charge(usage: Usage, model: Model, tokens: Tokens): number {
  const cost = costOf(model, tokens);
  usage.requests++;
  usage.costUsd += cost;
  for (const kind of Object.keys(NO_TOKENS) as (keyof Tokens)[]) usage[kind] += tokens[kind];
  return cost;
}

export function priceProblems(model: string): Problem[] {
  if (priceOf(model)) return [];
  const rates = `$${HIGHEST_PRICE.input} in and $${HIGHEST_PRICE.output} out for a million tokens`;
  const message = `No price is known for ${model}, so it is priced as the most expensive model (${rates}).`;
  return [{ severity: "warning", message }];
}
