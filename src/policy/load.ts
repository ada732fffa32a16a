import { LINK_MODE, listTree, pathsOf } from "../change/files.ts";
import { readFiles } from "../change/objects.ts";
import type { Subject } from "../change/subject.ts";
import type { DecisionSet } from "../decisions/collect.ts";
import { RunError } from "../errors.ts";
import { findWeakenings, type Weakening } from "../harness/compare.ts";
import type { Constraint, Scope } from "../harness/model.ts";
import { deselectedBy, unmatchedEntries } from "../harness/selection.ts";
import { LIMITS } from "../limits.ts";
import type { Problem } from "../report/schema.ts";
import type { Run } from "../run.ts";
import { decodeText } from "../text/decode.ts";
import { wording } from "../text/wording.ts";
import { contextWeakenings, submoduleWeakenings } from "./file-weakenings.ts";
import { loadHarnessFiles } from "./harness-files.ts";

/** The rules that apply to a subject, and all that the plan needs to know of them. */
export interface Policy {
  judgedBy: "base" | "head";
  constraints: Constraint[];
  weakenings: Weakening[];
  /** By `side` and a constraint's Decisions. */
  decisionsOf(constraint: Constraint, side: "base" | "head"): DecisionSet | undefined;
  /** Why a workflow cannot stand in for a command. A sound one is absent. */
  workflowFaults: Map<string, string>;
  problems: Problem[];
}

async function loadDecisions(
  subject: Subject,
  revision: string | undefined,
  constraints: Constraint[],
): Promise<Map<string, DecisionSet>> {
  const lists = new Map(
    constraints
      .filter(({ decisions }) => decisions.length > 0)
      .map(({ decisions }) => [decisions.join("\n"), decisions]),
  );
  if (!revision || lists.size === 0) return new Map();
  const { checkout } = subject;
  const [{ collectDecisions }, tree] = await Promise.all([
    import("../decisions/collect.ts"),
    listTree(checkout, revision),
  ]);
  const links = new Set<string | undefined>(tree.filter(({ mode }) => mode === LINK_MODE).map(({ path }) => path));
  const source = {
    paths: tree.map(({ path }) => path),
    // A link is not read: it could lead to a credential file, which would be sent under another name.
    read: async (paths: string[]) =>
      (await readFiles(checkout, revision, paths, LIMITS.harnessBytes + 1)).map((bytes, index) =>
        links.has(paths[index]) ? undefined : bytes,
      ),
  };
  return new Map(
    await Promise.all(
      [...lists].map(async ([key, globs]) => [key, await collectDecisions(globs, checkout.folder, source)] as const),
    ),
  );
}

async function loadWorkflowFaults(
  { checkout, commit }: Subject,
  constraints: Constraint[],
  scope: Scope,
): Promise<Map<string, string>> {
  const paths = [...new Set(constraints.flatMap(({ workflows }) => workflows))];
  if (paths.length === 0) return new Map();
  const [{ workflowFault }, contents] = await Promise.all([
    import("../harness/workflow.ts"),
    readFiles(checkout, commit, paths),
  ]);
  return new Map(
    paths.flatMap((path, index) => {
      const bytes = contents[index];
      const fault = workflowFault(bytes && decodeText(bytes, path), scope);
      return fault ? [[path, fault] as const] : [];
    }),
  );
}

export async function loadPolicy(subject: Subject, { settings, today, pullRequest, isPastGate }: Run): Promise<Policy> {
  const { head, base, problems } = await loadHarnessFiles(subject, settings.harness, today);
  const known = [...head, ...base];
  if (
    known.length > 0 &&
    known.every((constraint) => deselectedBy(constraint, { ...settings, "exclude-constraints": [] }))
  ) {
    throw new RunError(
      `include-constraints (${settings["include-constraints"]?.join(", ")}) matches no constraint`,
      'Use names or parts of ids, as "auto-enforcer list" shows them.',
    );
  }

  const [headDecisions, baseDecisions, workflowFaults] = await Promise.all([
    loadDecisions(subject, subject.commit, head),
    loadDecisions(subject, subject.change?.base, base),
    loadWorkflowFaults(subject, head, settings.scope.includes("pr") ? "pr" : (settings.scope[0] ?? "pr")),
  ]);
  const decisionsOf: Policy["decisionsOf"] = ({ decisions }, side) =>
    (side === "head" ? headDecisions : baseDecisions).get(decisions.join("\n"));
  const decisionProblems = head.flatMap((constraint) =>
    (decisionsOf(constraint, "head")?.faults ?? []).map(
      (message): Problem => ({
        file: constraint.file,
        line: constraint.fieldLines.decisions,
        severity: "error",
        message,
      }),
    ),
  );

  const weakenings = findWeakenings(base, head, {
    selection: settings,
    folder: subject.checkout.folder,
    defaultTimeoutMs: settings.timeout,
    changedPaths: new Set(subject.change?.files.flatMap(pathsOf)),
    lostDecisions(before, after) {
      const kept = new Set(decisionsOf(after, "head")?.inForce.map(({ text }) => wording(text)));
      const lost = decisionsOf(before, "base")?.inForce.filter(({ text }) => !kept.has(wording(text))) ?? [];
      return lost.map(({ id, title }) => `${id}: ${title}`);
    },
  });

  const isApproved = pullRequest.labels?.some(
    (label) => label.toLowerCase() === settings["approval-label"].toLowerCase(),
  );
  return {
    judgedBy: isApproved || isPastGate ? "head" : settings.policy,
    constraints: head,
    weakenings: [...weakenings, ...contextWeakenings(base, head), ...submoduleWeakenings(subject, head)],
    decisionsOf,
    workflowFaults,
    problems: [...problems, ...decisionProblems, ...(known.length > 0 ? unmatchedEntries(head, settings) : [])],
  };
}
