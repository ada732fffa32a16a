import { join } from "node:path";
import { parseArgs } from "node:util";
import { currentBranch, openCheckout } from "../../src/change/checkout.ts";
import { localSubject } from "../../src/change/local-subject.ts";
import { NO_PROGRESS } from "../../src/cli/terminal.ts";
import { credentialsIn } from "../../src/commands/environment/command-environment.ts";
import { enforce } from "../../src/enforce.ts";
import { readSettings, SETTINGS } from "../../src/model/settings.ts";
import { EXIT_CODES } from "../../src/model/verdict.ts";
import { readAccess } from "../../src/review/claude/access.ts";
import { todayInUtc } from "../../src/system/clock.ts";
import { bareEnv } from "./repo.js";
import { CLI } from "./run.js";

const FLAGS = Object.fromEntries([...Object.keys(SETTINGS), "base"].map((name) => [name, { type: "string" }]));

// The SDK looks in the process for whatever it is not given.
for (const name of Object.keys(process.env)) if (name.startsWith("ANTHROPIC_")) delete process.env[name];

/**
 * Like `json`, with the same git, bash and client, but it calls the pipeline in this process, in a third of the time.
 * It is for tests of what the pipeline decides. What the CLI or the action adds needs a run of the bundle.
 */
export async function enforceIn(repo, args = [], variables = {}) {
  const env = { ...bareEnv(), ...variables };
  const { values: flags } = parseArgs({ args, options: FLAGS });
  const flag = (name) => flags[name];
  const settings = { ...readSettings(SETTINGS, flag, env) };
  settings["cache-dir"] ??= join(repo.dir, ".git/auto-enforcer");
  const { signal } = new AbortController();
  const checkout = await openCheckout(repo.dir, { env, signal });
  const subject = await localSubject(checkout, { base: flags.base, staged: false, mayFetch: false, outputs: [] });
  const pullRequest = { branch: await currentBranch(checkout) };
  const report = await enforce(subject, {
    settings,
    context: { pullRequest, isPastGate: false, refusesCommands: false, today: todayInUtc() },
    claude: readAccess(settings, env),
    cli: { path: CLI, launcher: "auto-enforcer" },
    planOnly: false,
    controls: { secrets: credentialsIn(env, flag), signal, progress: NO_PROGRESS },
  });
  return { code: EXIT_CODES[report.result], ...JSON.parse(JSON.stringify(report)) };
}
