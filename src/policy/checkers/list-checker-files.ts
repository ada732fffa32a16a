import type { Checkout } from "../../change/checkout.ts";
import type { Constraint } from "../../model/constraint.ts";
import { hasEntry } from "./file-entries.ts";
import type { CheckerPart } from "./find-checker.ts";
import { findChecker } from "./find-checker.ts";
import type { TextSource } from "./task-calls.ts";
import { textsOnDisk } from "./text-sources.ts";

export interface CheckerFile {
  file: string;
  /** Only these entries of it. */
  entries?: string[];
  /** False for configuration that a tool finds by itself. */
  blocks: boolean;
}

async function filesOfParts(parts: CheckerPart[], source: TextSource, blocks: boolean): Promise<CheckerFile[]> {
  const files: CheckerFile[] = [];
  for (const file of parts.length > 0 ? await source.list() : []) {
    const matching = parts.filter(({ matches }) => matches(file));
    if (matching.some(({ entries }) => !entries)) files.push({ file, blocks });
    else if (matching.length > 0) {
      const text = (await source.read(file)) ?? "";
      const entries = [...new Set(matching.flatMap((part) => part.entries ?? []))].filter((name) =>
        hasEntry(file, text, name),
      );
      if (entries.length > 0) files.push({ file, entries, blocks });
    }
  }
  return files;
}

/** Each constraint's checker files, as they are on disk. */
export async function listCheckerFiles(
  constraints: Constraint[],
  { root, folder, checkout }: { root: string; folder: string; checkout: Checkout | undefined },
): Promise<Map<Constraint, CheckerFile[]>> {
  const source = textsOnDisk(root, checkout);
  const listed = new Map<Constraint, CheckerFile[]>();
  for (const constraint of constraints) {
    const { parts } = await findChecker(constraint, folder, source);
    const decisive = await filesOfParts(
      parts.filter(({ kind }) => kind !== "found"),
      source,
      true,
    );
    const found = await filesOfParts(
      parts.filter(({ kind }) => kind === "found"),
      source,
      false,
    );
    const isListed = ({ file }: CheckerFile): boolean => decisive.some((each) => each.file === file && !each.entries);
    listed.set(constraint, [...decisive, ...found.filter((each) => !isListed(each))]);
  }
  return listed;
}
