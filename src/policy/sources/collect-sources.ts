import type { Constraint } from "../../model/constraint.ts";
import type { Problem } from "../../model/report.ts";
import { SOURCE_FIELDS, type Sources, type SourcesOf } from "../../model/sources.ts";
import { cached } from "../../project/files.ts";
import { listOf } from "../../text/phrases.ts";
import { globsOf } from "./instructions/instruction-scope.ts";
import type { SourceTree } from "./read-documents.ts";

/**
 * Reads what the constraints name, once for each value of a field. A field that is not in use opens no tree, and loads
 * none of its parsers.
 */
export async function collectSources(
  constraints: Constraint[],
  folder: string,
  openDecisions: () => Promise<SourceTree>,
  openInstructions = openDecisions,
): Promise<SourcesOf> {
  const keyOf = ({ decisions, instructions }: Constraint): string => JSON.stringify([decisions, instructions]);
  const found = new Map<string, Sources>();
  for (const constraint of constraints) {
    const { decisions, instructions } = constraint;
    const sources: Sources = {};
    if (decisions.length > 0) {
      const { collectDecisions } = await import("./decisions/collect-decisions.ts");
      const tree = await openDecisions();
      const key = JSON.stringify({ folder, decisions });
      sources.decisions = await cached(tree, key, () => collectDecisions(decisions, folder, tree));
    }
    if (instructions.length > 0) {
      const { collectInstructions } = await import("./instructions/collect-instructions.ts");
      const tree = await openInstructions();
      const key = JSON.stringify({ folder, instructions });
      sources.instructions = await cached(tree, key, () => collectInstructions(instructions, folder, tree));
    }
    found.set(keyOf(constraint), sources);
  }
  return (constraint) => found.get(keyOf(constraint)) ?? {};
}

/** Each fault, at the line of its field. */
export function sourceErrors({ file, fieldLines }: Constraint, sources: Sources): Problem[] {
  return SOURCE_FIELDS.flatMap((field) =>
    (sources[field]?.faults ?? []).map(
      (message): Problem => ({ file, line: fieldLines[field], severity: "error", message }),
    ),
  );
}

export function sourceWarnings(sources: Sources): Problem[] {
  return SOURCE_FIELDS.flatMap((field) => sources[field]?.warnings ?? []);
}

/** What `lint` and `list` warn of. A run says it in the rule's result, where it calls for no comment. */
export function sourceAdvice({ file, fieldLines }: Constraint, { instructions }: Sources): Problem[] {
  if (!instructions) return [];
  const { inForce, faults } = instructions;
  if (faults.length === 0 && inForce.every(({ unused }) => unused)) {
    const message =
      "Instructions finds no instruction file to use. Add one, such as AGENTS.md, or name yours by a glob.";
    return [{ file, line: fieldLines.instructions, severity: "warning", message }];
  }
  return inForce.flatMap((each) => {
    const message = `No file matches ${listOf(globsOf(each), 5, "or")}, so these instructions apply nowhere. Correct the globs, or remove the file.`;
    const remarks = [...(each.coversNothing ? [{ line: 1, message }] : []), ...each.unfollowed];
    return remarks.map((remark): Problem => ({ file: each.file, severity: "warning", ...remark }));
  });
}
