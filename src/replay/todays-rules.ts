import { posix } from "node:path";
import { listTree } from "../change/changed-files.ts";
import type { Checkout } from "../change/checkout.ts";
import { localSubject } from "../change/local-subject.ts";
import type { Subject } from "../change/subject.ts";
import type { Run } from "../enforce.ts";
import type { TreeFile } from "../model/change.ts";
import { type Constraint, isInScope } from "../model/constraint.ts";
import type { Problem } from "../model/report.ts";
import { type CheckerPart, findChecker } from "../policy/checkers/find-checker.ts";
import type { TextSource } from "../policy/checkers/task-calls.ts";
import { textsAt } from "../policy/checkers/text-sources.ts";
import { loadPolicy } from "../policy/load-policy.ts";
import { deselectedBy } from "../policy/selection.ts";
import { matchGlobs, type PathTest } from "../text/globs.ts";
import { RunError } from "../text/run-error.ts";

/** The rules as the work tree has them, committed or not. */
export interface TodaysRules {
  subject: Subject;
  /** From the root. They may lie outside it. */
  harnessFiles: string[];
  /** Those that the settings ask for. */
  constraints: Constraint[];
  /** All that says what the rules are, as against the code that they judge. */
  parts: CheckerPart[];
  /** Today's files that belong to a part. */
  files: TreeFile[];
  problems: Problem[];
  notes: string[];
}

const USUAL_INSTRUCTIONS = [
  "**/{CLAUDE,AGENTS,AGENTS.override,GEMINI}.md",
  "**/.claude/rules/**",
  "**/.cursor/{BUGBOT.md,rules/**}",
  ".github/{copilot-instructions.md,instructions/**}",
  "REVIEW.md",
];
const IMPORT = /(?<=^|\s)@(\S+\.(?:md|mdc|txt))\b/g;

const wholeFiles = (matches: PathTest): CheckerPart => ({ kind: "named", matches });

/** The instruction files, with those that they import or link to. */
async function instructionsOf({ instructions }: Constraint, folder: string, source: TextSource): Promise<PathTest> {
  const globs = instructions.filter((glob) => glob !== "auto");
  const tests = [
    ...(instructions.includes("auto") ? [matchGlobs(USUAL_INSTRUCTIONS)] : []),
    ...(globs.some((glob) => !glob.startsWith("!")) ? [matchGlobs(globs, folder)] : []),
  ];
  const isNamed: PathTest = (path) => tests.some((test) => test(path));
  const reached = new Set((await source.list()).filter(isNamed));
  for (const path of reached) {
    reached.add(source.targetOf?.(path) ?? path);
    for (const [, name = ""] of ((await source.read(path)) ?? "").matchAll(IMPORT))
      reached.add(posix.join(posix.dirname(path), name));
  }
  return (path) => isNamed(path) || reached.has(path);
}

/** A file that is laid over a commit drops out of its change, so those that only the review reads wait for a review. */
async function partsOf(
  constraint: Constraint,
  folder: string,
  source: TextSource,
  reviews: boolean,
): Promise<CheckerPart[]> {
  const { workflows, decisions, instructions } = constraint;
  const { parts } = await findChecker(constraint, folder, source);
  if (workflows.length > 0) parts.push(wholeFiles((path) => workflows.includes(path)));
  if (reviews && decisions.length > 0) parts.push(wholeFiles(matchGlobs(decisions, folder)));
  if (reviews && instructions.length > 0) parts.push(wholeFiles(await instructionsOf(constraint, folder, source)));
  return parts;
}

export function filesIn(tree: TreeFile[], parts: CheckerPart[]): TreeFile[] {
  return tree.filter(({ path }) => parts.some(({ matches }) => matches(path)));
}

export async function readTodaysRules(checkout: Checkout, run: Run, reviews: boolean): Promise<TodaysRules> {
  const { settings, occasion } = run;
  const subject = { ...(await localSubject(checkout, { base: "HEAD" })), change: undefined };
  const { constraints: all, problems, notes } = await loadPolicy(subject, settings, occasion);
  const constraints = all.filter((each) => isInScope(each, settings.scope) && !deselectedBy(each, settings));
  if (constraints.length === 0) {
    const cure = notes[0] ? `${notes[0]} Name one with --scope.` : '"auto-enforcer list" shows what the harness holds.';
    throw new RunError("There is no constraint to replay", (all.length === 0 && problems[0]?.message) || cure);
  }
  const harnessFiles = [...new Set(all.map(({ file }) => file))];
  const source = textsAt(checkout, subject.commit);
  const parts = [wholeFiles((path) => harnessFiles.includes(path))];
  for (const constraint of constraints) parts.push(...(await partsOf(constraint, checkout.folder, source, reviews)));
  const files = filesIn(await listTree(checkout, subject.commit), parts);
  return { subject, harnessFiles, constraints, parts, files, problems, notes };
}
