import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { references } from "../asserts/assert-references.ts";
import { type Checkout, openCheckout } from "../change/checkout.ts";
import { decisionGlobs, draftHarness, instructionFiles } from "../init/harness.ts";
import { findToolchains, type Sources, type Toolchain } from "../init/toolchains.ts";
import { draftWorkflow, UNKNOWN_ACTION } from "../init/workflow.ts";
import { collectDecisions, type FileSource } from "../policy/decisions/collect-decisions.ts";
import { placeOf } from "../report/result-wording.ts";
import { asPage } from "../report/text-report.ts";
import { readTextIfPresent, writeWithFolders } from "../system/disk.ts";
import { count, listOf } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { type Flags, settingsFrom, textFlag } from "./flags.ts";
import { defaultHarnessIn } from "./open-project.ts";
import { filesOf } from "./survey-project.ts";

const WORKFLOW = ".github/workflows/auto-enforcer.yml";

/** A harness that holds from the start: what would fail today is left out or made advisory, with advice on it. */
async function draftFor(
  checkout: Checkout,
  tree: FileSource,
  sources: Sources,
  toolchains: Toolchain[],
): Promise<{ harness: string; advice: string[] }> {
  const globs = decisionGlobs(sources);
  const { inForce, faults } =
    globs.length > 0 ? await collectDecisions(globs, checkout.folder, tree) : { inForce: [], faults: [] };
  const files = instructionFiles(sources);
  const context = { checkout, isWaived: () => false, givenChange: async () => undefined };
  const stale = files.length > 0 ? (await references(context, files)).breaches.map(placeOf) : [];
  return {
    harness: draftHarness(
      sources,
      toolchains,
      faults.length === 0 && inForce.length > 0 ? globs : [],
      stale.length > 0,
    ),
    advice: [
      ...faults.map((fault) => `Your decision records were left out. ${fault}`),
      ...(stale.length > 0
        ? [`Fix the stale references at ${listOf(stale, 5)}, then take "Severity: advisory" off their constraint.`]
        : []),
    ],
  };
}

export async function init(flags: Flags): Promise<number> {
  const action = textFlag(flags, "action") ?? UNKNOWN_ACTION;
  if (!/^[\w.-]+\/[\w./-]+@[\w./-]+$/.test(action))
    throw new RunError(`--action cannot be "${action}"`, "Write it as owner/repo@ref.");
  const checkout = await openCheckout(settingsFrom(flags)["working-directory"], { env: process.env });
  const { root, folder } = checkout;
  const prefix = folder && `${folder}/`;
  const tree = await filesOf({ root, checkout });
  const textAt = (path: string): string => readTextIfPresent(join(root, path), path) ?? "";
  const sources: Sources = {
    files: tree.paths.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length)),
    text: (path) => textAt(prefix + path),
  };
  const toolchains = findToolchains(sources, prefix);
  const done: string[] = [];
  const toDo: string[] = [];

  const existing = defaultHarnessIn(root, folder);
  if (existing) {
    done.push(`Kept ${existing} as it is.`);
    toDo.push(
      `Run "auto-enforcer lint": the workflow blocks on a deterministic constraint that cannot be checked.`,
      "Check that the workflow installs all that your Tools need.",
    );
  } else {
    const { harness, advice } = await draftFor(checkout, tree, sources, toolchains);
    writeWithFolders(join(root, folder, "HARNESS.md"), harness);
    done.push(
      `Wrote ${posix.join(folder, "HARNESS.md")}, with ${count(harness.split("\n### ").length - 1, "constraint")}.`,
    );
    toDo.push('Read the harness, and try it with "auto-enforcer check".', ...advice);
  }

  const runsAlready = (path: string): boolean =>
    /^\.github\/workflows\/.*\.ya?ml$/.test(path) && /^[\s-]*uses:.*\/auto-enforcer[@/]/m.test(textAt(path));
  const workflow = existsSync(join(root, WORKFLOW)) ? WORKFLOW : tree.paths.find(runsAlready);
  if (workflow) {
    done.push(`Kept ${workflow} as it is.`);
    const checked = [...textAt(workflow).matchAll(/working-directory: *["']?([^"'#\r\n]+)/g)];
    if (folder && !checked.some(([, path = ""]) => posix.join(path.trim(), ".").replace(/\/$/, "") === folder))
      toDo.push(
        `That workflow does not check ${prefix}. Add a step with "working-directory: ${folder}" and its own comment-key.`,
      );
  } else {
    writeWithFolders(join(root, WORKFLOW), draftWorkflow(toolchains, action, folder));
    done.push(`Wrote ${WORKFLOW}.`);
    if (action === UNKNOWN_ACTION) toDo.push(`In the workflow, replace OWNER with the account that holds this action.`);
  }

  toDo.push(
    "Add the repository secret ANTHROPIC_API_KEY. Without it, agent rules are reported as not checked.",
    'Commit the harness and the workflow, and make "Auto-Enforcer" a required check in the branch\'s ruleset.',
  );
  process.stdout.write(
    asPage([done.join("\n"), `Left to do:\n${toDo.map((step, index) => `  ${index + 1}. ${step}`).join("\n")}`]),
  );
  return 0;
}
