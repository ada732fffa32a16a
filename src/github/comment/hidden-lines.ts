import { deflateRawSync, inflateRawSync } from "node:zlib";
import * as z from "zod";
import { type PastFindings, pastFindingSchema } from "../../report/history/finding-history.ts";
import { knownLineSchema } from "../../report/history/finding-identity.ts";

// A comment remembers things for the next run in hidden lines below its marker. They are stored in users' pull
// requests, so keys may be added, and none may change.

/** The comment has, at some time, had something to report. */
export const REPORTED_LINE = "<!-- auto-enforcer-reported -->";
const FINDINGS_LINE = /^<!-- auto-enforcer-findings:([\w-]+) -->$/;
const RECORD_LINE = /^<!-- auto-enforcer-record:([\w-]+) -->$/;
/** A comment of a release that had no findings line, with an agent rule's findings in its table. */
const UNRECORDED_FINDINGS = /\| agent \| \S+&nbsp;ADVISORY \|/;
/** The findings line may take this many of a comment's 65,536 characters. */
const LONGEST_FINDINGS_LINE = 12_000;
const MOST_UNPACKED_BYTES = 1024 * 1024;

const approvalSchema = z.object({
  label: z.string(),
  commit: z.string().regex(/^[0-9a-f]{40,64}$/),
  baseBranch: z.string(),
  /** When the label was added, in milliseconds, or 0 if the commit is only inferred. */
  at: z.number(),
});
const recordSchema = z.object({ approvals: z.array(approvalSchema), lines: z.array(knownLineSchema) });
const findingsSchema = z.object({ findings: z.array(pastFindingSchema), isPartial: z.boolean() });

export type Approval = z.infer<typeof approvalSchema>;
type CommentRecord = z.infer<typeof recordSchema>;

/** Anyone can type such a line, so this does not make a comment ours. */
export function hasHiddenLine(body = ""): boolean {
  return body.startsWith("<!-- auto-enforcer");
}

/** A comment's hidden lines, and the rest. The rest quotes the change, so nothing in it is believed. */
export function splitComment(body = ""): { hidden: string[]; visible: string } {
  const lines = body.split(/\r?\n/);
  const firstVisible = lines.findIndex((line) => !hasHiddenLine(line));
  const hidden = lines.splice(0, firstVisible === -1 ? lines.length : firstVisible);
  return { hidden, visible: lines.join("\n") };
}

function hiddenValue(body: string | undefined, pattern: RegExp): string | undefined {
  const values = splitComment(body).hidden.map((line) => pattern.exec(line)?.[1]);
  return values.find(Boolean);
}

/** Gives nothing for text that someone has edited beyond reading. */
function decode<Value>(text: string, schema: z.ZodType<Value>, expand = (bytes: Buffer) => bytes): Value | undefined {
  try {
    return schema.parse(JSON.parse(expand(Buffer.from(text, "base64url")).toString()));
  } catch {
    return undefined;
  }
}

export function pack(value: unknown): string {
  return deflateRawSync(JSON.stringify(value)).toString("base64url");
}

export function unpack<Value>(packed: string | undefined, schema: z.ZodType<Value>): Value | undefined {
  const inflate = (bytes: Buffer): Buffer => inflateRawSync(bytes, { maxOutputLength: MOST_UNPACKED_BYTES });
  return packed ? decode(packed, schema, inflate) : undefined;
}

export function readPastFindings(body = ""): PastFindings {
  const encoded = hiddenValue(body, FINDINGS_LINE);
  if (!encoded) return { findings: [], isPartial: UNRECORDED_FINDINGS.test(body) };
  return decode(encoded, findingsSchema) ?? { findings: [], isPartial: true };
}

/** None if there is no finding. To fit, it gives up the files and messages first, and then the last findings. */
export function findingsLine({ findings }: PastFindings): string | undefined {
  if (findings.length === 0) return undefined;
  const encode = (some: PastFindings["findings"]): string =>
    Buffer.from(JSON.stringify({ findings: some, isPartial: some.length < findings.length })).toString("base64url");
  let encoded = encode(findings);
  const bare = findings.map(({ id, rule, evidence }) => ({ id, rule, evidence }));
  for (let total = bare.length; encoded.length > LONGEST_FINDINGS_LINE; total = Math.floor(total * 0.9))
    encoded = encode(bare.slice(0, total));
  return `<!-- auto-enforcer-findings:${encoded} -->`;
}

/** None in a comment of an earlier release. */
export function readRecord(body: string | undefined): CommentRecord | undefined {
  return unpack(hiddenValue(body, RECORD_LINE), recordSchema);
}

export function recordLine(record: CommentRecord): string {
  return `<!-- auto-enforcer-record:${pack(record)} -->`;
}

/** The same comment under this marker, with these approvals. */
export function withApprovals(body: string, marker: string, approvals: Approval[]): string {
  const { hidden, visible } = splitComment(body);
  const others = hidden.slice(1).filter((line) => !RECORD_LINE.test(line));
  return [marker, ...others, recordLine({ approvals, lines: readRecord(body)?.lines ?? [] }), visible].join("\n");
}
