import type { ApiFailure } from "./api-failures.ts";
import type { Model } from "./models.ts";
import { costOf, NO_TOKENS } from "./prices.ts";

/** Room for thinking as well as the answer. */
const USUAL_OUTPUT_TOKENS = 16_000;
/** An answer that was cut off is asked for again with this much room. Every current model can write so much. */
const MOST_OUTPUT_TOKENS = 64_000;
/** With less, an answer would most likely be paid for and then cut off. */
const LEAST_OUTPUT_TOKENS = 4000;
/** Code runs at about two and a half bytes to a token. Two leaves a margin. */
const FEWEST_BYTES_PER_TOKEN = 2;

interface Reservation {
  maxTokens: number;
  settle(costUsd: number): void;
}

export interface Budget {
  refusal: ApiFailure;
  /** Waits for requests in flight if they might leave room. Undefined: this request cannot be afforded. */
  reserve(model: Model, promptTokens: number, wasCutOff?: boolean): Promise<Reservation | undefined>;
}

export function mostTokensIn(body: object): number {
  return Math.ceil(Buffer.byteLength(JSON.stringify(body)) / FEWEST_BYTES_PER_TOKEN);
}

/** Each request reserves the most that it can cost, so that together they never pass the limit. */
export function createBudget(maxCostUsd: number): Budget {
  let spent = 0;
  const held = new Set<{ worstCase: number }>();
  const waiting: (() => void)[] = [];
  const room = (): number => [...held].reduce((left, { worstCase }) => left - worstCase, maxCostUsd - spent);

  async function reserve(model: Model, promptTokens: number, wasCutOff = false): Promise<Reservation | undefined> {
    // The worst case has no cache hit, and has the regional price, which a workspace's own settings can impose.
    const worstCaseWith = (outputTokens: number): number =>
      costOf({ ...model, isRegional: true }, { ...NO_TOKENS, cacheWriteTokens: promptTokens, outputTokens });
    const wanted = wasCutOff ? MOST_OUTPUT_TOKENS : USUAL_OUTPUT_TOKENS;
    while (held.size > 0 && room() < worstCaseWith(wanted)) await new Promise<void>((wake) => waiting.push(wake));
    const perToken = worstCaseWith(1) - worstCaseWith(0);
    const maxTokens = Math.min(Math.floor((room() - worstCaseWith(0)) / perToken), wanted);
    if (maxTokens < (wasCutOff ? USUAL_OUTPUT_TOKENS : 0) + LEAST_OUTPUT_TOKENS) return undefined;
    const hold = { worstCase: worstCaseWith(maxTokens) };
    held.add(hold);
    function settle(costUsd: number): void {
      spent += costUsd;
      held.delete(hold);
      for (const wake of waiting.splice(0)) wake();
    }
    return { maxTokens, settle };
  }

  return { refusal: { kind: "final", reason: `it would go over max-cost ($${maxCostUsd})` }, reserve };
}
