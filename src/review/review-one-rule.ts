import pLimit from "p-limit";
import type { Finding, OmittedFile, Outcome, ReviewRecord } from "../model/report.ts";
import type { Check } from "../policy/plan.ts";
import { groupBy } from "../text/grouping.ts";
import { clip, count, listOf } from "../text/phrases.ts";
import type { Mask } from "../text/sanitize.ts";
import type { Answer, Claim } from "./answer-format.ts";
import { TOO_LONG } from "./claude/api-failures.ts";
import { ask, type Exchange, type Services } from "./conversation.ts";
import { type Part, splitIntoParts } from "./diff-parts.ts";
import { identityOf, noneDropped, type Shown, weigh } from "./evidence.ts";
import { decisionAskedFor } from "./model-tools.ts";
import { closingTask, decisionsFit, diffBlock, PART_TASK, ruleText, secondLookTask, WHOLE_TASK } from "./prompt.ts";
import type { Material } from "./review-material.ts";
import { claimOf, standingAfter } from "./second-look.ts";

/** If a part this small is too long, the fault is not in the diff, and splitting on would only repeat the refusal. */
const SMALLEST_PART_BYTES = 1024;

export interface RuleContext {
  services: Services;
  mask: Mask;
  base: string;
  partsAtOnce: number;
}

/** The model's word on one part or, with no part, on the change as a whole. */
interface Reading {
  part: Part | undefined;
  answer: Answer | undefined;
  failure: string | undefined;
  /** The model was told that this is one part, and to leave the whole for later. */
  isPartial?: boolean;
}

type Ask = (stage: string, part: Part | undefined, task: string) => Promise<Exchange>;

function pathsIn(part: Part | undefined): string[] {
  return [...new Set(part?.slices.map(({ file }) => file.path))];
}

async function readParts(parts: Part[], partsAtOnce: number, askAbout: Ask): Promise<Reading[]> {
  let isHopeless = false;
  async function read(part: Part, isWhole: boolean): Promise<Reading[]> {
    if (isHopeless) return [{ part, answer: undefined, failure: TOO_LONG.reason }];
    const { answer, failure } = await askAbout(isWhole ? "review" : "part", part, isWhole ? WHOLE_TASK : PART_TASK);
    if (failure?.kind !== "too-long") return [{ part, answer, failure: failure?.reason, isPartial: !isWhole }];
    const halves = splitIntoParts(part.slices, Math.ceil(part.bytes * 0.6));
    isHopeless ||= part.bytes < SMALLEST_PART_BYTES;
    if (isHopeless || halves.overlong.length > 0) return [{ part, answer, failure: failure.reason }];
    const readings: Reading[] = [];
    for (const half of halves.parts) readings.push(...(await read(half, false)));
    return readings;
  }
  return (await pLimit(partsAtOnce).map(parts, (part) => read(part, parts.length === 1))).flat();
}

/**
 * A part cannot know what is missing from the whole, so such claims go to one closing request, as notes. If that
 * cannot be made, only those about a part's own files are kept.
 */
async function readWhole(readings: Reading[], askAbout: Ask): Promise<{ readings: Reading[]; dismissed: number }> {
  if (!readings.some(({ isPartial }) => isPartial)) return { readings, dismissed: 0 };
  const doubtsOf = ({ answer }: Reading): Claim[] => answer?.findings.filter(({ quote }) => !quote.trim()) ?? [];
  const notes = readings.map((reading) => {
    const doubts = doubtsOf(reading).map(({ file, message }) => `Possibly${file && `, in ${file}`}: ${message}`);
    return [`Part with ${listOf(pathsIn(reading.part), 10)}:`, reading.answer?.reason, ...doubts].join("\n");
  });
  const closing = readings.some(({ failure }) => failure)
    ? undefined
    : await askAbout("whole", undefined, closingTask(notes));
  const isSettled = closing?.answer !== undefined && closing.answer.verdict !== "undecided";
  const ofParts = readings.map(({ answer, ...rest }): Reading => {
    const findings =
      answer?.findings.filter(({ quote, file }) => quote.trim() || (!isSettled && pathsIn(rest.part).includes(file))) ??
      [];
    const isEmptied = answer?.verdict === "violation" && findings.length === 0 && answer.findings.length > 0;
    return { ...rest, answer: answer && { ...answer, findings, verdict: isEmptied ? "pass" : answer.verdict } };
  });
  const doubts = new Set(readings.flatMap(doubtsOf).map(({ file, message }) => `${file}\n${message}`));
  return {
    readings: closing
      ? [...ofParts, { part: undefined, answer: closing.answer, failure: closing.failure?.reason }]
      : ofParts,
    dismissed: closing?.answer?.verdict === "pass" ? doubts.size : 0,
  };
}

/** Why a reading leaves the rule not wholly checked, if it does. Files that were not read are named elsewhere. */
function doubtIn({ part, answer, failure }: Reading): string | undefined {
  if (!answer) return pathsIn(part).length > 0 ? undefined : failure;
  if (answer.verdict === "undecided") return `the model could not decide: ${clip(answer.reason, 500)}`;
  return answer.verdict === "violation" && answer.findings.length === 0
    ? `the model saw a violation but gave no finding: ${clip(answer.reason, 500)}`
    : undefined;
}

function describeUnread(unread: OmittedFile[]): string[] {
  return [...groupBy(unread, ({ reason }) => [reason])].map(([cause, alike]) => {
    const files = new Set(alike.map(({ file }) => file));
    return `${cause}; not read: ${listOf([...files], 5)}`;
  });
}

function decisionsRecord({ decisions }: Shown, exchanges: Exchange[]): ReviewRecord["decisions"] {
  if (decisions.length === 0) return undefined;
  const asked = exchanges.flatMap(({ lookups }) => lookups).flatMap((call) => decisionAskedFor(call, decisions) ?? []);
  const wereSent = decisionsFit(decisions) && exchanges.some(({ answer }) => answer);
  return { inForce: decisions.length, consulted: wereSent ? decisions.length : new Set(asked).size };
}

/** Reviews one rule: every part, then the whole, then the evidence, then a second look at what was found. */
export async function reviewRule(
  check: Check,
  material: Material,
  { services, mask, base, partsAtOnce }: RuleContext,
): Promise<Outcome> {
  const { files, overview, setAside } = material;
  const decisions = check.decisions?.inForce ?? [];
  const rule = ruleText(check.constraint, decisions, mask);
  const exchanges: Exchange[] = [];
  const askAbout: Ask = async (stage, part, task) => {
    const prompt = { shared: part ? [overview, diffBlock(part)] : [overview], own: `${rule}\n\n${task}` };
    const exchange = await ask({ label: `${check.constraint.id.slice(0, 60)}-${stage}`, prompt, decisions }, services);
    exchanges.push(exchange);
    return exchange;
  };

  const ofParts = await readParts(material.parts, partsAtOnce, askAbout);
  const { readings, dismissed } = await readWhole(ofParts, askAbout);
  const slices = readings.flatMap(({ part, answer }) => (answer && part?.slices) || []);
  const shown = {
    files,
    slices,
    overview: overview.text(),
    lookups: exchanges.flatMap(({ lookups }) => lookups),
    decisions,
    base,
  };

  const dropped = noneDropped();
  const seen = new Set<string>();
  const proven = readings.map(({ part, answer }) => {
    const rulings = (answer?.findings ?? []).map((claim) => weigh(claim, shown));
    for (const ruling of rulings) if (ruling.dropped) dropped[ruling.dropped]++;
    const isNew = (finding: Finding): boolean => seen.size < seen.add(identityOf(finding)).size;
    return { part, findings: rulings.flatMap((ruling) => (ruling.dropped ? [] : ruling.finding)).filter(isNew) };
  });
  const standing = await pLimit(partsAtOnce).map(proven, async ({ part, findings }) => {
    if (findings.length === 0) return [];
    const { answer } = await askAbout("second-look", part, secondLookTask(findings.map(claimOf)));
    return standingAfter(answer, findings, shown);
  });
  const findings = standing.flat();
  dropped.refuted = seen.size - findings.length + dismissed;

  const unread = [
    ...material.unread,
    ...readings.flatMap(({ part, failure }) =>
      failure ? pathsIn(part).map((file) => ({ file, reason: failure })) : [],
    ),
  ];
  const baseless = seen.size === 0 ? dropped.unproven + dropped.untouched + dropped.uncited : 0;
  const doubts = [
    ...describeUnread(unread),
    ...new Set(readings.flatMap((reading) => doubtIn(reading) ?? [])),
    ...(baseless > 0 ? [`the model gave ${count(baseless, "finding")}, but none could be verified in the change`] : []),
    ...(check.decisions?.faults.length ? ["its Decisions could not all be read"] : []),
  ];
  const status = findings.length > 0 ? "ADVISORY" : doubts.length > 0 ? "SKIP" : "PASS";

  // Of a SKIP, only the parts that were read and found clean are worth anything to the next run.
  const isClean = (answer: Answer | undefined): boolean => answer?.verdict === "pass" && answer.findings.length === 0;
  const isWorthKeeping = ({ answer }: Exchange): boolean =>
    status === "SKIP" ? ofParts.length > 1 && isClean(answer) : answer?.verdict !== "undecided";
  for (const exchange of exchanges.filter(isWorthKeeping)) exchange.keep();

  const reused = exchanges.every(({ isReused }) => isReused);
  return {
    status,
    reason: clip(
      doubts.length > 0 ? `${findings.length > 0 ? "not wholly checked: " : ""}${doubts.slice(0, 5).join("; ")}` : "",
      2000,
    ),
    findings,
    review: { parts: ofParts.length, reused, setAside, unread, dropped, decisions: decisionsRecord(shown, exchanges) },
  };
}
