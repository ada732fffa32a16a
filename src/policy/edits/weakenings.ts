import { type ComparisonContext, describeConstraint, isReworded } from "../../harness/fields/compare-fields.ts";
import { FIELDS, type HarnessField } from "../../harness/fields/fields.ts";
import { type Change, SUBMODULE_MODE } from "../../model/change.ts";
import { type Constraint, idOf, type Waiver } from "../../model/constraint.ts";
import type { PolicyChange } from "../../model/report.ts";
import { pathsCover } from "../../text/glob-coverage.ts";
import { groupBy } from "../../text/grouping.ts";
import { wording } from "../../text/wording.ts";
import { deselectedBy, type Selection } from "../selection.ts";

export interface Weakening {
  before: Constraint;
  /** The head's version of it. None if it was removed or hidden. */
  after?: Constraint;
  /** Each `what` completes the sentence "This change ...". */
  changes: PolicyChange[];
}

type WeakeningContext = ComparisonContext & { selection: Selection };

/** The share of their words that a removed and an added constraint need in common to count as a renaming. */
const LEAST_LIKENESS = 0.4;
const COMMON_WORD = /^(the|and|are|must|not|every|each|has)$/;

function describeWaivers({ waivers }: Constraint): string {
  const describe = ({ paths, expires, reason }: Waiver): string =>
    `${paths.length > 0 ? paths.join(", ") : "every file"} until ${expires}: ${reason}`;
  return waivers.map(describe).join("\n") || "no waiver";
}

export function widensWaivers(before: Constraint, after: Constraint): boolean {
  const isWithin = (added: Waiver, old: Waiver): boolean =>
    added.expires <= old.expires &&
    (old.paths.length === 0 || (added.paths.length > 0 && pathsCover(old.paths, added.paths)));
  return after.waivers.some((added) => !before.waivers.some((old) => isWithin(added, old)));
}

/** The fields that the format does not define. They go to the model with an agent rule. */
function freeTextOf({ otherFields }: Constraint): string {
  const lines = otherFields.filter(({ value }) => value).map(({ label, value }) => `${label}: ${value}`);
  return lines.sort((a, b) => wording(a).toLowerCase().localeCompare(wording(b).toLowerCase())).join("\n");
}

function differences(before: Constraint, after: Constraint, comparison: WeakeningContext): PolicyChange[] {
  if (after.unreadable && !before.unreadable)
    return [{ what: "makes it unreadable", before: describeConstraint(before), after: after.unreadable }];
  if (before.enforcement.every((kind) => kind === "unverified")) return [];
  const shown = (what: string, show: (constraint: Constraint) => string): PolicyChange => ({
    what,
    before: show(before),
    after: show(after),
  });
  const bothUse = (kind: HarnessField["appliesTo"]): boolean =>
    !kind || (before.enforcement.includes(kind) && after.enforcement.includes(kind));

  const changes = FIELDS.filter(({ appliesTo }) => bothUse(appliesTo)).flatMap(({ compare, show, unset = "none" }) => {
    const change = compare?.(before, after, comparison) ?? [];
    return typeof change === "string" ? shown(change, (each) => show(each) || unset) : change;
  });
  if (bothUse("agent") && isReworded(freeTextOf(before), freeTextOf(after)))
    changes.push(shown("changes its text", freeTextOf));
  if (widensWaivers(before, after)) {
    const what = before.waivers.length > 0 ? "widens its waiver" : "adds a waiver for it";
    changes.push({ ...shown(what, describeWaivers), isWaiver: true });
  }
  const list = deselectedBy(after, comparison.selection);
  if (list && !deselectedBy(before, comparison.selection))
    changes.push(shown(`renames it so that ${list} leaves it out`, ({ name }) => name));
  return changes;
}

/** The keys under which a constraint can be recognised after an edit, the surest first. */
function keysOf({ id, commands, workflows, rule }: Constraint): string[] {
  const tools = [...commands.map(({ text }) => text), ...workflows];
  return [`id ${id}`, ...(rule ? [`rule ${wording(rule)}`] : []), ...tools.map((tool) => `tool ${tool}`)];
}

/** The first four letters of each word that says something. */
function stemsOf({ name, rule, commands }: Constraint): Set<string> {
  const text = [name, rule, ...commands.map((command) => command.text)].join(" ").toLowerCase();
  const words = text.match(/[\p{L}\p{N}]{3,}/gu) ?? [];
  return new Set(words.filter((word) => !COMMON_WORD.test(word)).map((word) => word.slice(0, 4)));
}

/** The added constraint that reads most like one which is gone, if any is close enough. */
function closestTo(before: Constraint, added: Constraint[]): Constraint | undefined {
  const was = stemsOf(before);
  const scored = added
    .filter(({ enforcement }) => enforcement.some((kind) => before.enforcement.includes(kind)))
    .map((after) => {
      const is = stemsOf(after);
      const shared = [...was].filter((stem) => is.has(stem)).length;
      return { after, likeness: (2 * shared) / (was.size + is.size) };
    });
  return scored.filter(({ likeness }) => likeness >= LEAST_LIKENESS).sort((a, b) => b.likeness - a.likeness)[0]?.after;
}

/**
 * Finds every edit that could let more through. A constraint of the base is kept if any constraint of the head,
 * under whatever name and wherever it stands, asks for at least as much.
 */
export function findWeakenings(base: Constraint[], head: Constraint[], comparison: WeakeningContext): Weakening[] {
  const byKey = groupBy(head, keysOf);
  const baseIds = new Set(base.map(({ id }) => id));
  const baseKeys = new Set(base.flatMap(keysOf));
  const added = new Set(head.filter((after) => !keysOf(after).some((key) => baseKeys.has(key))));

  return base.flatMap((before): Weakening[] => {
    const candidates = keysOf(before).flatMap((key) => byKey.get(key) ?? []);
    if (candidates.some((after) => differences(before, after, comparison).length === 0)) return [];
    // A candidate whose id the base has too is that other constraint, and not this one renamed.
    const known = candidates.find(({ id }) => id === before.id || !baseIds.has(id));
    const after = known ?? closestTo(before, [...added]);
    if (!after) return [{ before, changes: [{ what: "removes it", before: describeConstraint(before), after: "" }] }];
    added.delete(after);
    const renaming = known ? [] : [{ what: "renames it", before: before.name, after: after.name }];
    return [{ before, after, changes: [...renaming, ...differences(before, after, comparison)] }];
  });
}

/** A weakening of a whole file, such as a workflow. It is reported once, and has no old rule to run. */
export function ofWholeFile(member: Constraint, name: string, changes: PolicyChange[]): Weakening {
  return { before: { ...member, name, id: idOf(name), line: 1, rule: "", why: "", enforcement: [] }, changes };
}

/** A harness in a submodule has no base here to be compared with, but the change chooses its version. */
export function submoduleWeakenings({ files }: Change, head: Constraint[]): Weakening[] {
  const moved = files.filter(({ oldMode }) => oldMode === SUBMODULE_MODE);
  const what = "moves the submodule that holds it, whose versions cannot be compared";
  const firstOfEachFile = new Map(head.toReversed().map((constraint) => [constraint.file, constraint]));
  return [...firstOfEachFile.values()].flatMap((member) =>
    moved
      .filter(({ path }) => member.file.startsWith(`${path}/`))
      .map(({ oldBlob, blob }) => ofWholeFile(member, member.file, [{ what, before: oldBlob, after: blob }])),
  );
}
