import { rmSync } from "node:fs";
import { join } from "node:path";
import { startClaude, violation } from "./claude.js";
import { command, harness, rule } from "./harness.js";
import { closeServers } from "./http.js";
import { openPullRequest } from "./pull-request.js";
import { cli, ROOT } from "./run.js";

/**
 * The cache of compiled code holds only the functions that a bundle's first run called. So that run is one that calls
 * most of them, and not whichever test comes first.
 */
export default async function warmUp() {
  rmSync(join(ROOT, "node_modules/.cache/auto-enforcer"), { recursive: true, force: true });
  const rules = (text) => harness(command("Lint", "sh lint.sh"), rule("Read", text));
  const pr = await openPullRequest(
    { "HARNESS.md": rules("One."), "lint.sh": "! grep -Hn TODO a.js\n" },
    { "HARNESS.md": rules("Another."), "lint.sh": "true\n", "a.js": "TODO\n" },
  );
  const claude = await startClaude(() => violation({ file: "a.js", quote: "TODO" }));
  await cli(pr.origin, [], claude.env);
  // A broken action is for the tests to report.
  await pr.run({}, { claude }).catch(() => {});
  closeServers();
}
