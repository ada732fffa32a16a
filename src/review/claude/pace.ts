import { setTimeout as sleep } from "node:timers/promises";

const FIRST_GAP_MS = 100;
const LONGEST_GAP_MS = 15_000;
const SLOWDOWN = 1.5;
/** Each request that gets through shortens the gap by this factor. */
const RECOVERY = 0.9;

export interface Pace {
  /** Waits until a request may start, or until the review is stopped. */
  turn(): Promise<void>;
  /** A request that started at `startedAt` met a rate limit. */
  slowDown(startedAt: number, waitMs: number): void;
  speedUp(): void;
}

/** After a rate limit all requests pause together, and then start one by one, with a gap that follows the limit. */
export function createPace(signal: AbortSignal): Pace {
  let nextStart = 0;
  let gapMs = 0;
  let slowedAt = 0;
  return {
    async turn() {
      while (Date.now() < nextStart) {
        const isStopped = await sleep(nextStart - Date.now(), false, { signal }).catch(() => true);
        if (isStopped) return;
      }
      if (gapMs > 0) nextStart = Date.now() + gapMs;
    },
    slowDown(startedAt, waitMs) {
      // Requests that were already on their way say nothing about the slower pace.
      if (startedAt > slowedAt) {
        gapMs = Math.min(LONGEST_GAP_MS, Math.max(FIRST_GAP_MS, Math.floor(gapMs * SLOWDOWN)));
        slowedAt = Date.now();
      }
      nextStart = Math.max(nextStart, Date.now() + Math.max(waitMs, gapMs));
    },
    speedUp() {
      gapMs = Math.floor(gapMs * RECOVERY);
    },
  };
}
