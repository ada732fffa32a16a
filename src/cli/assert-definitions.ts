import type { Command } from "commander";
import type { Assert } from "../asserts/assert-context.ts";
import type { SharedOptions } from "./assert-command.ts";
import { joinRepeated } from "./flags.ts";

/** Declares the asserts. Each one's code is loaded only when it runs. */
export function addAssertCommands(parent: Command): void {
  function add<Options>(usage: string, load: () => Promise<Assert<Options>>): Command {
    const command = parent.command(usage);
    return command
      .option("--base <ref>", "What to compare with, outside a run. By default, the default branch.")
      .option("--message <text>", "Your own advice, shown with each violation.")
      .action(async () => {
        const { runAssert } = await import("./assert-command.ts");
        process.exitCode = await runAssert(await load(), command.args, command.opts<Options & SharedOptions>());
      });
  }

  add("no-match <regex...>", async () => (await import("../asserts/assert-no-match.ts")).noMatch)
    .description("No added line matches.")
    .option("-i, --ignore-case", "Match in any letter case.")
    .option("--only-new", "Pass over a match that a line already had before it was edited or moved.")
    .configureOutput({
      outputError: (text, write) =>
        write(text.replace(/unknown option.*/, "$&. Put -- before a pattern that starts with a dash.")),
    });

  add("contains <file> [text...]", async () => (await import("../asserts/assert-contains.ts")).contains)
    .description("The file keeps each heading or phrase.")
    .option("--from <list>", "A file with one heading or phrase on each line.");

  add("exists <glob...>", async () => (await import("../asserts/assert-exists.ts")).exists).description(
    "Each glob matches a file.",
  );

  add("changed [glob...]", async () => (await import("../asserts/assert-changed.ts")).changed)
    .description("When the constraint's files change, so does a match.")
    .option("--beside <template>", "Each file's companion, from {path}, {dir}, {name} and {ext}.");

  add("dependencies", async () => (await import("../asserts/assert-dependencies.ts")).dependencies)
    .description("Each newly added dependency is approved.")
    .option("--allow <names>", "Approved names or patterns, such as react,@acme/*.", joinRepeated)
    .option("--deny <names>", "Names or patterns that are refused, even if allowed.", joinRepeated)
    .option("--from <list>", "A file of approved names, one on each line. !name denies.")
    .option("--skip-indirect", "Pass over what go.mod marks as indirect.");

  add("size <glob...>", async () => (await import("../asserts/assert-size.ts")).size)
    .description("Each file is within its budget.")
    .option("--max-lines <n>", "The most lines.")
    .option("--max-tokens <n>", "The most tokens, estimated as characters / 4.");

  add("references <file...>", async () => (await import("../asserts/assert-references.ts")).references).description(
    "The paths, links, @imports and npm scripts that a file names exist.",
  );
}
