// Tells a workflow that checks a change from one that labels, greets, fixes or ships it. Nothing is copied from
// either, so a wrong guess costs one constraint.
import { posix } from "node:path";
import type { FileTree } from "../../model/file-tree.ts";
import { mayCheck, reaches } from "../../project/checker.ts";
import { followCommand } from "../../project/follow-command.ts";
import { isChecker, toolOf } from "../../project/tools.ts";
import type { Step, Workflow } from "../../project/workflows/read-workflow.ts";
import { usesAutoEnforcer } from "../../project/workflows/read-workflow.ts";

// These four look for words in the names of workflows, actions and scripts.
const CHORE =
  /\b(label\w*|stale|greet\w*|welcome|first-interaction|triage|assign\w*|auto-?merge|backport|cherry|dependabot|renovate|notif\w*|comments?|cla|lock|close|cancel|cleanup|sync|update|bump|release\w*|publish|deploy\w*|preview|pages|bench\w*|codspeed|claude|gemini|copilot|bot)\b/i;
const CHECK = /\b(ci|tests?|testing|build|checks?|fmt|format|pre-commit)\b|lint|valid|verif|spell/i;
const SCAN = /codeql|audit|scan|security|dependency-review|zizmor|fuzz|semantic-pull|pr-title/i;
const SET_UP = /^actions\/|setup|install|cache|toolchain/;

/** The condition of a step that runs only on request, or for a bot. */
const NO_GATE =
  /^(?!.*\|\|)(.*&& )?\(?(contains\([\w.*]*label|[\w.]*(label\.name|actor|user\.login) ==|[\w.]*\.merged\b)/;
const COMMITS = /\bgit push\b|auto-commit|add-and-commit|autofix/;

/** `tool`: a well-known linter or test runner. `command`: it may be the project's checks. `other`: some other check. */
type SignOfCheck = "tool" | "command" | "other" | undefined;

const withSpaces = (name: string): string => name.replaceAll("_", " ");
const isChore = (name: string): boolean => CHORE.test(name) && !/\b(ci|tests?|build)\b/i.test(name);

function evidenceOfAction(uses: string, workflowName: string): SignOfCheck {
  // The steps of the project's own actions are read one by one.
  if (/^[.$]\//.test(uses)) return undefined;
  const name = withSpaces(uses.replace(/^[^/]*\/|\.github\/workflows\/|@.*/g, ""));
  if (SCAN.test(name)) return "other";
  if (isChore(name) || SET_UP.test(uses)) return undefined;
  const tool = toolOf([name.replace(/^actions?-|-action$/g, "")]);
  const isReusableWorkflow = /\.ya?ml$/.test(name);
  return isReusableWorkflow || CHECK.test(`${uses} ${workflowName}`) || (tool && isChecker(tool)) ? "command" : "other";
}

async function evidenceOf({ run, ...step }: Step, workflowName: string, tree: FileTree): Promise<SignOfCheck> {
  if (step.waysOut.some(({ key, value }) => (key === "if" ? NO_GATE.test(value) : value === "true"))) return undefined;
  if (step.uses) return evidenceOfAction(step.uses, workflowName);
  const checker = await followCommand({ ...step, text: run }, tree);
  const isTestGoal = checker.tools.some(
    ({ record, words }) => record.does === "other" && words.some((word) => /^(test|check|verify)$/.test(word)),
  );
  if (isTestGoal || reaches(checker, "test") || reaches(checker, "lint")) return "tool";
  const isOneChore = !run.trim().includes("\n") && isChore(withSpaces(run.replace(/ -.*/s, "")));
  return mayCheck(checker) && !isOneChore ? "command" : undefined;
}

/** `code`: the project's own checks. `other`: only a check such as a scan, which does not stand in for those. */
export async function whatItChecks(
  { path, triggers, steps }: Workflow,
  tree: FileTree,
): Promise<"code" | "other" | undefined> {
  const name = withSpaces(posix.parse(path).name);
  const ofPullRequests = triggers.filter(({ event }) => event === "pull_request");
  const triesOnlyItself = ofPullRequests.some(({ paths }) => paths.only?.join() === path);
  const fixes = steps.some(({ run, uses, waysOut }) => waysOut.length === 0 && COMMITS.test(run + uses));
  if (triesOnlyItself || (fixes && !/\b(ci|tests?|build)\b/i.test(name))) return undefined;

  const found = await Promise.all(steps.map((step) => evidenceOf(step, name, tree)));
  if (found.includes("tool")) return "code";
  const isOurs = steps.some((step) => usesAutoEnforcer(step) || step.run.includes("auto-enforcer"));
  // pull_request_target is for work that needs a token, and is not given the pull request's code.
  const seesCode = triggers.some(({ event }) => event === "pull_request" || event === "push");
  if (isOurs || !seesCode || isChore(name) || !found.some(Boolean)) return undefined;
  if (found.includes("command") && !SCAN.test(name)) return "code";
  // An action that is given no checkout, and is no scan, does nothing with the code.
  const uses = steps.map((step) => step.uses).join(" ");
  return uses.includes("actions/checkout") || SCAN.test(`${name} ${uses}`) ? "other" : undefined;
}
