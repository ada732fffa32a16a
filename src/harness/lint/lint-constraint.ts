import type { Constraint, Waiver } from "../../model/constraint.ts";
import type { Problem } from "../../model/report.ts";
import { SOURCE_FIELDS, type Sources } from "../../model/sources.ts";
import type { Workflow } from "../../project/workflows/read-workflow.ts";
import { describeObstacles, whyNotTriggered } from "../../project/workflows/triggers.ts";
import { matchGlobs, unmatchedGlobs } from "../../text/globs.ts";
import { capitalised, clip, count } from "../../text/phrases.ts";
import { oneLine } from "../../text/sanitize.ts";
import { whyFreeText } from "../fields/fields.ts";
import { isPlainWords } from "../tool/read-tool.ts";
import { error, type LintMessage, lintCommand, type Machine, warning } from "./lint-tool.ts";

export interface ProjectFacts extends Machine {
  /** The project's files and its working directory, from the repository's root. */
  files: string[];
  folder: string;
  today: string;
  workflowAt(path: string): Workflow;
  sourcesOf(constraint: Constraint): Sources;
  /** The calls of its commands that cannot be followed. */
  unresolvedOf(constraint: Constraint): string[];
}

export interface Linted {
  problems: Problem[];
  /** How the constraint is really enforced, if it is. */
  enforcedBy: "command" | "workflow" | "protection" | "review" | undefined;
}

const WARNING_DAYS = 14;
const DAY_MS = 86_400_000;
const PRAISE =
  /^(clean|cleanly|good|well|nice|best|quality|readable|maintainable|elegant|proper|properly|appropriate|appropriately|sensible|reasonable|robust|simple|idiomatic|professional|careful|sense|clear|correctly|high-quality|well-\w+)$/;
const FILLER =
  /^(write|written|keep|follow|follows|use|make|ensure|be|is|are|must|should|always|all|the|a|an|and|or|of|to|it|that|very|high|easy|read|code|codebase|changes?|things|everything|practices?|common|standards?|design|sure|stay|remain|we|our|handle|errors)$/;

function atLine(line: number | undefined, messages: LintMessage[]): LintMessage[] {
  return messages.map((message) => ({ ...message, line }));
}

/** Praise with almost nothing else gives a reviewer nothing to look for. */
function isVague(rule: string): boolean {
  const words = rule.toLowerCase().match(/[\p{L}\p{N}-]+/gu) ?? [];
  const substance = words.filter((word) => !PRAISE.test(word) && !FILLER.test(word));
  return words.some((word) => PRAISE.test(word)) && substance.length === 0;
}

function lintDelegation({ workflows, scopes, tool }: Constraint, facts: ProjectFacts): LintMessage[] {
  if (workflows.length === 0) {
    const cause = tool ? `The Tool "${clip(oneLine(tool), 60)}" is not a command` : "There is no Tool";
    const cure = "Write a command in backticks, name the workflow that runs it, or set Enforcement: unverified.";
    return [error(`${cause}, so nothing is checked. ${cure}`)];
  }
  const faults = workflows.flatMap((path) => whyNotTriggered(facts.workflowAt(path), scopes) ?? []);
  const defeats = faults.length === workflows.length;
  // Beside a workflow that does the job, one that runs at another time is no fault.
  const worthNaming = faults.filter(({ kind }) => defeats || kind === "fault");
  if (worthNaming.length === 0) return [];
  const causes = describeObstacles(worthNaming);
  return [
    { severity: "error", defeats, message: `${causes}. Correct the name or the workflow, or give the Tool a command.` },
  ];
}

function lintTool(constraint: Constraint, facts: ProjectFacts): LintMessage[] {
  const { commands, commandsInRemarks, tool, notRun, isLeftToProtection } = constraint;
  if (isLeftToProtection) return [];
  if (commands.length === 0 && !notRun) return lintDelegation(constraint, facts);
  const messages = commands.flatMap((command) => lintCommand(command, facts));
  if (notRun) messages.push(error(`${capitalised(notRun)}.`));
  for (const text of commandsInRemarks) {
    const cure = 'To run it, join it to the command with "and". If it is only a remark, drop its backticks.';
    messages.push(warning(`\`${text}\` stands in a remark, and is not run. ${cure}`));
  }
  for (const call of facts.unresolvedOf(constraint)) {
    const cure = "Name those files under Guards.";
    messages.push(warning(`\`${call}\` cannot be followed, so a change could edit what it runs. ${cure}`));
  }
  const [first] = commands;
  const hasBackticks = /^(\S+\s+)?`/.test(tool);
  if (first && !first.isScript && !hasBackticks && isPlainWords(first.text)) {
    const isLikelyProse = !facts.isInstalled(first.text.split(" ")[0] ?? "");
    const cure = "If that is the whole command, put it in backticks; if not, write the command.";
    messages.push(warning(`The Tool is only plain words, and is run as \`${first.text}\`. ${cure}`, isLikelyProse));
  }
  return messages;
}

/** For each glob that matches no file, the end of a sentence that says so. */
function describeUnmatched(globs: string[], { files, folder }: ProjectFacts): string[] {
  if (globs.length === 0) return [];
  return unmatchedGlobs(globs, folder, files).map((glob) => {
    const matchesOneFolder = glob.includes("*") && !glob.includes("/");
    const cure = matchesOneFolder ? `To match in every folder, write \`**/${glob}\`.` : "Correct it, or remove it.";
    return `names \`${glob}\`, which matches no file. ${cure}`;
  });
}

function lintPaths({ paths }: Constraint, facts: ProjectFacts): LintMessage[] {
  const matchesNothing = paths.length > 0 && !facts.files.some(matchGlobs(paths, facts.folder));
  const unmatched = describeUnmatched(paths, facts);
  if (matchesNothing && unmatched.length === 0)
    return [warning("Paths matches no file: its exclusions leave nothing. Remove one of them.", true)];
  return unmatched.map((text) => warning(`Paths ${text}`, matchesNothing));
}

function lintWaiver({ expires, paths, line }: Waiver, facts: ProjectFacts): LintMessage[] {
  const days = (Date.parse(expires) - Date.parse(facts.today)) / DAY_MS;
  const when = days === 0 ? "today" : `in ${count(days, "day")}`;
  const texts = describeUnmatched(paths, facts);
  if (days <= WARNING_DAYS) texts.unshift(`expires ${when}, on ${expires}. Finish the work, or set a later date.`);
  return texts.map((text) => ({ ...warning(`Its waiver ${text}`), line }));
}

function lintReview({ rule, fieldLines }: Constraint, sources: Sources): LintMessage[] {
  const ofSources = SOURCE_FIELDS.flatMap((field) =>
    atLine(fieldLines[field], sources[field]?.faults.map(error) ?? []),
  );
  if (!isVague(rule)) return ofSources;
  const message = `The rule "${clip(oneLine(rule), 60)}" is too vague to check. Say what a reviewer would see in a diff that breaks it.`;
  return [{ ...warning(message, true), line: fieldLines.rule }, ...ofSources];
}

/** Fields that are missing, or have no effect. */
function lintFields({ rule, decisions, enforcement, otherFields, fieldLines, unreadable }: Constraint): LintMessage[] {
  const messages: LintMessage[] = [];
  if (!rule && !unreadable) {
    const message = 'There is no Rule. Add "- **Rule**: what must be true", so that a failure can be understood.';
    messages.push({ ...error(message), line: fieldLines.rule });
  }
  if (decisions.length > 0 && !enforcement.includes("agent") && !unreadable) {
    const message = "Decisions applies only to an agent rule. Add agent to Enforcement, or remove it.";
    messages.push({ ...warning(message), line: fieldLines.decisions });
  }
  for (const field of otherFields) {
    const message = whyFreeText(field, enforcement);
    if (message) messages.push({ ...warning(message), line: field.line });
  }
  return messages;
}

/** What is wrong with a constraint beyond what the reader has already said. It runs no Tool. */
export function lintConstraint(constraint: Constraint, facts: ProjectFacts): Linted {
  const { name, file, line, enforcement, commands, fieldLines, unreadable, waivers } = constraint;
  const isDeterministic = enforcement.includes("deterministic");
  const isAgent = enforcement.includes("agent");
  const sources = facts.sourcesOf(constraint);
  const ofTool = isDeterministic && !unreadable ? atLine(fieldLines.tool, lintTool(constraint, facts)) : [];
  const ofReview = isAgent ? lintReview(constraint, sources) : [];
  const ofPaths = atLine(fieldLines.paths, lintPaths(constraint, facts));
  const ofWaivers = waivers.flatMap((waiver) => lintWaiver(waiver, facts));

  function enforcedBy(): Linted["enforcedBy"] {
    const holds = (messages: LintMessage[]): boolean => !messages.some(({ defeats }) => defeats);
    const isWhollyWaived = waivers.some(({ paths }) => paths.length === 0);
    if (unreadable || isWhollyWaived || !holds(ofPaths)) return undefined;
    if (isDeterministic && holds(ofTool)) {
      if (commands.length > 0) return "command";
      return constraint.isLeftToProtection ? "protection" : "workflow";
    }
    const hasNothingToCite = !sources.decisions && sources.instructions?.inForce.every(({ unused }) => unused);
    return isAgent && holds(ofReview) && !hasNothingToCite ? "review" : undefined;
  }

  const problems = [...lintFields(constraint), ...ofTool, ...ofReview, ...ofPaths, ...ofWaivers].map((each) => ({
    file,
    line: each.line ?? line,
    severity: each.severity,
    message: `${name}: ${each.message}`,
  }));
  const byMessage = new Map(problems.map((problem) => [problem.message, problem]));
  return { problems: [...byMessage.values()], enforcedBy: enforcedBy() };
}
