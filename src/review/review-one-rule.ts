import pLimit from "p-limit";
import type { Check } from "../model/check.ts";
import type { Finding, OmittedFile, Outcome, ReviewRecord, Status } from "../model/report.ts";
import { SOURCE_FIELDS } from "../model/sources.ts";
import { distinct, groupBy } from "../text/grouping.ts";
import { capitalised, clip, count, listOf } from "../text/phrases.ts";
import type { Mask } from "../text/sanitize.ts";
import type { Answer } from "./answer-format.ts";
import { briefsOf } from "./briefs.ts";
import { ask, type Exchange, type Services } from "./conversation.ts";
import type { Part } from "./diff-parts.ts";
import { identityOf, noneDropped, type Shown, weigh } from "./evidence.ts";
import { sectionsOf } from "./instruction-sections.ts";
import { decisionAskedFor } from "./model-tools.ts";
import { decisionsFit, diffBlock, secondLookTask } from "./prompt.ts";
import type { Ask, Reading } from "./readings.ts";
import { pathsIn, readParts, readWhole } from "./readings.ts";
import type { Material } from "./review-material.ts";
import { claimOf, standingAfter } from "./second-look.ts";

export interface RuleContext {
  services: Services;
  mask: Mask;
  base: string;
  partsAtOnce: number;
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

function decisionsRecord(check: Check, exchanges: Exchange[]): ReviewRecord["decisions"] {
  const decisions = check.decisions?.inForce ?? [];
  if (decisions.length === 0) return undefined;
  const asked = exchanges.flatMap(({ lookups }) => lookups).flatMap((call) => decisionAskedFor(call, decisions) ?? []);
  const wereSent = decisionsFit(decisions) && exchanges.some(({ answer }) => answer);
  return { inForce: decisions.length, consulted: wereSent ? decisions.length : new Set(asked).size };
}

function instructionsRecord({ instructions }: Check): ReviewRecord["instructions"] {
  const files = instructions?.inForce ?? [];
  return instructions && { files: files.map(({ file }) => file), sections: sectionsOf(files).length };
}

/** A reading, and the way to ask again under the same brief. */
type Briefed = Reading & { askAbout: Ask };

/** Reads every part and then the whole, under each brief, side by side. */
async function readChange(
  asks: Ask[],
  parts: Part[],
  atOnce: number,
): Promise<{ readings: Briefed[]; dismissed: number; parts: number }> {
  const passes = await Promise.all(
    asks.map(async (askAbout) => {
      const ofParts = await readParts(parts, atOnce, askAbout);
      return { ...(await readWhole(ofParts, askAbout)), askAbout, parts: ofParts.length };
    }),
  );
  return {
    readings: passes.flatMap(({ readings, askAbout }) => readings.map((reading) => ({ ...reading, askAbout }))),
    dismissed: passes.reduce((total, { dismissed }) => total + dismissed, 0),
    parts: Math.max(...passes.map((pass) => pass.parts)),
  };
}

interface Proven {
  askAbout: Ask;
  part: Part | undefined;
  findings: Finding[];
}

/** Looks up the evidence for each claim. A finding that two readings share is kept once. */
function weighAll(readings: Briefed[], shown: Shown): { proven: Proven[]; dropped: ReviewRecord["dropped"] } {
  const dropped = noneDropped();
  const seen = new Set<string>();
  const isNew = (finding: Finding): boolean => seen.size < seen.add(identityOf(finding)).size;
  const proven = readings.map(({ part, answer, askAbout }) => {
    const rulings = (answer?.findings ?? []).map((claim) => weigh(claim, shown));
    for (const ruling of rulings) if (ruling.dropped) dropped[ruling.dropped]++;
    return {
      part,
      askAbout,
      findings: rulings.flatMap((ruling) => (ruling.dropped ? [] : ruling.finding)).filter(isNew),
    };
  });
  return { proven: proven.filter(({ findings }) => findings.length > 0), dropped };
}

async function lookAgain(proven: Proven[], shown: Shown, atOnce: number): Promise<Finding[]> {
  const standing = await pLimit(atOnce).map(proven, async ({ part, findings, askAbout }) => {
    const { answer } = await askAbout("second-look", part, secondLookTask(findings.map(claimOf)));
    return standingAfter(answer, findings, shown);
  });
  return standing.flat();
}

function unreadIn(readings: Reading[]): OmittedFile[] {
  return readings.flatMap(({ part, failure }) =>
    failure ? pathsIn(part).map((file) => ({ file, reason: failure })) : [],
  );
}

/** All that keeps the rule from being wholly checked. `baseless` counts the claims, if not one of them was proven. */
function doubtsAbout(check: Check, readings: Reading[], unread: OmittedFile[], baseless: number): string[] {
  return [
    ...describeUnread(unread),
    ...new Set(readings.flatMap((reading) => doubtIn(reading) ?? [])),
    ...(baseless > 0 ? [`the model gave ${count(baseless, "finding")}, but none could be verified in the change`] : []),
    ...SOURCE_FIELDS.filter((field) => check[field]?.faults.length).map(
      (field) => `its ${capitalised(field)} could not all be read`,
    ),
  ];
}

function verdictOn(findings: Finding[], doubts: string[]): Pick<Outcome, "status" | "reason"> {
  const doubt = doubts.slice(0, 5).join("; ");
  if (findings.length > 0) return { status: "ADVISORY", reason: clip(doubt && `not wholly checked: ${doubt}`, 2000) };
  return { status: doubt ? "SKIP" : "PASS", reason: clip(doubt, 2000) };
}

/** Of a SKIP, only the parts that were read and found clean are worth anything to the next run. */
function keepAnswers(exchanges: Exchange[], status: Status, parts: number): void {
  const isClean = (answer: Answer | undefined): boolean => answer?.verdict === "pass" && answer.findings.length === 0;
  const isWorthKeeping = ({ answer }: Exchange): boolean =>
    status === "SKIP" ? parts > 1 && isClean(answer) : answer?.verdict !== "undecided";
  for (const exchange of exchanges.filter(isWorthKeeping)) exchange.keep();
}

/** Makes a function for each of a rule's briefs, which asks under it. `exchanges` fills as they are called. */
function openDialogue(
  check: Check,
  { overview }: Material,
  { services, mask }: RuleContext,
): { asks: Ask[]; exchanges: Exchange[] } {
  const decisions = check.decisions?.inForce ?? [];
  const exchanges: Exchange[] = [];
  const askUnder =
    (brief: string): Ask =>
    async (stage, part, task) => {
      const prompt = { shared: part ? [overview, diffBlock(part)] : [overview], own: `${brief}\n\n${task}` };
      const exchange = await ask(
        { label: `${check.constraint.id.slice(0, 60)}-${stage}`, prompt, decisions },
        services,
      );
      exchanges.push(exchange);
      return exchange;
    };
  return { asks: briefsOf(check, mask).map(askUnder), exchanges };
}

function shownIn(check: Check, material: Material, readings: Reading[], exchanges: Exchange[], base: string): Shown {
  return {
    files: material.files,
    slices: [...new Set(readings.flatMap(({ part, answer }) => (answer && part?.slices) || []))],
    overview: material.overview.text(),
    lookups: exchanges.flatMap(({ lookups }) => lookups),
    sources: check,
    base,
  };
}

/** Reviews one rule: every part, then the whole, then the evidence, then a second look at what was found. */
export async function reviewRule(check: Check, material: Material, context: RuleContext): Promise<Outcome> {
  const { asks, exchanges } = openDialogue(check, material, context);
  const { readings, dismissed, parts } = await readChange(asks, material.parts, context.partsAtOnce);
  const shown = shownIn(check, material, readings, exchanges, context.base);
  const { proven, dropped } = weighAll(readings, shown);
  const findings = await lookAgain(proven, shown, context.partsAtOnce * asks.length);

  const unread = distinct([...material.unread, ...unreadIn(readings)]);
  const baseless = proven.length === 0 ? dropped.unproven + dropped.untouched + dropped.uncited : 0;
  const verdict = verdictOn(findings, doubtsAbout(check, readings, unread, baseless));
  keepAnswers(exchanges, verdict.status, parts * asks.length);

  const refuted = proven.flatMap((each) => each.findings).length - findings.length + dismissed;
  const review = {
    parts,
    reused: exchanges.every(({ isReused }) => isReused),
    setAside: material.setAside,
    unread,
    dropped: { ...dropped, refuted },
    decisions: decisionsRecord(check, exchanges),
    instructions: instructionsRecord(check),
  };
  return { ...verdict, findings, review };
}
