import { count } from "../text/phrases.ts";
import { type AssertContext, type AssertResult, filesMatching, fromRoot } from "./assert-context.ts";

export async function exists(context: AssertContext, globs: string[]): Promise<AssertResult> {
  const matches = await filesMatching(context, globs);
  const missing = matches.filter(({ files }) => files.length === 0).map(({ glob }) => fromRoot(context, glob));
  return {
    breaches: missing
      .filter((file) => !context.isWaived(file))
      .map((file) => ({ file, message: "no such file exists" })),
    summary: `${count(matches.length, "glob")} matched`,
  };
}
