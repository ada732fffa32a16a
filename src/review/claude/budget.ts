import { setImmediate as nextTurn } from "node:timers/promises";
import type { Failure } from "./api-failures.ts";
import type { Model } from "./models.ts";
import { costOf, NO_TOKENS, type Tokens } from "./prices.ts";

/** Room for thinking as well as the answer. */
const USUAL_OUTPUT_TOKENS = 16_000;
/** When max-cost cannot hold the usual room for every request at once. Few answers need more, and those get it. */
const CROWDED_OUTPUT_TOKENS = 8000;
/** For an answer that was cut off. Every current model can write this much. */
const MOST_OUTPUT_TOKENS = 64_000;
/** With less, an answer would most likely be paid for and then cut off. */
const LEAST_OUTPUT_TOKENS = 4000;
/** Code runs at about two and a half bytes to a token. Two leaves a margin. */
const BYTES_PER_TOKEN = 2;

export interface Reservation {
  maxTokens: number;
  /** The answer has begun, and has said what its input was. Only its output is still unknown. */
  narrow(model: Model, input: Tokens): void;
  settle(costUsd: number): void;
}

/** One model's view of the run's budget. */
export interface Budget {
  refusal: Failure;
  /** False if not even the end of every request in flight would leave room. */
  couldAfford(promptTokens: number): boolean;
  /**
   * Waits for requests in flight if they might leave room. Undefined: this request cannot be afforded.
   * `cutOffAt` is the room that proved too small for this answer, or 0.
   */
  reserve(promptTokens: number, cutOffAt: number): Promise<Reservation | undefined>;
}

export function mostTokensIn(bytes: number): number {
  return Math.ceil(bytes / BYTES_PER_TOKEN);
}

/** No cache hit, all of the output, and the regional price, which a workspace can bring about unasked. */
function worstCaseOf(model: Model, promptTokens: number, outputTokens: number): number {
  return costOf({ ...model, isRegional: true }, { ...NO_TOKENS, cacheWriteTokens: promptTokens, outputTokens });
}

/** Each request holds the most that it can still cost, so that together they never pass the limit. */
export function createBudget(maxCostUsd: number): (model: Model) => Budget {
  let spent = 0;
  /** What the usual output would cost, for all the requests that wait or are in flight. */
  let demand = 0;
  const held = new Set<{ worstCase: number }>();
  const waiting: (() => void)[] = [];
  const room = (): number => [...held].reduce((left, { worstCase }) => left - worstCase, maxCostUsd - spent);
  const wakeAll = (): void => {
    for (const wake of waiting.splice(0)) wake();
  };

  async function reserve(model: Model, promptTokens: number, cutOffAt: number): Promise<Reservation | undefined> {
    const worstCaseWith = (outputTokens: number): number => worstCaseOf(model, promptTokens, outputTokens);
    const perToken = worstCaseWith(1) - worstCaseWith(0);
    const wanted = (): number => {
      if (cutOffAt > 0) return MOST_OUTPUT_TOKENS;
      const isCrowded = held.size + waiting.length > 0 && demand > maxCostUsd - spent;
      return isCrowded ? CROWDED_OUTPUT_TOKENS : USUAL_OUTPUT_TOKENS;
    };
    const ownDemand = perToken * USUAL_OUTPUT_TOKENS;
    demand += ownDemand;
    // Requests that were let go together are all counted before the first is served.
    await nextTurn();
    while (held.size > 0 && room() < worstCaseWith(wanted())) await new Promise<void>((wake) => waiting.push(wake));
    const maxTokens = Math.min(Math.floor((room() - worstCaseWith(0)) / perToken), wanted());
    if (maxTokens < cutOffAt + LEAST_OUTPUT_TOKENS) {
      demand -= ownDemand;
      return undefined;
    }
    const hold = { worstCase: worstCaseWith(maxTokens) };
    held.add(hold);
    return {
      maxTokens,
      narrow(billedAs, input) {
        hold.worstCase = costOf(billedAs, { ...input, outputTokens: maxTokens });
        wakeAll();
      },
      settle(costUsd) {
        spent += costUsd;
        demand -= ownDemand;
        held.delete(hold);
        wakeAll();
      },
    };
  }

  return (model) => ({
    refusal: { kind: "final", reason: `it would go over max-cost ($${maxCostUsd})` },
    couldAfford: (promptTokens) => spent + worstCaseOf(model, promptTokens, LEAST_OUTPUT_TOKENS) <= maxCostUsd,
    reserve: (promptTokens, cutOffAt) => reserve(model, promptTokens, cutOffAt),
  });
}
