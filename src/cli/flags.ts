import { type Command, Option } from "commander";
import { credentialsIn } from "../commands/environment/command-environment.ts";
import { readSettings, SETTINGS, type Setting, type Settings } from "../model/settings.ts";

export type Flags = Record<string, string | boolean | undefined>;

export function addSettings(command: Command, names: string[]): Command {
  for (const [name, setting] of Object.entries<Setting>(SETTINGS).filter(([each]) => names.includes(each))) {
    const fallbacks = [setting.variable && `$${setting.variable}`, setting.default].filter(Boolean).join(", else ");
    const option = new Option(
      `--${name} <${setting.type.placeholder}>`,
      `${setting.description}${fallbacks && ` (default: ${fallbacks})`}`,
    );
    // A list flag that is given twice adds to the list. Keeping only the last would drop a harness unseen.
    command.addOption(setting.type.isList ? option.argParser(joinRepeated) : option);
  }
  return command;
}

export function joinRepeated(value: string, earlier: string | undefined): string {
  return earlier === undefined ? value : `${earlier}\n${value}`;
}

export function textFlag(flags: Flags, name: string): string | undefined {
  const value = flags[name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase())];
  return typeof value === "string" ? value : undefined;
}

export function settingsFrom(flags: Flags): Settings {
  return readSettings(SETTINGS, (name) => textFlag(flags, name), process.env);
}

/** The credentials in the environment and among the flags. */
export function secretsFrom(flags: Flags): string[] {
  return credentialsIn(process.env, (name) => textFlag(flags, name));
}
