import type { Problem } from "../model/report.ts";
import { oneLine, withoutWorkflowCommands } from "../text/sanitize.ts";

/** One piece of slow work, such as a command, as the log shows it. */
export interface Activity {
  /** Resolves once the lines are written, so that a slow log slows the command and fills no memory. */
  log(lines: string[]): Promise<void>;
  finish(): void;
}

export interface Progress {
  start(label: string): Activity;
}

/** Resolves once the stream has taken the text, which is what keeps a fast command from filling memory. */
export function writeThrough(stream: NodeJS.WritableStream, text: string): Promise<void> {
  return new Promise((resolve) => stream.write(text, () => resolve()));
}

interface Sections {
  open(title: string): void;
  close(): void;
}

/** Streams commands' output to a log: under a heading each or, when they run at once, with a name on each line. */
export function logProgress(stream: NodeJS.WritableStream, sections: Sections | undefined): Progress {
  return {
    start(label) {
      const name = withoutWorkflowCommands(oneLine(label));
      let isOpen = false;
      return {
        log(lines) {
          if (!isOpen) sections?.open(name);
          isOpen = true;
          const text = sections ? lines.join("\n") : lines.map((line) => `${name} | ${line}`).join("\n");
          return writeThrough(stream, `${withoutWorkflowCommands(text)}\n`);
        },
        finish() {
          if (isOpen) sections?.close();
        },
      };
    },
  };
}

export type Warn = (message: string) => void;

/** Collects warnings for a report. One that is given twice is listed once. */
export function collectWarnings(): { warn: Warn; problems(): Problem[] } {
  const messages = new Set<string>();
  return {
    warn: (message) => void messages.add(message),
    problems: () => [...messages].map((message) => ({ severity: "warning", message })),
  };
}

/** What all slow work is handed: what to hide, where to say how it is going, and when to stop. */
export interface Controls {
  /** Withheld from commands, and masked in every log and report. */
  secrets: string[];
  progress: Progress;
  signal: AbortSignal;
}
