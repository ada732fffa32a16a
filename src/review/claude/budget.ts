import type { Failure } from "./api-failures.ts";
import { costOf, NO_TOKENS } from "./prices.ts";

/** Room for thinking as well as the answer. */
const MOST_OUTPUT_TOKENS = 16_000;
/** With less, an answer would most likely be paid for and then cut off. */
const LEAST_OUTPUT_TOKENS = 4000;
/** Code runs at about three bytes to a token. Two leaves a margin. */
const BYTES_PER_TOKEN = 2;

export interface Reservation {
  maxTokens: number;
  settle(costUsd: number): void;
}

export interface Budget {
  refusal: Failure;
  /** False if not even the end of every request in flight would leave room. */
  couldAfford(promptBytes: number): boolean;
  /** Waits for requests in flight if they might leave room. Undefined: this request cannot be afforded. */
  reserve(promptBytes: number): Promise<Reservation | undefined>;
}

/** Each request holds its worst case, with no cache hit and all of its output, until its real cost is known. */
export function createBudget(model: string, maxCostUsd: number): Budget {
  let spent = 0;
  const held = new Set<{ worstCase: number }>();
  let waiting: (() => void)[] = [];

  const worstCaseOf = (promptBytes: number, outputTokens: number): number =>
    costOf(model, { ...NO_TOKENS, cacheWriteTokens: Math.ceil(promptBytes / BYTES_PER_TOKEN), outputTokens });

  return {
    refusal: { kind: "final", reason: `it would go over max-cost ($${maxCostUsd})` },
    couldAfford: (promptBytes) => spent + worstCaseOf(promptBytes, LEAST_OUTPUT_TOKENS) <= maxCostUsd,
    async reserve(promptBytes) {
      const worstCaseWith = (outputTokens: number): number => worstCaseOf(promptBytes, outputTokens);
      const room = (): number => [...held].reduce((left, { worstCase }) => left - worstCase, maxCostUsd - spent);
      while (held.size > 0 && room() < worstCaseWith(MOST_OUTPUT_TOKENS)) {
        await new Promise<void>((wake) => waiting.push(wake));
      }
      const affordable = Math.floor((room() - worstCaseWith(0)) / (worstCaseWith(1) - worstCaseWith(0)));
      if (affordable < LEAST_OUTPUT_TOKENS) return undefined;
      const maxTokens = Math.min(affordable, MOST_OUTPUT_TOKENS);
      const hold = { worstCase: worstCaseWith(maxTokens) };
      held.add(hold);
      return {
        maxTokens,
        settle(costUsd) {
          spent += costUsd;
          held.delete(hold);
          const woken = waiting;
          waiting = [];
          for (const wake of woken) wake();
        },
      };
    },
  };
}
