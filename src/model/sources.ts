import type { Decision } from "./decision.ts";
import type { InstructionFile } from "./instruction.ts";
import type { Problem } from "./report.ts";

export interface SourceSet<Item> {
  inForce: Item[];
  /** With any of these, the set may not be all that binds. */
  faults: string[];
  warnings: Problem[];
}

/** The documents that an agent rule holds a change to, by the field that names them. A finding must cite one. */
export interface Sources {
  decisions?: SourceSet<Decision>;
  instructions?: SourceSet<InstructionFile>;
}

export const SOURCE_FIELDS = ["decisions", "instructions"] as const;
