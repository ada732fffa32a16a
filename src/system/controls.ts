import type { Progress } from "./log.ts";

/** What all slow work is handed: what to hide, where to say how it is going, and when to stop. */
export interface Controls {
  /** Withheld from commands, and masked in every log and report. */
  secrets: string[];
  progress: Progress;
  signal: AbortSignal;
}
