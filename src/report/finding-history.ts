import { createHash } from "node:crypto";
import * as z from "zod";
import type { Report, Result } from "../model/report.ts";
import { matchGlobs } from "../text/globs.ts";
import { clip } from "../text/phrases.ts";
import { isWaivedByDismissal } from "./dismissals.ts";

/** Of a comment's 65,536 characters. */
const MOST_STATE_LENGTH = 12_000;
const LONGEST_PATH = 200;
const LONGEST_MESSAGE = 100;
const STATE = /^<!-- auto-enforcer-findings:([\w-]+) -->$/;
/** A comment of a release that kept no state, with an agent rule's findings in its table. */
const UNRECORDED_FINDINGS = /\| agent \| \S+&nbsp;ADVISORY \|/;
/** The rule was not left out. It has nothing left to review. */
const NOTHING_TO_REVIEW = /^(nothing under .* changed|no file changed|no instruction file covers)/;
/** Of the files that are set aside, those of which no line is sent. */
const NOT_SHOWN = /^(generated|minified|binary|in Git LFS)/;

const shortId = z.string().regex(/^[0-9a-f]{8}$/);
const entrySchema = z.object({
  id: shortId,
  rule: shortId,
  file: z.string().max(LONGEST_PATH).optional(),
  message: z.string().max(LONGEST_MESSAGE).optional(),
});
const stateSchema = z.object({ findings: z.array(entrySchema), isPartial: z.boolean() });

type Entry = z.infer<typeof entrySchema>;
/** The agent findings that a comment has told of. With `isPartial`, it may have told of others too. */
export type CommentState = z.infer<typeof stateSchema>;

/** The agent findings, against the comment's last version. */
export interface History {
  /** By id. A finding of which it is not known has no entry. */
  ages: Map<string, "new" | "still open">;
  fixed: (Entry & { name: string })[];
  /** No longer reported, but their rule was not wholly checked this time. */
  unchecked: number;
  next: CommentState;
}

function ruleKey({ file, id, from }: Result): string {
  return createHash("sha256")
    .update(JSON.stringify([file, id, from]))
    .digest("hex")
    .slice(0, 8);
}

/** Anyone with write access can edit the comment, and its text quotes the change, so only its head is read. */
export function readState(comment: string | undefined): CommentState {
  const lines = comment?.split(/\r?\n/, 3) ?? [];
  const encoded = lines.map((line) => STATE.exec(line)?.[1]).find(Boolean);
  const unknown = { findings: [], isPartial: true };
  if (!encoded) return { findings: [], isPartial: UNRECORDED_FINDINGS.test(comment ?? "") };
  if (encoded.length > MOST_STATE_LENGTH) return unknown;
  try {
    return stateSchema.safeParse(JSON.parse(Buffer.from(encoded, "base64url").toString())).data ?? unknown;
  } catch {
    return unknown;
  }
}

/** The hidden line, if there is anything to keep. To fit, it gives up the words first, and then the last findings. */
export function stateLine({ findings }: CommentState): string | undefined {
  if (findings.length === 0) return undefined;
  const encode = (some: Entry[]): string =>
    Buffer.from(JSON.stringify({ findings: some, isPartial: some.length < findings.length })).toString("base64url");
  let encoded = encode(findings);
  const bare = findings.map(({ id, rule }) => ({ id, rule }));
  for (let kept = bare.length; encoded.length > MOST_STATE_LENGTH; kept = Math.floor(kept * 0.9))
    encoded = encode(bare.slice(0, kept));
  return `<!-- auto-enforcer-findings:${encoded} -->`;
}

/** Whether the result would have had the finding, were it still there. */
function wouldHaveShown(result: Result, { file }: Entry): boolean {
  const { status, reason, waivers = [], review } = result;
  if (status === "N/A") return NOTHING_TO_REVIEW.test(reason);
  const isWhollyChecked = status === "PASS" || (status === "ADVISORY" && !reason) || isWaivedByDismissal(result);
  // A waiver's paths start at the working directory, which a report does not name.
  const waived = waivers.flatMap(({ paths }) => paths.flatMap((path) => [path, `**/${path}`]));
  const isWaived = waived.length > 0 && (!file || matchGlobs(waived)(file));
  const isSetAside = review?.setAside.some((each) => each.file === file && NOT_SHOWN.test(each.reason));
  return isWhollyChecked && !isWaived && !isSetAside;
}

export function compareWith(last: CommentState, report: Report): History {
  const results = report.results.filter(({ type }) => type === "agent");
  const current = results.flatMap((result) =>
    result.findings.flatMap(({ id, file, message }) => {
      const words = { file: file && clip(file, LONGEST_PATH - 1), message: clip(message, LONGEST_MESSAGE - 1) };
      return entrySchema.safeParse({ id, rule: ruleKey(result), ...words }).data ?? [];
    }),
  );
  const idsIn = (entries: Entry[]): Set<string> => new Set(entries.map(({ id }) => id));
  const [before, now] = [idsIn(last.findings), idsIn(current)];
  const history: History = { ages: new Map(), fixed: [], unchecked: 0, next: { findings: current, isPartial: false } };
  for (const { id } of current) {
    if (before.has(id)) history.ages.set(id, "still open");
    else if (!last.isPartial) history.ages.set(id, "new");
  }
  const byKey = new Map(results.map((result) => [ruleKey(result), result]));
  for (const entry of last.findings.filter(({ id }) => !now.has(id))) {
    const result = byKey.get(entry.rule);
    if (result && wouldHaveShown(result, entry)) {
      history.fixed.push({ ...entry, name: result.name });
      continue;
    }
    history.next.findings.push(entry);
    if (result) history.unchecked++;
  }
  return history;
}
