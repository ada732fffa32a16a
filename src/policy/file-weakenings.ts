import type { Subject } from "../change/subject.ts";
import { SUBMODULE_MODE } from "../model/change.ts";
import { type Constraint, idOf } from "../model/constraint.ts";
import type { PolicyChange } from "../model/report.ts";
import { wording } from "../text/wording.ts";
import type { Weakening } from "./weakenings.ts";

// Edits that bear on a whole harness file. Each is reported once, and has no old rule to try.

function ofWholeFile(member: Constraint, name: string, change: PolicyChange): Weakening {
  const before = { ...member, name, id: idOf(name), line: 1, rule: "", why: "", enforcement: [] };
  return { before, after: undefined, changes: [change], widensWaivers: false };
}

function firstOfEachFile(constraints: Constraint[]): Constraint[] {
  return [...new Map(constraints.toReversed().map((constraint) => [constraint.file, constraint])).values()];
}

/** The Context goes to the model with every agent rule of its file. */
export function contextWeakenings(base: Constraint[], head: Constraint[]): Weakening[] {
  const [was = [], is = []] = [base, head].map((constraints) =>
    constraints.filter(({ enforcement }) => enforcement.includes("agent")),
  );
  return firstOfEachFile(was).flatMap((before) => {
    const after = is.find(({ file }) => file === before.file) ?? is.find(({ id }) => id === before.id);
    if (!after || wording(after.context) === wording(before.context)) return [];
    return ofWholeFile(before, "Context", {
      what: "edits it, and it guides every agent rule",
      before: before.context,
      after: after.context,
    });
  });
}

/** A harness in a submodule has no base here to be compared with, but the change chooses its version. */
export function submoduleWeakenings({ change }: Subject, head: Constraint[]): Weakening[] {
  const moved = change?.files.filter(({ oldMode }) => oldMode === SUBMODULE_MODE) ?? [];
  return firstOfEachFile(head).flatMap((member) =>
    moved
      .filter(({ path }) => member.file.startsWith(`${path}/`))
      .map(({ oldBlob, blob }) =>
        ofWholeFile(member, member.file, {
          what: "moves the submodule that holds it, whose versions cannot be compared",
          before: oldBlob,
          after: blob,
        }),
      ),
  );
}
