import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { pathsOf } from "../model/change.ts";
import { matchGlobs } from "../text/globs.ts";
import { count, listOf } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { type AssertContext, type AssertResult, type Breach, fromRoot, type OwnChange } from "./assert-context.ts";

const PLACEHOLDER = /\{(path|dir|name|ext)\}/g;

function withoutMatch({ checkout }: AssertContext, { change, files }: OwnChange, globs: string[]): Breach[] {
  const matches = matchGlobs(globs, checkout.folder);
  // Deleting the changelog, or changing its mode, is not a way to update it.
  const isMet = change.files.some(
    ({ path, status, blob, oldBlob }) => status !== "deleted" && blob !== oldBlob && matches(path),
  );
  const trigger = files.find(({ status }) => status !== "deleted") ?? files[0];
  if (isMet || !trigger) return [];
  const others = files.length > 1 ? ` (with ${count(files.length - 1, "other file")})` : "";
  const message = `this file changed${others}, but ${listOf(globs, globs.length, "or")} did not`;
  return [{ file: trigger.path, message }];
}

function withoutCompanion(context: AssertContext, { change, files }: OwnChange, template: string): Breach[] {
  const { root, folder } = context.checkout;
  const fill = (values: Record<string, string>): string =>
    template.replace(PLACEHOLDER, (_, name: string) => values[name] ?? "");
  if (/[{}*]/.test(fill({})) || template.search(PLACEHOLDER) === -1) {
    throw new RunError(
      `--beside "${template}" does not name one companion for each file`,
      "Build it from {path}, {dir}, {name} and {ext}.",
    );
  }
  const isCompanion = matchGlobs([fill({ path: "**/*", dir: "**", name: "*", ext: ".*" })], folder);
  const touched = new Set(change.files.flatMap(pathsOf));
  const updated = new Set(change.files.filter(({ status }) => status !== "deleted").map(({ path }) => path));
  return files.flatMap(({ path, status }) => {
    if (isCompanion(path)) return [];
    const typed = posix.relative(folder, path);
    const { dir, name, ext } = posix.parse(typed);
    const companion = fromRoot(context, fill({ path: typed, dir: dir || ".", name, ext }));
    const isThere = existsSync(join(root, companion));
    const isMet = status === "deleted" ? touched.has(companion) || !isThere : updated.has(companion);
    const fault = `its companion ${posix.relative(folder, companion)} ${isThere ? "did not" : "does not exist"}`;
    return isMet ? [] : { file: path, message: `this file changed, but ${fault}` };
  });
}

export async function changed(
  context: AssertContext,
  globs: string[],
  { beside }: { beside?: string },
): Promise<AssertResult> {
  const hasTarget = globs.length > 0 ? globs.some((glob) => !glob.startsWith("!")) : beside;
  if (!hasTarget) throw new RunError("There is nothing to look for", "Name a glob, or a companion with --beside.");
  const own = await context.requiredChange();
  return {
    breaches: [
      ...(globs.length > 0 ? withoutMatch(context, own, globs) : []),
      ...(beside ? withoutCompanion(context, own, beside) : []),
    ],
    summary: `passes for ${count(own.files.length, "changed file")}`,
  };
}
