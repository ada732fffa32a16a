import { posix } from "node:path";
import type { Decision } from "../../../model/sources.ts";

type DecisionStatus = "adopted" | "not-adopted" | "retired";

const STATUS_WORD =
  /^(accepted|approved|adopted|active|proposed|draft|pending|rejected|declined|withdrawn|deprecated|super[sc]eded|obsolete|retired|replaced)(?=\s*$|\s*[^\s\p{L}]|\s(?:by|on|in|as|for|since|review|approval)\b)/u;

/** Reads a status, which may be a whole history. What it does not know counts as adopted, and so is reviewed against. */
function parseStatus(status: string): DecisionStatus {
  const text = status.replace(/~~.*?~~/g, "").toLowerCase();
  const words = text.split(/\n|[,;|]|→|->/).map((entry) => STATUS_WORD.exec(entry.replace(/^\P{L}+/u, ""))?.[1] ?? "");
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  if (has(/rejected|declined|withdrawn/)) return "not-adopted";
  const isPartial = /\b(partly|partially|in part)\b/.test(text);
  if (
    has(/deprecated|obsolete|retired/) ||
    (!isPartial && (has(/super|replaced/) || /(?<!not )\bsuper[sc]eded by\b/.test(text)))
  )
    return "retired";
  return has(/proposed|draft|pending/) && !has(/accepted|approved|adopted|active/) ? "not-adopted" : "adopted";
}

/** ADR-007, adr 7 and 0007 name the same record. */
function decisionKey(id: string): string {
  return id
    .toLowerCase()
    .replace(/^adr(?=[\W_\d])|[\W_]+/g, " ")
    .replace(/(?<!\d)0+(?=\d)/g, "")
    .trim();
}

export function findDecision(id: string, decisions: Decision[]): Decision | undefined {
  return (
    decisions.find((decision) => decision.id === id) ??
    decisions.find((decision) => decisionKey(decision.id) === decisionKey(id))
  );
}

/** Mneme writes the path from its own file. Others write it from the project's root, or from the root of their disk. */
function originalOf({ id, file, source }: Decision, records: Decision[]): Decision | undefined {
  if (!source) return undefined;
  const path = posix.normalize(source.replaceAll("\\", "/"));
  const namesakes = records.filter((record) => posix.basename(record.file) === posix.basename(path));
  return (
    namesakes.find((record) => record.file === posix.join(posix.dirname(file), path)) ??
    namesakes.find((record) => record.file === path) ??
    findDecision(id, namesakes)
  );
}

/** An ADR and its imported copy are one decision. The ADR speaks for both, because the copy may be out of date. */
export function withoutCopies(decisions: Decision[]): Decision[] {
  const records = decisions.filter(({ file }) => !/\.json$/i.test(file));
  const originals = new Map(decisions.map((decision) => [decision, originalOf(decision, records)]));
  const newIds = new Map([...originals].map(([copy, original]) => [decisionKey(copy.id), original?.id]));
  return decisions
    .filter((decision) => !originals.get(decision))
    .map((each) => ({ ...each, supersedes: each.supersedes.map((id) => newIds.get(decisionKey(id)) ?? id) }));
}

function findCycle(decisions: Decision[], targetsOf: (decision: Decision) => Decision[]): Decision[] | undefined {
  const cleared = new Set<Decision>();
  function search(next: Decision[], trail: Decision[]): Decision[] | undefined {
    for (const decision of next) {
      if (trail.includes(decision)) return [...trail.slice(trail.indexOf(decision)), decision];
      const cycle = !cleared.has(decision) && search(targetsOf(decision), [...trail, decision]);
      if (cycle) return cycle;
      cleared.add(decision);
    }
    return undefined;
  }
  return search(decisions, []);
}

/** Which of the decisions bind today. `faults` says where the records contradict themselves. */
export function decisionsInForce(decisions: Decision[]): { inForce: Decision[]; faults: string[] } {
  const faults: string[] = [];
  const byKey = new Map<string, Decision>();
  for (const decision of decisions) {
    const twin = byKey.get(decisionKey(decision.id));
    if (twin)
      faults.push(
        `The decision id "${decision.id}" is repeated, in ${twin.file} and ${decision.file}. Give each its own.`,
      );
    else byKey.set(decisionKey(decision.id), decision);
  }
  const byFileName = new Map(decisions.map((decision) => [posix.parse(decision.file).name, decision]));
  const targetsOf = ({ supersedes }: Decision): Decision[] =>
    supersedes.flatMap((name) => byKey.get(decisionKey(name)) ?? byFileName.get(posix.parse(name).name) ?? []);

  const cycle = findCycle(decisions, targetsOf);
  if (cycle)
    faults.push(
      `Decisions supersede each other in a cycle: ${cycle.map(({ id }) => id).join(" → ")}. Remove one of those links.`,
    );

  // A proposal replaces nothing yet. A record that was itself replaced later still replaced its own forerunner.
  const adopted = decisions.filter(({ status }) => parseStatus(status) !== "not-adopted");
  const replaced = new Set(adopted.flatMap(targetsOf));
  return {
    inForce: adopted.filter((decision) => !replaced.has(decision) && parseStatus(decision.status) === "adopted"),
    faults,
  };
}
