import type { Check } from "../model/check.ts";
import type { Finding, OmittedFile, Outcome, ReviewRecord } from "../model/report.ts";
import { SOURCE_FIELDS } from "../model/sources.ts";
import { distinct, groupBy } from "../text/grouping.ts";
import { capitalised, clip, listOf } from "../text/phrases.ts";
import { briefsOf } from "./briefs.ts";
import { sectionsOf } from "./instruction-sections.ts";
import { withIds } from "./memory/finding-ids.ts";
import { decisionAskedFor } from "./model-tools.ts";
import { decisionsFit } from "./prompt.ts";
import type { Material } from "./review-material.ts";
import { type Judgement, type RuleContext, reviewBrief } from "./review-one-brief.ts";

function describeUnread(unread: OmittedFile[]): string[] {
  return [...groupBy(unread, ({ reason }) => [reason])].map(([cause, alike]) => {
    const files = new Set(alike.map(({ file }) => file));
    return `${cause}; not read: ${listOf([...files], 5)}`;
  });
}

function decisionsRecord(check: Check, judgements: Judgement[]): ReviewRecord["decisions"] {
  const decisions = check.decisions?.inForce ?? [];
  if (decisions.length === 0) return undefined;
  const asked = judgements.flatMap(({ calls }) => calls).flatMap((call) => decisionAskedFor(call, decisions) ?? []);
  const wereSent = decisionsFit(decisions) && judgements.some(({ isAnswered }) => isAnswered);
  return { inForce: decisions.length, consulted: wereSent ? decisions.length : new Set(asked).size };
}

function instructionsRecord({ instructions }: Check): ReviewRecord["instructions"] {
  const files = instructions?.inForce ?? [];
  return instructions && { files: files.map(({ file }) => file), sections: sectionsOf(files).length };
}

function totalDropped(judgements: Judgement[]): ReviewRecord["dropped"] {
  const total = (cause: keyof ReviewRecord["dropped"]): number =>
    judgements.reduce((sum, { dropped }) => sum + (dropped[cause] ?? 0), 0);
  return {
    unproven: total("unproven"),
    untouched: total("untouched"),
    uncited: total("uncited"),
    refuted: total("refuted"),
    alreadyReviewed: total("alreadyReviewed") || undefined,
  };
}

/** All that keeps the rule from being wholly checked. */
function doubtsAbout(check: Check, judgements: Judgement[], unread: OmittedFile[]): string[] {
  return [
    ...describeUnread(unread),
    ...new Set(judgements.flatMap(({ doubts }) => doubts)),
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

/** Reviews one rule, under each of its briefs side by side. A finding that two of them share is reported once. */
export async function reviewRule(check: Check, material: Material, context: RuleContext): Promise<Outcome> {
  const judgements = await Promise.all(
    briefsOf(check, context.mask).map((brief) => reviewBrief({ ...context, check, brief, material })),
  );
  const found = judgements.flatMap((judgement) => judgement.findings);
  const ids = withIds(found, check);
  const named = (some: Finding[]): Finding[] => [...new Set(some.flatMap((finding) => ids.get(finding) ?? []))];
  for (const judgement of judgements) judgement.keep(named(judgement.findings));

  const findings = named(found);
  const unread = distinct([...material.unread, ...judgements.flatMap((judgement) => judgement.unread)]);
  const asked = judgements.filter(({ isReused }) => !isReused);
  const resolved = judgements.flatMap((judgement) => judgement.resolved);
  const review = {
    parts: Math.max(...judgements.map(({ parts }) => parts)),
    reused: asked.length === 0,
    filesKept: (asked.length > 0 && Math.min(...asked.map(({ filesKept }) => filesKept))) || undefined,
    resolved: resolved.length > 0 ? resolved : undefined,
    lineDigests: material.lineDigests,
    setAside: material.setAside,
    unread,
    dropped: totalDropped(judgements),
    decisions: decisionsRecord(check, judgements),
    instructions: instructionsRecord(check),
  };
  return { ...verdictOn(findings, doubtsAbout(check, judgements, unread)), findings, review };
}
