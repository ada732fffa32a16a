import { readFiles } from "../change/git/git-objects.ts";
import { decodeText, encodingOf } from "../text/decode.ts";
import { count, figure, listOf } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { type AssertContext, type AssertResult, readBytes, requiredFiles } from "./assert-context.ts";

const MEASURES = {
  line: (text: string): number => text.split("\n").length - (text === "" || text.endsWith("\n") ? 1 : 0),
  token: (text: string): number => Math.ceil([...text].length / 4),
};

type Unit = keyof typeof MEASURES;

function textOf(bytes: Buffer, name: string): string {
  // A binary has a size too, and must not stop the other files from being measured.
  return bytes.includes(0) && !encodingOf(bytes).startsWith("utf-16")
    ? bytes.toString("latin1")
    : decodeText(bytes, name);
}

/** A file that is named is always measured. A wildcard, when there is a change, takes in only the files that it changes. */
export async function size(
  context: AssertContext,
  globs: string[],
  { maxLines, maxTokens }: { maxLines?: string; maxTokens?: string },
): Promise<AssertResult> {
  const typedBudgets = { line: maxLines, token: maxTokens };
  const budgets = (Object.keys(MEASURES) as Unit[]).flatMap((unit) => {
    const typed = typedBudgets[unit];
    if (typed !== undefined && !/^\d+$/.test(typed))
      throw new RunError(`--max-${unit}s cannot be "${typed}"`, "Use a whole number.");
    return typed === undefined ? [] : [{ unit, most: Number(typed) }];
  });
  if (budgets.length === 0) throw new RunError("There is no budget", "Give --max-lines or --max-tokens.");

  const [matches, own] = await Promise.all([requiredFiles(context, globs), context.givenChange()]);
  const oldPaths = new Map(own?.files.map(({ path, oldPath }) => [path, oldPath]));
  const toMeasure = ({ glob, files }: (typeof matches)[number]): string[] => {
    const isWildcard = glob.includes("*") || (files.length > 1 && !glob.includes("{"));
    return own && isWildcard ? files.filter((file) => oldPaths.has(file)) : files;
  };
  const files = [...new Set(matches.flatMap(toMeasure))];
  const pathsAtBase = files.map((file) => oldPaths.get(file) ?? file);
  const before = own ? await readFiles(context.checkout, own.change.base, pathsAtBase) : [];
  const contents = await readBytes(context, files);
  const measurements = files.flatMap((file, index) => {
    const text = textOf(contents[index] ?? Buffer.of(), file);
    const old = before[index];
    return budgets.map(({ unit, most }) => {
      const now = MEASURES[unit](text);
      const was = old && `was ${figure(MEASURES[unit](textOf(old, file)))}`;
      const history = own ? ` (${was ?? "a new file"})` : "";
      return { file, isOver: now > most, size: `${count(now, unit)}${history}`, budget: figure(most) };
    });
  });
  const sizes = measurements.map((each) => `${each.file} has ${each.size}`);
  return {
    breaches: measurements
      .filter(({ isOver }) => isOver)
      .map((each) => ({ file: each.file, message: `${each.size}, over the budget of ${each.budget}` })),
    summary: `${count(files.length, "file")} within budget${sizes.length > 0 ? `: ${listOf(sizes, 6)}` : ""}`,
  };
}
