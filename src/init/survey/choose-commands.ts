import { type Checker, mayCheck, reaches, rewritesFiles, waits } from "../../project/checker.ts";
import { followCommand } from "../../project/follow-command.ts";
import { tasksIn, tasksStartedBy } from "../../project/tasks/runners.ts";
import { cureForLeniency, isChecker } from "../../project/tools.ts";
import { escapeRegExp } from "../../text/escape-regexp.ts";
import { shellQuote } from "../../text/phrases.ts";
import { languagesOf, type Project } from "./find-projects.ts";
import { type Folder, openFolder } from "./folder.ts";
import { type CheckPurpose, PURPOSES, plainlyNamed, purposeOf, wordsOf } from "./task-names.ts";

export interface LocalCommand {
  purpose: CheckPurpose;
  command: string;
  /** From the repository's root. */
  folder: string;
}

export interface Choice {
  commands: LocalCommand[];
  /** The team's own commands that were left out with nothing in their place, and why. */
  refused: { command: string; reason: string }[];
}

interface CandidateCommand {
  command: string;
  /** The words of its task's name. None for an ecosystem's standard command. */
  words: string[];
  /** AGENTS.md or CLAUDE.md gives it. */
  isMentioned?: boolean;
  /** A package script, where JavaScript is not the main language. */
  isPartial?: boolean;
}

const INSTRUCTION_FILES = ["AGENTS.md", "CLAUDE.md", ".claude/CLAUDE.md"];

/** The names of a task that may be any check, or all of them. */
const GENERAL_NAME = /^(checks?|verify)$/;
const NOT_FOR_A_TURN =
  /\b(fix|write|update|watch|dev|e2e|integration|acceptance|browser|bench\w*|cov\w*|build|release|publish|deploy|docker|docs?|install|clean)\b/;

/** Whether instructions give a call whole, with no option or path after it, in a clause that does not warn against it. */
function mentions(instructions: string, [program, ...rest]: string[]): boolean {
  const name = escapeRegExp(rest.at(-1) ?? "");
  const call = new RegExp(String.raw`\b${program} (run |r |task )?${name}(?![\w:-]|\.\w| +([-<[]|\S*[/=]))`);
  const clauses = instructions.split(/\n|[.,;] /);
  return clauses.some((clause) => call.test(clause) && !/\b(never|not|don.t|avoid|slow)\b/i.test(clause));
}

async function candidatesOf({ folder, toolchains }: Project, instructions: string): Promise<CandidateCommand[]> {
  const node = toolchains.find(({ manager }) => manager);
  const manager = node?.manager ?? "npm";
  const tasks = (await tasksIn(folder.path, folder.tree)).flatMap(({ name, words }): CandidateCommand[] => {
    const isPackageScript = words[0] === "npm";
    // `bun test` is Bun's own runner, and not the script.
    const script = name === "test" && manager !== "bun" ? [manager, name] : [manager, "run", name];
    const call = isPackageScript ? script : words;
    const isMentioned = mentions(instructions, call);
    if (isPackageScript && node?.isMinor && !isMentioned) return [];
    const isPartial = isPackageScript && node !== toolchains[0];
    return [{ command: call.map(shellQuote).join(" "), words: wordsOf(name), isMentioned, isPartial }];
  });
  const standard = toolchains.flatMap(({ standard, isMinor }) =>
    standard && !isMinor ? { command: standard, words: [] } : [],
  );
  return [...tasks, ...standard];
}

/** The candidates that may serve a purpose, the best first. */
function ranked(candidates: CandidateCommand[], purpose: CheckPurpose): CandidateCommand[] {
  const plain = plainlyNamed(candidates, purpose);
  const mentioned = [...plain, ...candidates].filter(
    ({ words, isMentioned }) => isMentioned && !NOT_FOR_A_TURN.test(words.join(" ")),
  );
  const general = candidates.filter(({ words }) => words.length === 0 || GENERAL_NAME.test(words.join(" ")));
  const whole = [...plain, ...general].filter(({ isPartial }) => !isPartial);
  return [...new Set([...mentioned, ...whole, ...plain])];
}

/** By its name where that is plain, and otherwise by the tools that it reaches. */
function serves({ words }: CandidateCommand, checker: Checker, purpose: CheckPurpose, taken: CheckPurpose[]): boolean {
  const reached = PURPOSES.filter((each) => reaches(checker, each));
  if (words.length === 0) return (reached[0] ?? "test") === purpose;
  const named = purposeOf(words);
  if (!named) return reached.includes(purpose) && !reached.some((each) => taken.includes(each));
  if (named !== purpose) return false;
  // Without that word, `format` is as often a fixer, and `types` a build.
  const saysCheck = words.some((word) => word.includes("check"));
  if (named === "format" && !saysCheck)
    return reached.includes(named) && !checker.tools.some((call) => cureForLeniency(call.record, call.words));
  if (!saysCheck && words.every((word) => /^(types?|tsc|ci|run)$/.test(word)))
    return checker.texts.some((text) => /--noEmit\b|mypy|pyright/.test(text));
  // A test script that only compiles or lints has no tests.
  const tools = checker.tools.filter(({ record }) => named !== "test" || !/^(format|lint|types)$/.test(record.does));
  return mayCheck({ ...checker, tools });
}

async function whyUnfit(
  command: string,
  checker: Checker,
  purpose: CheckPurpose,
  folder: Folder,
): Promise<string | undefined> {
  const tasks = await tasksStartedBy(command.split(" "), folder.path, folder.tree);
  if (tasks?.some(({ needsArguments }) => needsArguments)) return "needs an argument";
  const rebuildsTrackedFiles =
    folder.files.some((file) => file.startsWith("dist/")) &&
    checker.texts.some((text) => /\b(build|bundle)\b(?! exec)/.test(text));
  if (rebuildsTrackedFiles || (await rewritesFiles(checker, folder.tree))) return "rewrites files";
  const isEndToEnd = checker.texts.some(
    (text) => /\be2e\b/.test(text) && !/exclude|ignore|skip|\bnot\b|grep/i.test(text),
  );
  if (purpose === "test" && isEndToEnd) return "runs end-to-end tests";
  return waits(checker) ? "watches for changes or needs a browser" : undefined;
}

function checksOf({ tools }: Checker): string[] {
  return tools.filter(({ record }) => isChecker(record)).map(({ words }) => words.join(" "));
}

async function chooseFor(project: Project, instructions: string, wanted: readonly CheckPurpose[]): Promise<Choice> {
  const { folder } = project;
  const candidates = await candidatesOf(project, `${instructions}\n${await folder.text(...INSTRUCTION_FILES)}`);
  const choice: Choice = { commands: [], refused: [] };
  const checksTaken: string[] = [];
  for (const purpose of wanted) {
    let refusal: Choice["refused"][number] | undefined;
    for (const candidate of ranked(candidates, purpose)) {
      const { command } = candidate;
      const checker = await followCommand({ text: command, folder: folder.path }, folder.tree);
      const taken = choice.commands.map((each) => each.purpose);
      if (!serves(candidate, checker, purpose, taken)) continue;
      const reason = await whyUnfit(command, checker, purpose, folder);
      refusal = reason ? (refusal ?? { command, reason }) : undefined;
      if (reason) continue;
      const checks = checksOf(checker);
      const isRepeat = checks.length > 0 && checks.every((check) => checksTaken.includes(check));
      if (!isRepeat) choice.commands.unshift({ purpose, command, folder: folder.path });
      checksTaken.push(...checks);
      break;
    }
    if (refusal && purpose !== "format") choice.refused.push(refusal);
  }
  return choice;
}

/** At most one command for each purpose in each project. The first project holds the others. */
export async function chooseCommands([top, ...below]: Project[]): Promise<Choice> {
  if (!top) return { commands: [], refused: [] };
  const instructions = await (await openFolder(".", top.folder.tree)).text(...INSTRUCTION_FILES);
  const ofTop = await chooseFor(top, instructions, PURPOSES);
  // With no language of its own, the top's tasks are there to run those of the folders below.
  const covered = languagesOf(top).length === 0 ? ofTop.commands.map(({ purpose }) => purpose) : [];
  const wanted = PURPOSES.filter((purpose) => !covered.includes(purpose));
  const all = [ofTop, ...(await Promise.all(below.map((project) => chooseFor(project, instructions, wanted))))];
  return { commands: all.flatMap(({ commands }) => commands), refused: all.flatMap(({ refused }) => refused) };
}
