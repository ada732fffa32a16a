#!/usr/bin/env node
import { Command, CommanderError, Option } from "commander";
import { AGENTS } from "../model/coding-agents.ts";
import { SETTINGS } from "../model/settings.ts";
import { EXIT_CODES } from "../model/verdict.ts";
import { errorReport } from "../report/build-report.ts";
import { Cancelled } from "../system/signals.ts";
import { listOf } from "../text/phrases.ts";
import { addAssertCommands } from "./assert-definitions.ts";
import { addSettings, type Flags, joinRepeated, secretsFrom } from "./flags.ts";

type Handler = (flags: Flags) => Promise<number>;

/** A command's code is loaded only when it runs. */
function handledBy(load: () => Promise<Handler>): (flags: Flags) => Promise<void> {
  return async (flags) => {
    process.exitCode = await (await load())(flags);
  };
}

function format(...choices: string[]): Option {
  return new Option("--format <format>", "How to print the result.").choices(choices).default("text");
}

const program = new Command("auto-enforcer")
  .description("Enforces the rules in HARNESS.md: commands block, Claude advises. With no command, it runs check.")
  .version(PACKAGE_VERSION)
  .enablePositionalOptions()
  .exitOverride();

const check = program
  .command("check", { isDefault: true })
  .description("Check the work tree against its merge base. Nothing is posted.")
  .option("--base <ref>", "What to compare with. By default, the default branch.")
  .addOption(new Option("--head <ref>", "Check another branch, and leave the work tree alone.").conflicts("staged"))
  .option("--staged", "Check the index, and not the work tree.")
  .addOption(
    new Option("--plan", "Show what would run and what it would cost. Runs and sends nothing.").conflicts(
      "mergeReports",
    ),
  )
  .option("--quiet", "Print the report alone, and not commands' output as they run.")
  .addOption(format("text", "json", "markdown", "sarif", "gitlab"))
  .configureOutput({
    outputError: (text, write) =>
      write(
        text.replace(/too many arguments.*/, "no such command. Use check, list, lint, init, replay, hook or assert."),
      ),
  })
  .action(handledBy(async () => (await import("./check-command.ts")).check));
addSettings(check, Object.keys(SETTINGS));

const list = program
  .command("list")
  .description("Show how each constraint was read, and the problems.")
  .argument("[path...]", "Show only the rules, decisions and instructions that bear on these files or folders.")
  .addOption(format("text", "json"));
addSettings(list, ["harness", "working-directory"]).action(async (paths: string[], flags: Flags) => {
  process.exitCode = await (await import("./inspect/list-command.ts")).list(flags, paths);
});

const lint = program
  .command("lint")
  .description("Say what is wrong with the harness. Runs no Tool.")
  .addOption(format("text", "json"));
addSettings(lint, ["harness", "working-directory"]).action(
  handledBy(async () => (await import("./inspect/lint-command.ts")).lint),
);

const init = program
  .command("init")
  .description("Write a starter harness and a workflow. Overwrites nothing.")
  .option("--action <owner/repo@ref>", "Where the workflow finds this action.")
  .option(
    "--agent <name>",
    `Only add the hook and a skill to a coding agent: ${listOf(Object.keys(AGENTS), undefined, "or")}.`,
    joinRepeated,
  );
addSettings(init, ["working-directory"]).action(handledBy(async () => (await import("./init-command.ts")).init));

const replay = program
  .command("replay")
  .description("Try today's harness on the last commits, and show how often each constraint would have fired.")
  .option("--last <n>", "How many commits.", "20")
  .option("--base <ref>", "Whose commits. By default, the default branch.")
  .option("--review", "Try the agent rules too. One max-cost covers the whole replay.")
  .addOption(format("text", "json", "markdown"));
addSettings(replay, [
  ...["harness", "working-directory", "scope", "include-constraints", "exclude-constraints"],
  ...["timeout", "jobs", "pass-env", "cache-dir", "cache-key"],
  ...["provider", "agent-model", "agent-effort", "agent-timeout", "max-diff-size", "max-cost"],
]).action(handledBy(async () => (await import("./replay-command.ts")).replay));

const hook = program
  .command("hook")
  .description("Check what a coding agent did in its turn. Reads its JSON on stdin, and always exits with 0.")
  .option("--base <ref>", "What to compare with. By default, the default branch.")
  .option("--review", "Also have Claude review agent rules, and hand each advisory finding back once.")
  .option("--time-limit <time>", "The timeout that the agent gives this hook. By default, the agent's own default.")
  .option("--agent <name>", "Whose settings hold this command. Some agents also load another's.")
  .action(handledBy(async () => (await import("./hook-command.ts")).hook));
addSettings(hook, [
  ...["harness", "working-directory", "include-constraints", "exclude-constraints", "timeout", "jobs", "pass-env"],
  ...["provider", "agent-model", "agent-effort", "max-diff-size", "max-cost", "cache-key"],
]);

addAssertCommands(program.command("assert").description("Ready-made checks, for use as a Tool."));

// A reader such as `head` may close the pipe early. The exit code must still be the verdict.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

program.parseAsync().catch(async (error: unknown) => {
  if (error instanceof CommanderError && error.exitCode !== 0 && program.args[0] === "hook") {
    // To an agent, exit 2 means "go back to work".
    await (await import("./hook-command.ts")).refuseFlags(error.message);
  } else if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_CODES.error;
  } else {
    process.stderr.write(`error: ${errorReport(error, secretsFrom({})).error}\n`);
    process.exitCode = error instanceof Cancelled ? error.exitCode : EXIT_CODES.error;
  }
});
