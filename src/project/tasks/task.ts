import type { FileTree } from "../../model/file-tree.ts";
import { escapeRegExp } from "../../text/escape-regexp.ts";
import type { CheckerPart } from "../checker.ts";
import { asGlob, pathOf } from "../shell/words.ts";

/** A package script, a make target or the like. */
export interface Task {
  name: string;
  /** Each step is shell text and has a shell of its own. The first to fail ends the task. */
  steps: string[];
  folder: string;
  /** Where it is written. */
  definitions: CheckerPart[];
  /** A recipe of just that has a parameter with no default. */
  needsArguments?: boolean;
}

export interface TaskRunner {
  /** The words that start a task, before its name. For package.json they are npm's. */
  command: string[];
  isCalledBy(words: string[]): boolean;
  /** The tasks that a call starts, or undefined if one of them cannot be found. */
  find(words: string[], folder: string, tree: FileTree): Promise<Task[] | undefined>;
  namesIn(folder: string, tree: FileTree): Promise<string[]>;
}

/** Those of the names that a word stands for. It may have stars, or parts that are not known. */
export function namesMatching(word: string, names: string[]): string[] {
  const pieces = asGlob(word).split(/\*+/);
  if (pieces.every((piece) => piece === "")) return [];
  const pattern = new RegExp(`^${pieces.map(escapeRegExp).join(".*")}$`);
  return names.filter((name) => pattern.test(name));
}

/** Each value of an option, whether it follows a space or an equals sign. */
export function valuesOfOption(words: string[], option: RegExp): string[] {
  const parts = words.flatMap((word) => (word.startsWith("--") ? word.split("=") : word));
  return parts.filter((_, index) => option.test(parts[index - 1] ?? ""));
}

/** The folder that a call works in, given its option for that. */
export function folderOf(words: string[], option: RegExp, from: string): string {
  return pathOf(valuesOfOption(words, option)[0] ?? ".", from) ?? "**";
}

/** The words of a call that are neither its program, nor an option, nor the value of one, nor an assignment. */
export function operandsOf([, ...words]: string[], takesValue: RegExp): string[] {
  const own = words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
  return own.filter((word, index) => !/^-|=|^\d+$/.test(word) && !takesValue.test(own[index - 1] ?? ""));
}
