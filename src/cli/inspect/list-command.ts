import { statSync } from "node:fs";
import { extname, resolve } from "node:path";
import { createColors } from "picocolors";
import { FIELDS } from "../../harness/fields/fields.ts";
import type { Constraint } from "../../model/constraint.ts";
import type { InstructionFile, InstructionScope, Sources } from "../../model/sources.ts";
import { type CheckerFile, listCheckerFiles } from "../../policy/checkers/find-checker.ts";
import { sourceAdvice, sourceErrors, sourceWarnings } from "../../policy/sources/collect-sources.ts";
import { globsOf, narrowedTo } from "../../policy/sources/instructions/instruction-scope.ts";
import { toJson } from "../../report/data-formats.ts";
import { asPage, type Colours, renderProblems } from "../../report/text-report.ts";
import { isOutside, relativePath } from "../../system/disk.ts";
import { matchGlobs, samplesInside } from "../../text/globs.ts";
import { distinct } from "../../text/grouping.ts";
import { clip, count, listOf } from "../../text/phrases.ts";
import { RunError, unlessCode } from "../../text/run-error.ts";
import { oneLine, printable } from "../../text/sanitize.ts";
import type { Flags } from "../flags.ts";
import { usesColour } from "../terminal.ts";
import { openProject } from "./open-project.ts";

/** These keys are public, so each is named and none is added by accident. A test sees that no field is missing. */
const PLAIN_KEYS = [
  "name",
  "id",
  "file",
  "line",
  "rule",
  "enforcement",
  "scopes",
  "notRun",
  "commandsInRemarks",
  "workflows",
  "isLeftToProtection",
  "paths",
  "timeoutMs",
  "why",
  "setup",
  "guards",
  "agentModel",
  "agentEffort",
  "decisions",
  "instructions",
  "waivers",
  "unreadable",
] as const;

interface Entry {
  constraint: Constraint;
  sources: Sources;
  checkerFiles: CheckerFile[];
  unresolved: string[];
}

export function asJson({ constraint, sources, checkerFiles, unresolved }: Entry): object {
  return {
    ...Object.fromEntries(PLAIN_KEYS.map((key) => [key, constraint[key]])),
    commands: constraint.commands.map(({ text }) => text),
    severity: constraint.advisory ? "advisory" : "blocking",
    blocks: constraint.blocksOnlyNew ? "new" : "all",
    checkerFiles,
    unresolved,
    fields: constraint.otherFields,
    instructionFiles: (sources.instructions?.inForce ?? []).map((each) => ({
      file: each.file,
      scope: globsOf(each),
      links: each.links,
      condition: each.condition,
      unused: each.unused,
    })),
    decisionsInForce: sources.decisions?.inForce.map(({ id, title, file }) => ({ id, title, file })) ?? [],
  };
}

function describeCheckerFiles(files: CheckerFile[]): string {
  return listOf(
    files.map(({ file, entries }) => (entries ? `${file} (${entries.join(", ")})` : file)),
    12,
  );
}

function describeInstructionFile(each: InstructionFile): string {
  const { file, links, condition, unused } = each;
  const names = links.length > 0 ? `${file} (also as ${listOf(links, 3)})` : file;
  const scope = `${globsOf(each).join(", ")}${condition ? `, where this fits: ${clip(condition, 100)}` : ""}`;
  return oneLine(unused ? `${names} is not used: ${unused}` : `${names} for ${scope}`);
}

/** `isInFull` is for a reader who is about to work under the rule. */
function asText(
  { constraint, sources, checkerFiles, unresolved }: Entry,
  isInFull: boolean,
  { bold, dim }: Colours,
): string {
  const { name, id, file, line, enforcement, commands, notRun, workflows, waivers, unreadable } = constraint;
  const leftTo = constraint.isLeftToProtection ? "branch protection or a ruleset" : workflows.join(", ");
  const lacksCommand = enforcement.includes("deterministic") && commands.length === 0 && !leftTo && !notRun;
  const inForce = sources.decisions?.inForce.map((each) =>
    oneLine(`${each.id}: ${clip(each.title, 100)} (${each.file})`),
  );
  const followed = sources.instructions?.inForce.map(describeInstructionFile);
  const kinds = `${enforcement.join(" + ") || "?"}${constraint.advisory ? " (advisory)" : ""}`;
  const inRemarks = constraint.commandsInRemarks.map((text) => `${text}, which stands in a remark`);
  const facts = [
    ["rule", isInFull ? constraint.rule : clip(oneLine(constraint.rule), 160)],
    ["why", isInFull ? constraint.why : ""],
    ["is", `${kinds}, at ${constraint.scopes.join(" + ") || "?"}`],
    ...commands.map(({ text }) => ["runs", text]),
    ["runs", lacksCommand ? "nothing: its Tool is not a command" : ""],
    ["not run", (notRun ? [notRun, ...inRemarks] : inRemarks).join("\n")],
    ["left to", leftTo],
    ...FIELDS.flatMap(({ listedAs, show }) => (listedAs ? [[listedAs, show(constraint)]] : [])),
    ["checker", describeCheckerFiles(checkerFiles.filter(({ blocks }) => blocks))],
    ["config", describeCheckerFiles(checkerFiles.filter(({ blocks }) => !blocks))],
    ...unresolved.map((call) => ["unknown", `${call} is unresolved. Name what it runs under Guards`]),
    ["in force", inForce && (inForce.join("\n") || "none")],
    ["follows", followed && (followed.join("\n") || "no instruction file")],
    ...waivers.map((waiver) => ["waived", `${waiver.paths.join(", ") || "wholly"}, until ${waiver.expires}`]),
    ["skipped", unreadable],
  ];
  const lines = facts.flatMap(([label = "", value]) =>
    value ? `  ${dim(label.padEnd(8))} ${printable(value).replaceAll("\n", `\n${" ".repeat(11)}`)}` : [],
  );
  return [`${bold(oneLine(name))} ${dim(oneLine(`(${id}, ${file}:${line})`))}`, ...lines].join("\n");
}

/** A path that does not exist yet is judged by its name. */
function mayBeFolder(typed: string): boolean {
  const stats = unlessCode(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"], () => statSync(typed));
  return stats ? stats.isDirectory() : /[\\/]$/.test(typed) || extname(typed) === "";
}

/** Makes the test of whether some globs reach any of the paths, which are as typed in the current folder. */
function reachesAny(typedPaths: string[], root: string): (scope: InstructionScope) => boolean {
  const wanted = typedPaths.map((typed) => {
    const path = relativePath(root, resolve(typed));
    if (isOutside(path)) throw new RunError(`${typed} is outside the project`, `Name a path in ${root}.`);
    return { path, isFolder: mayBeFolder(typed) };
  });
  return ({ globs, folder }) =>
    wanted.some(
      ({ path, isFolder }) =>
        path === "" || matchGlobs(globs, folder)(path) || (isFolder && samplesInside(globs, folder, path).length > 0),
    );
}

/** The entries that bear on some paths, each with only the instruction files that do. */
function bearingOn(paths: string[], entries: Entry[], root: string, folder: string): Entry[] {
  const reaches = reachesAny(paths, root);
  return entries.flatMap((entry) => {
    const { decisions, instructions: all } = entry.sources;
    const instructions = all && narrowedTo(reaches, all);
    const hasNothingToCite = !decisions && instructions?.inForce.length === 0 && instructions.faults.length === 0;
    return reaches({ globs: entry.constraint.paths, folder }) && !hasNothingToCite
      ? { ...entry, sources: { decisions, instructions } }
      : [];
  });
}

/** Given `paths`, it shows only the constraints that bear on those. */
export async function list(flags: Flags, paths: string[] = []): Promise<number> {
  const { harnesses, checkers, sourcesOf, tree, root, folder } = await openProject(flags);
  const all: Entry[] = [];
  for (const [constraint, checker] of checkers) {
    const checkerFiles = await listCheckerFiles(checker, tree);
    all.push({ constraint, sources: sourcesOf(constraint), checkerFiles, unresolved: checker.unresolved });
  }
  const ofSources = all.flatMap(({ constraint, sources }) => [
    ...sourceErrors(constraint, sources),
    ...sourceWarnings(sources),
    ...sourceAdvice(constraint, sources),
  ]);
  const problems = [...harnesses.flatMap((harness) => harness.problems), ...distinct(ofSources)];
  const isNarrowed = paths.length > 0;
  const entries = isNarrowed ? bearingOn(paths, all, root, folder) : all;
  const total = count(all.length, "constraint");
  const tally = isNarrowed ? oneLine(`${entries.length} of ${total} for ${listOf(paths, 5)}`) : total;
  const colours = createColors(usesColour(process.stdout));
  process.stdout.write(
    flags.format === "json"
      ? toJson({ version: 1, problems, constraints: entries.map(asJson) })
      : asPage([
          ...entries.map((entry) => asText(entry, isNarrowed, colours)),
          renderProblems(problems, colours),
          `${tally}, ${count(problems.length, "problem")}.`,
        ]),
  );
  return 0;
}
