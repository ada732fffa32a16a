import type { DecisionSet } from "../../model/decision.ts";
import { LIMITS, mebibytes } from "../../model/limits.ts";
import type { Problem } from "../../model/report.ts";
import { decodeText, encodingWarnings } from "../../text/decode.ts";
import { matchGlobs, splitExclusions } from "../../text/globs.ts";
import { RunError } from "../../text/run-error.ts";
import { decisionsInForce, withoutCopies } from "./decisions-in-force.ts";
import { readDecisions } from "./read-records.ts";

/** Files by their paths from the root: a git tree, or the work tree. */
export interface FileSource {
  paths: string[];
  read(paths: string[]): Promise<(Buffer | undefined)[]>;
}

const RECORD_FILE = /\.(md|markdown|mdx|txt|rst|adoc|json)$/i;

export async function collectDecisions(globs: string[], folder: string, source: FileSource): Promise<DecisionSet> {
  const paths = source.paths.filter(matchGlobs(globs, folder)).filter((path) => RECORD_FILE.test(path));
  const faults = splitExclusions(globs)
    .included.filter((glob) => !paths.some(matchGlobs([glob], folder)))
    .map(
      (glob) =>
        `Decisions names \`${glob}\`, which matches no decision record. Correct the glob, or commit the records.`,
    );
  const contents = await source.read(paths);
  const warnings: Problem[] = [];
  const decisions = paths.flatMap((path, index) => {
    try {
      const bytes = contents[index];
      if (!bytes)
        throw new RunError(`${path} cannot be read`, "If it is a link, name the file that it leads to in Decisions.");
      if (bytes.length > LIMITS.harnessBytes) {
        throw new RunError(
          `${path} is past the limit of ${mebibytes(LIMITS.harnessBytes)} for a decision record`,
          "Split it.",
        );
      }
      const records = readDecisions(decodeText(bytes, path), path);
      if (records.length > 0) warnings.push(...encodingWarnings(bytes, path));
      return records;
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      faults.push(error.message);
      return [];
    }
  });
  const standing = decisionsInForce(withoutCopies(decisions));
  return { inForce: standing.inForce, faults: [...faults, ...standing.faults], warnings };
}
