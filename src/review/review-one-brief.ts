import pLimit from "p-limit";
import type { Check } from "../model/check.ts";
import type { Finding, OmittedFile } from "../model/report.ts";
import { digestOf } from "../text/digest.ts";
import { distinct } from "../text/grouping.ts";
import { count } from "../text/phrases.ts";
import type { Mask } from "../text/sanitize.ts";
import { citationOf } from "./citations.ts";
import { ask, type Exchange, type Services } from "./conversation.ts";
import { type Part, splitIntoParts } from "./diff-parts.ts";
import type { Shown } from "./evidence.ts";
import { anchor, followPush, groundsAfter, type Push } from "./memory/follow-push.ts";
import { type KeptReview, keyFor, type Memory, recall, remember } from "./memory/kept-review.ts";
import { apartFromOpen, owedALook, resolvedIn, stillOpen } from "./memory/open-findings.ts";
import { earlierReviewText, notesAfter, pushOverview } from "./memory/push-prompt.ts";
import { type Block, diffBlock, secondLookTask } from "./prompt.ts";
import { type Ask, doubtIn, pathsIn, type Reading, readParts, readWhole } from "./readings.ts";
import type { Material } from "./review-material.ts";
import { claimOf, standingAfter } from "./second-look.ts";
import { type Proven, type Sorted, sortClaims } from "./sort-claims.ts";

export interface RuleContext {
  services: Services;
  memory: Memory;
  mask: Mask;
  base: string;
  partsAtOnce: number;
}

export interface Assignment extends RuleContext {
  check: Check;
  brief: string;
  material: Material;
}

/** What comes of judging the change under one of a rule's briefs. */
export interface Judgement extends Pick<KeptReview, "parts" | "dropped" | "calls"> {
  /** Those that were open already have their id. */
  findings: Finding[];
  /** The ids of the findings that the model said are resolved. */
  resolved: string[];
  unread: OmittedFile[];
  doubts: string[];
  isReused: boolean;
  isAnswered: boolean;
  /** The number of files that were not sent again. */
  filesKept: number;
  /** Stores the review, once its findings all have ids. */
  keep(named: Finding[]): void;
}

type Earlier = Push & { kept: KeptReview };

/** `exchanges` fills as `askAbout` is called. */
function openDialogue(
  { check, brief, services }: Assignment,
  overview: Block,
): { askAbout: Ask; exchanges: Exchange[] } {
  const decisions = check.decisions?.inForce ?? [];
  const exchanges: Exchange[] = [];
  const askAbout: Ask = async (stage, part, task) => {
    const prompt = { shared: part ? [overview, diffBlock(part)] : [overview], own: `${brief}\n\n${task}` };
    const exchange = await ask({ label: `${check.constraint.id.slice(0, 60)}-${stage}`, prompt, decisions }, services);
    exchanges.push(exchange);
    return exchange;
  };
  return { askAbout, exchanges };
}

/** At least one part, since even with no file to send, what the rule asks of the whole is answered again. */
function partsDue({ parts, mostBytes }: Material, earlier: Earlier | undefined): Part[] {
  if (!earlier?.untouched.size) return parts;
  const untouched = new Set([...earlier.untouched].map(({ file }) => file));
  const due = parts.flatMap(({ slices }) => slices).filter(({ file }) => !untouched.has(file));
  return due.length > 0 ? splitIntoParts(due, mostBytes).parts : [{ slices: [], bytes: 0 }];
}

function shownIn(job: Assignment, readings: Reading[], exchanges: Exchange[], earlier: Earlier | undefined): Shown {
  const sent = new Set(readings.flatMap(({ part, answer }) => (answer && part?.slices) || []));
  return {
    files: job.material.files,
    slices: [...sent, ...(earlier?.untouched ?? [])],
    overview: job.material.overview.text(),
    lookups: exchanges.flatMap(({ lookups }) => lookups),
    sources: job.check,
    base: job.base,
  };
}

async function lookAgain(
  proven: Proven[],
  shown: Shown,
  askAbout: Ask,
  atOnce: number,
): Promise<{ standing: Finding[]; isComplete: boolean }> {
  let isComplete = true;
  const standing = await pLimit(atOnce).map(proven, async ({ part, findings }) => {
    const { answer } = await askAbout("second-look", part, secondLookTask(findings.map(claimOf)));
    if (!answer || answer.verdict === "undecided") isComplete = false;
    return standingAfter(answer, findings, shown);
  });
  return { standing: standing.flat(), isComplete };
}

function doubtsIn(readings: Reading[], { baseless }: Sorted): string[] {
  const unverified = `the model gave ${count(baseless, "finding")}, but none could be verified in the change`;
  return [...readings.flatMap((reading) => doubtIn(reading) ?? []), ...(baseless > 0 ? [unverified] : [])];
}

function callsIn(exchanges: Exchange[]): KeptReview["calls"] {
  const lookups = exchanges.flatMap((exchange) => (exchange.answer ? exchange.lookups : []));
  return lookups.map(({ name, input, text }) => ({ name, input, digest: digestOf(text) }));
}

/** Reads every part that is due, then the whole, then the evidence, then takes a second look at what is new. */
async function judge(job: Assignment, key: string, earlier: Earlier | undefined): Promise<Judgement> {
  const { material, partsAtOnce } = job;
  const { askAbout, exchanges } = openDialogue(job, earlier ? pushOverview(material.overview) : material.overview);
  const known = earlier ? earlierReviewText(earlier.kept.notes, earlier) : "";
  const askKnowing: Ask = async (stage, part, task) =>
    apartFromOpen(await askAbout(stage, part, known + task), earlier);
  const ofParts = await readParts(partsDue(material, earlier), partsAtOnce, askKnowing);
  const { readings, dismissed } = await readWhole(ofParts, askKnowing);
  const shown = shownIn(job, readings, exchanges, earlier);
  const sorted = sortClaims(readings, shown, earlier);

  const isSound = (reading: Reading): boolean =>
    !!reading.answer && !doubtIn(reading) && (sorted.baseless === 0 || reading.answer.findings.length === 0);
  const isSure = readings.every(isSound);
  const open = earlier ? stillOpen(earlier, readings, sorted, isSure) : [];
  const resolved = resolvedIn(readings, earlier?.open ?? []).filter((finding) => !open.includes(finding));
  const proven = [...owedALook(open, material.diffs), ...sorted.fresh];
  const { standing, isComplete } = await lookAgain(proven, shown, askAbout, partsAtOnce);
  const refuted = proven.flatMap(({ findings }) => findings).length - standing.length + dismissed;

  const record = {
    parts: ofParts.length,
    dropped: { ...sorted.dropped, refuted },
    calls: distinct([...(earlier?.kept.calls ?? []), ...callsIn(exchanges)]),
  };
  function keep(named: Finding[]): void {
    if (!earlier && named.length === 0 && !readings.some(isSound)) return;
    const notRead = new Set(readings.flatMap((reading) => (isSound(reading) ? [] : pathsIn(reading.part))));
    const review: KeptReview = {
      ...record,
      ...anchor(named, material.diffs, notRead, earlier && groundsAfter(earlier, resolved, material.diffs)),
      settledFor: isSure && isComplete ? material.digest : undefined,
      notes: notesAfter(earlier, [...ofParts, ...readings.slice(ofParts.length)], isSure),
    };
    remember(key, review, job.memory);
  }
  return {
    ...record,
    findings: [...open.filter(({ unconfirmed }) => !unconfirmed), ...standing],
    resolved: resolved.flatMap(({ id }) => id ?? []),
    unread: readings.flatMap(({ part, failure }) =>
      failure ? pathsIn(part).map((file) => ({ file, reason: failure })) : [],
    ),
    doubts: doubtsIn(readings, sorted),
    isReused: false,
    isAnswered: earlier !== undefined || exchanges.some(({ answer }) => answer),
    filesKept: earlier?.untouched.size ?? 0,
    keep,
  };
}

function reuse({ check, services }: Assignment, { kept, open }: Earlier): Judgement {
  const { parts, dropped, calls, notes } = kept;
  services.usage.reusedAnswers++;
  services.trace(`${check.constraint.id.slice(0, 60)}-reused`, () => ({ findings: open, notes, calls }));
  const complete = { unread: [], doubts: [], isReused: true, isAnswered: true, filesKept: 0, keep: () => {} };
  return { parts, dropped, calls, findings: open, resolved: [], ...complete };
}

async function earlierReview({ check, material, memory, base }: Assignment, key: string): Promise<Earlier | undefined> {
  const kept = await recall(key, check, memory);
  if (!kept) return undefined;
  // What a finding cites has the same words as before, but may stand on another line or in another commit.
  const findings = kept.findings.map(({ finding, ...place }) => ({
    ...place,
    finding: { ...finding, ...citationOf(claimOf(finding), finding.file, check) },
  }));
  const push = followPush({ ...kept, findings }, material.diffs, base);
  return push && { ...push, kept };
}

/** Judges what has changed since the last review under this brief: all of the change, some of it, or nothing. */
export async function reviewBrief(job: Assignment): Promise<Judgement> {
  const key = keyFor(job.check, job.brief, job.material, job.memory);
  const earlier = await earlierReview(job, key);
  return earlier?.kept.settledFor === job.material.digest ? reuse(job, earlier) : judge(job, key, earlier);
}
