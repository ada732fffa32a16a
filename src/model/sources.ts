import type { Constraint } from "./constraint.ts";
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

export type SourcesOf = (constraint: Constraint) => Sources;

export const SOURCE_FIELDS = ["decisions", "instructions"] as const;

export interface Decision {
  id: string;
  title: string;
  file: string;
  text: string;
  status: string;
  supersedes: string[];
  /** For a copy that Mneme imported, the path of the ADR, as it is written there. */
  source?: string;
}

/** The files that match `globs`, which start at `folder`. With no globs, all that is in the folder. */
export interface InstructionScope {
  folder: string;
  globs: string[];
}

export interface InstructionLine {
  number: number;
  text: string;
  /** The level of the heading, if the line is one. */
  depth?: number;
  isCode?: boolean;
}

/** A document that an instruction file links to or names. It is not sent, but the model may read it and cite it. */
export type LinkedFile = Pick<InstructionFile, "file" | "commit" | "lines">;

/** A file of rules for coding agents, such as CLAUDE.md, or one that such a file imports. */
export interface InstructionFile {
  file: string;
  /** The base, where the change edits or deletes the file and is held to it as it was. */
  commit?: string;
  /** The change adds it. */
  isNew?: boolean;
  /** The links that lead to it. */
  links: string[];
  /** Its own scope, and that of each link to it and of each file that imports it. */
  scopes: InstructionScope[];
  /** The file's own words on when it applies, where it has no globs to say so. */
  condition?: string;
  /** Why it has no scope, if it has none. */
  unused?: string;
  /** Its globs match no file of the repository. */
  coversNothing?: boolean;
  /** Its front matter and comments are left out, and credentials are redacted. */
  lines: InstructionLine[];
  linked: LinkedFile[];
  /** Why it cannot be read. */
  fault?: string;
  /** Says of each import or linked file that is not followed why not. */
  unfollowed: { line: number; message: string }[];
}
