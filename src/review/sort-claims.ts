import type { Finding, ReviewRecord } from "../model/report.ts";
import type { Claim } from "./answer-format.ts";
import type { Part } from "./diff-parts.ts";
import { fileNamed, identityOf, noneDropped, type Shown, squeeze, weigh } from "./evidence.ts";
import type { Push } from "./memory/follow-push.ts";
import type { Reading } from "./readings.ts";

/** Findings, and the diff in which they were seen. */
export interface Proven {
  part: Part | undefined;
  findings: Finding[];
}

export interface Sorted {
  fresh: Proven[];
  /** The open findings that were reported again. */
  repeated: Set<Finding>;
  dropped: ReviewRecord["dropped"];
  /** The number of claims, if not one of them was proven. */
  baseless: number;
}

function isSamePoint(open: Finding, found: Finding): boolean {
  const citesAnother =
    (found.decision && found.decision.id !== open.decision?.id) ||
    (found.instruction &&
      (found.instruction.file !== open.instruction?.file || found.instruction.line !== open.instruction.line));
  return open.file === found.file && open.line === found.line && open.commit === found.commit && !citesAnother;
}

/** The open findings that a claim may be, whatever its words, and even if it leaves out what it breaks. */
function candidatesFor(claim: Claim, open: Finding[], shown: Shown): Finding[] {
  if (open.length === 0) return [];
  const cited = weigh(claim, shown);
  const ruling = cited.dropped === "uncited" ? weigh(claim, { ...shown, sources: {} }) : cited;
  if (!ruling.dropped) return open.filter((finding) => isSamePoint(finding, ruling.finding));
  // The model is shown a long quote cut short, and may give it back so.
  return open.filter(({ file, quote }) => file === claim.file && quote && squeeze(quote) === squeeze(claim.quote));
}

/** Pairs claims with the open findings that they repeat. Those in the same words choose first. */
function findRepeats(claims: Claim[], open: Finding[], shown: Shown): Map<Claim, Finding> {
  const candidates = claims.map((claim) => ({ claim, findings: candidatesFor(claim, open, shown) }));
  const repeats = new Map<Claim, Finding>();
  for (const { claim, findings } of candidates) {
    const same = findings.find(({ message }) => message.endsWith(claim.message));
    if (same) repeats.set(claim, same);
  }
  const paired = new Set(repeats.values());
  for (const { claim, findings } of candidates.filter((each) => !repeats.has(each.claim))) {
    // A line is a narrow place, so all that is said of it again is one finding. The whole change is not.
    const same = findings.find((finding) => !paired.has(finding)) ?? findings.find(({ line }) => line);
    if (!same) continue;
    repeats.set(claim, same);
    paired.add(same);
  }
  return repeats;
}

/** Tells what is new from what is open already, and looks up the evidence for it. */
export function sortClaims(readings: Reading[], shown: Shown, push: Push | undefined): Sorted {
  const claimsIn = ({ answer }: Reading): Claim[] => answer?.findings ?? [];
  const repeats = findRepeats(readings.flatMap(claimsIn), push?.open ?? [], shown);
  const untouched = new Set([...(push?.untouched ?? [])].map(({ file }) => file));
  const dropped = noneDropped();
  const seen = new Set<string>();
  let unfounded = 0;

  /** It quotes a file that was sent, under another's name. That leaves a doubt, as it would in a first review. */
  const isMisplaced = (claim: Claim): boolean =>
    weigh(claim, shown).dropped === "unproven" &&
    shown.files.some((file) => !untouched.has(file) && !weigh({ ...claim, file: file.path }, shown).dropped);

  function newFindingIn(claim: Claim): Finding[] {
    if (repeats.has(claim)) return [];
    const file = fileNamed(claim.file, shown.files);
    // With no quote, a claim is about the whole change, whichever file it names.
    if (file && untouched.has(file) && claim.quote.trim() && !isMisplaced(claim)) {
      dropped.alreadyReviewed = (dropped.alreadyReviewed ?? 0) + 1;
      return [];
    }
    const ruling = weigh(claim, shown);
    if (!ruling.dropped) return seen.size < seen.add(identityOf(ruling.finding)).size ? [ruling.finding] : [];
    dropped[ruling.dropped]++;
    unfounded++;
    return [];
  }

  const fresh = readings
    .map((reading) => ({ part: reading.part, findings: claimsIn(reading).flatMap(newFindingIn) }))
    .filter(({ findings }) => findings.length > 0);
  // A repeat says nothing for the files that were sent this time, so it cannot make up for a claim with no evidence.
  return { fresh, repeated: new Set(repeats.values()), dropped, baseless: fresh.length === 0 ? unfounded : 0 };
}
