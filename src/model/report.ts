import * as z from "zod";
import { LIMITS } from "./limits.ts";

// The stored format. Keys may be added within a version; none may be removed or change its meaning.
// Import it with `import type` unless you validate: zod is too slow to load on every run.

const commit = z.string().regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/);
const amount = z.int().nonnegative();
const lineNumber = z.int().positive();

/** What tells a line from others with the same text. Lines are given as digests. */
export const lineContextSchema = z.object({
  /** The functions and classes that it stands in. */
  scope: z.string().max(8),
  /** The nearest lines that have a word, the nearest first. */
  above: z.array(z.string().max(8)).max(2),
  below: z.array(z.string().max(8)).max(2),
  /** Which of the equal lines in its scope it is, and how many there are. */
  copy: amount,
  copies: amount,
  /** No other line of its file has its text. */
  isUnique: z.boolean(),
});

export const findingSchema = z.object({
  /** Only an agent rule's finding has an id. It outlasts moved lines and new wording. */
  id: z.string().optional(),
  /** Someone with write access has dismissed it. It is still listed, but no longer counts. */
  dismissed: z.object({ by: z.string(), reason: z.string() }).optional(),
  /** From the repository's root. Absent for a finding about the change as a whole. */
  file: z.string().optional(),
  line: lineNumber.optional(),
  column: lineNumber.optional(),
  /** The commit that `line` counts in, where that is not the report's head: a deleted line, for one. */
  commit: commit.optional(),
  /** From the action, of an agent rule: the line's number in the head, where `commit` is the test merge. */
  headLine: lineNumber.optional(),
  /** The action adds this to an agent rule's findings. */
  context: lineContextSchema.optional(),
  quote: z.string().optional(),
  /** A command's finding is on a line that the change adds, or elsewhere in a file that it changes. */
  changed: z.enum(["line", "file"]).optional(),
  message: z.string(),
  /** The harm of merging an agent rule's finding. A finding with none counts as major. */
  severity: z.enum(["major", "minor"]).optional(),
  fix: z.string().optional(),
  /** A model's text to put in place of whole lines of the head, starting at `line`. Both are joined by line feeds. */
  suggestion: z.object({ before: z.string(), after: z.string() }).optional(),
  /** Only in the reports of earlier releases: a second request, to refute it, could not be made. */
  unconfirmed: z.boolean().optional(),
  decision: z.object({ id: z.string(), title: z.string(), file: z.string() }).optional(),
  /** The words that it breaks. `commit` is the base, where the change edits or deletes their file. */
  instruction: z.object({ file: z.string(), line: lineNumber, text: z.string(), commit: commit.optional() }).optional(),
});

const omittedFile = z.object({ file: z.string(), reason: z.string() });

export const reviewSchema = z.object({
  parts: amount,
  reused: z.boolean(),
  /** The files that were not sent again, because an earlier review had read the same diff. */
  filesKept: amount.optional(),
  /** The ids of earlier findings that the model said this push resolves. */
  resolved: z.array(z.string()).optional(),
  /** On a pull request, a short digest of each changed line, by which the comment tells whether one is gone. */
  lineDigests: z.string().optional(),
  setAside: z.array(omittedFile),
  unread: z.array(omittedFile),
  dropped: z.object({
    unproven: amount,
    untouched: amount,
    uncited: amount,
    /** Claims that something is missing from one part of a large change, which another part has. */
    refuted: amount,
    /** Claims on files that were sent only for other rules. */
    outsidePaths: amount.optional(),
    /** Claims on files that an earlier review passed, and that the push left alone. */
    alreadyReviewed: amount.optional(),
  }),
  decisions: z.object({ inForce: amount, consulted: amount }).optional(),
  /** The instruction files that were sent, and the number of sections that they were judged in. */
  instructions: z.object({ files: z.array(z.string()), sections: amount }).optional(),
});

const result = z.object({
  name: z.string(),
  id: z.string(),
  type: z.enum(["deterministic", "agent", "unverified", "policy"]),
  status: z.enum(["PASS", "FAIL", "ADVISORY", "SKIP", "WAIVED", "DELEGATED", "UNVERIFIED", "N/A"]),
  reason: z.string(),
  /** The reason less its advice, where it has some. */
  cause: z.string().optional(),
  findings: z.array(findingSchema),
  /** How many more findings there were than are listed. */
  moreFindings: amount.optional(),
  /** All of a command's findings, each counted once, by where they lie. */
  findingCounts: z.object({ onChangedLines: amount, inChangedFiles: amount, elsewhere: amount }).optional(),
  /** The constraint has `Blocks: new`. */
  blocks: z.literal("new").optional(),
  /** With `Blocks: new`: the findings that the base has too, and that are therefore not listed. */
  oldFindings: amount.optional(),
  /** The harness file and line that the constraint comes from. */
  file: z.string(),
  line: lineNumber,
  /** The package that it was checked in, where working-directory is a glob. */
  folder: z.string().optional(),
  rule: z.string().optional(),
  why: z.string().optional(),
  /** The base's version of a constraint that the change weakens. */
  from: z.literal("base").optional(),
  /** Whether the approval label covers a weakening. It is absent if the pull request has no such label. */
  approved: z.boolean().optional(),
  /** A command whose failure does not block. */
  advisory: z.boolean().optional(),
  /** A fork's command, not run because the job holds secrets. */
  refused: z.boolean().optional(),
  /** A command's failure says nothing of the code: its tool is missing, or its Setup failed. */
  couldNotRun: z.boolean().optional(),
  /** The setting that leaves this result to another report. */
  leftOutBy: z.enum(["only", "shard"]).optional(),
  /** It is N/A because the change holds nothing that it covers, and not because it was left out. */
  nothingToCheck: z.boolean().optional(),
  /** With `--plan`: it would be checked. */
  planned: z.boolean().optional(),
  /** What limits a result, such as the files that a command could not search. */
  notes: z.array(z.string()).optional(),
  reproduce: z.string().optional(),
  output: z.string().optional(),
  durationMs: amount.optional(),
  waivers: z.array(z.object({ reason: z.string(), expires: z.string(), paths: z.array(z.string()) })).optional(),
  changes: z
    .array(
      z.object({
        what: z.string(),
        before: z.string(),
        after: z.string(),
        diff: z.string().optional(),
        isWaiver: z.boolean().optional(),
      }),
    )
    .optional(),
  review: reviewSchema.optional(),
});

/** A change to a checker, or to the words around a rule, that was not shown to let anything through. */
const edit = z.object({ file: z.string(), constraints: z.array(z.string()), diff: z.string() });

const problem = z.object({
  file: z.string().optional(),
  line: lineNumber.optional(),
  severity: z.enum(["error", "warning"]),
  message: z.string(),
  /** A job that merges this report looks the dismissals up again, and so drops what was said of them. */
  about: z.literal("dismissals").optional(),
});

const usage = z.object({
  model: z.string(),
  requests: amount,
  /** Input that was neither written to the prompt cache nor read from it. */
  inputTokens: amount,
  cacheWriteTokens: amount,
  cacheReadTokens: amount,
  outputTokens: amount,
  /** Answers taken from `cache-dir`, each in place of at least one request. */
  reusedAnswers: amount,
  costUsd: z.number().nonnegative(),
});

export const reportSchema = z.object({
  version: z.literal(1),
  result: z.enum(["pass", "fail", "error"]),
  /** Why the run could not be made. */
  error: z.string().optional(),
  base: commit.nullable(),
  head: commit.nullable(),
  /** Changes that are not committed were checked on top of `head`. */
  uncommitted: z.boolean().optional(),
  settings: z
    .object({
      /** Several are joined by commas. */
      scope: z.string(),
      failOn: z.enum(["failure", "skip", "never"]),
      policy: z.enum(["base", "head"]),
      approvalLabel: z.string(),
      /** From the repository's root. It may be a glob. */
      workingDirectory: z.string().optional(),
      harness: z.array(z.string()).optional(),
      only: z.enum(["deterministic", "agent"]).optional(),
      shard: z.object({ index: z.int().min(1), total: z.int().min(1).max(LIMITS.shards) }).optional(),
    })
    .optional(),
  /** The pull request as this run knew it. */
  pullRequest: z
    .object({
      /** A digest of its title, description and labels. */
      digest: z.string(),
      approved: z.boolean(),
      approvedCommit: commit.optional(),
      /** A short digest of each changed file's path, by which the comment tells that a file was renamed. */
      fileDigests: z.string().optional(),
    })
    .optional(),
  results: z.array(result),
  problems: z.array(problem),
  edits: z.array(edit).optional(),
  /** What the harness holds, but the run was not asked to check. A note calls for no comment. */
  notes: z.array(z.string()).optional(),
  usage,
  /** With `--plan`: what the review would use. */
  estimate: usage.optional(),
});

export type Report = z.infer<typeof reportSchema>;
export type Result = z.infer<typeof result>;
export type Status = Result["status"];
export type Finding = z.infer<typeof findingSchema>;
export type LineContext = z.infer<typeof lineContextSchema>;
export type Edit = z.infer<typeof edit>;
export type Problem = z.infer<typeof problem>;
export type Usage = z.infer<typeof usage>;
export type ReviewRecord = z.infer<typeof reviewSchema>;
export type OmittedFile = z.infer<typeof omittedFile>;
export type PolicyChange = NonNullable<Result["changes"]>[number];

/** What checking a constraint adds to its result. */
export type Outcome = Pick<Result, "status" | "reason"> & Partial<Result>;
