import type { Constraint } from "../../model/constraint.ts";
import type { Edit } from "../../model/report.ts";
import type { SourcesOf } from "../../model/sources.ts";
import { groupBy } from "../../text/grouping.ts";
import { redactText } from "../../text/redact.ts";
import { wording } from "../../text/wording.ts";
import { swapsOf } from "../checkers/checker-swaps.ts";
import type { HarnessFiles } from "../harness-files.ts";
import type { Sides } from "../sides.ts";
import { claudeSettingsOf } from "../sources/instructions/instruction-kinds.ts";
import { pathsUsedBy } from "../sources/instructions/instruction-scope.ts";
import { asEdit } from "./hunks.ts";

// Changes to the words around the rules. Most let nothing through, so they are listed and raise no alarm.

/** The first constraint of the same file at the base or, if the file is new, the base's constraint of the same name. */
function formerOf(constraint: Constraint, base: Constraint[]): Constraint | undefined {
  return base.find(({ file }) => file === constraint.file) ?? base.find(({ id }) => id === constraint.id);
}

/** The Context goes to the model with every agent rule, so under the base policy a change cannot write its own. */
export function withBaseContext(head: Constraint[], base: Constraint[]): Constraint[] {
  return head.map((constraint) => {
    const context = formerOf(constraint, base)?.context ?? constraint.context;
    return context === constraint.context ? constraint : { ...constraint, context };
  });
}

interface Rewording {
  before: Constraint;
  after: Constraint;
  /** The old words and the new. */
  texts: string[];
}

/** A change to an agent rule's Context, or to the Rule of a constraint that a command decides. */
function rewordingOf(after: Constraint, base: Constraint[], baseById: Map<string, Constraint>): Rewording | undefined {
  const isAgent = after.enforcement.includes("agent");
  if (!isAgent && after.commands.length === 0) return undefined;
  const before = isAgent ? formerOf(after, base) : baseById.get(after.id);
  if (!before) return undefined;
  const [was, is] = isAgent ? [before.context, after.context] : [before.rule, after.rule];
  return was === is || wording(was) === wording(is) ? undefined : { before, after, texts: [was, is] };
}

/** For each harness file, the hunks that reword its Context, or the Rule of a constraint that a command decides. */
export function harnessEdits({ head, base, textOf }: HarnessFiles): Promise<Edit[]> {
  const baseById = new Map(base.map((constraint) => [constraint.id, constraint]));
  const rewordings = head.flatMap((after) => rewordingOf(after, base, baseById) ?? []);
  const edits = [...groupBy(rewordings, ({ after }) => [after.file])].map(([path, ofFile]) => {
    const words = wording([...new Set(ofFile.flatMap(({ texts }) => texts))].join("\n"));
    const isRewordedLine = (line: string): boolean => {
      const text = wording(line).replace(/^rule\s*:\s*/i, "");
      return text !== "" && words.includes(text);
    };
    const file = { path, before: textOf("base", ofFile[0]?.before.file), after: textOf("head", path) };
    const reworded = ofFile.map(({ after }) => after);
    return asEdit(file, reworded, isRewordedLine);
  });
  return Promise.all(edits);
}

/** The rest of Claude Code's settings bears on no rule, and may hold secrets. */
function excludesIn(settings: string): string {
  return /"claudeMdExcludes"\s*:\s*\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\]/.exec(settings)?.[0] ?? "";
}

/** Each instruction file, import or linked document that the change edits or deletes, and any edit of claudeMdExcludes. */
export async function instructionEdits(
  { checkout, change, readBlobs }: Sides,
  head: Constraint[],
  unedited: SourcesOf,
): Promise<Edit[]> {
  const settings = claudeSettingsOf(checkout.folder);
  const users = groupBy(head, (constraint) => {
    const inForce = unedited(constraint).instructions?.inForce ?? [];
    const inUse = inForce.filter(({ unused }) => !unused);
    const paths = inUse.flatMap(pathsUsedBy);
    return inForce.length > 0 ? [...new Set([...paths, ...settings])] : [];
  });
  if (users.size === 0) return [];
  // A file that moves no longer covers what it did, so it counts as deleted from its old path.
  const edited = new Set(
    change.files
      .filter(({ path, status }) => status !== "added" || settings.includes(path))
      .map(({ path, oldPath }) => (settings.includes(path) ? path : oldPath)),
  );
  const matches = (path: string): boolean => edited.has(path) && users.has(path);
  const edits: Edit[] = [];
  for (const { path, ...texts } of await swapsOf([{ kind: "script", matches }], change.files, readBlobs)) {
    const isSettings = settings.includes(path);
    const shown = (text: string): string => (isSettings ? excludesIn(text) : redactText(text, (each) => each, path));
    const [before, after] = [shown(texts.before), shown(texts.after)];
    if (isSettings && before.replace(/\s/g, "") === after.replace(/\s/g, "")) continue;
    edits.push(await asEdit({ path, before, after }, users.get(path) ?? []));
  }
  return edits;
}
