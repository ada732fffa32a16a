import { openCheckout } from "../change/checkout.ts";
import { addAgentHooks, addSkill } from "../init/agents/set-up-agents.ts";
import { setUpProject } from "../init/set-up-project.ts";
import { summarise } from "../init/summary.ts";
import { asPage } from "../report/text-report.ts";
import { RunError } from "../text/run-error.ts";
import { type Flags, settingsFrom, textFlag } from "./flags.ts";

export async function init(flags: Flags): Promise<number> {
  const action = textFlag(flags, "action");
  if (action !== undefined && !/^[\w.-]+\/[\w./-]+@[\w./-]+$/.test(action))
    throw new RunError(`--action cannot be "${action}"`, "Write it as owner/repo@ref.");
  const checkout = await openCheckout(settingsFrom(flags)["working-directory"], { env: process.env });
  const agents = textFlag(flags, "agent");
  if (agents === undefined) {
    process.stdout.write(asPage(summarise(await setUpProject(checkout, action))));
    return 0;
  }
  // The hooks are reported at once, in case the skill then cannot be written.
  process.stdout.write(asPage(addAgentHooks(checkout, agents, action)));
  process.stdout.write(`\n${asPage([addSkill(checkout.root, agents).join("\n")])}`);
  return 0;
}
