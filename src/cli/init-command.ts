import { openCheckout } from "../change/checkout.ts";
import { addAgentHooks } from "../init/add-agent-hooks.ts";
import { setUpProject } from "../init/set-up-project.ts";
import { asPage } from "../report/text-report.ts";
import { RunError } from "../text/run-error.ts";
import { type Flags, settingsFrom, textFlag } from "./flags.ts";

export async function init(flags: Flags): Promise<number> {
  const action = textFlag(flags, "action");
  if (action !== undefined && !/^[\w.-]+\/[\w./-]+@[\w./-]+$/.test(action))
    throw new RunError(`--action cannot be "${action}"`, "Write it as owner/repo@ref.");
  const checkout = await openCheckout(settingsFrom(flags)["working-directory"], { env: process.env });
  const agents = textFlag(flags, "agent");
  if (agents !== undefined) {
    process.stdout.write(asPage(addAgentHooks(checkout, agents, action)));
    return 0;
  }
  const { done, gaps, toDo, offers } = await setUpProject(checkout, action);
  const steps = toDo.map((step, index) => `  ${index + 1}. ${step}`);
  process.stdout.write(asPage([done.join("\n"), gaps.join("\n"), ["Left to do:", ...steps].join("\n"), ...offers]));
  return 0;
}
