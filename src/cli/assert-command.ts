import { appendFileSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import type { Assert, AssertContext, OwnChange } from "../asserts/assert-context.ts";
import { type Checkout, openCheckout, realFolder } from "../change/checkout.ts";
import { readChange } from "../change/diff/changed-files.ts";
import { localSubject } from "../change/local-subject.ts";
import { RUN_VARIABLES } from "../commands/environment/command-environment.ts";
import { asAdded } from "../model/change.ts";
import { asPage } from "../report/text-report.ts";
import { relativePath } from "../system/disk.ts";
import { matchGlobs } from "../text/globs.ts";
import { RunError } from "../text/run-error.ts";
import { oneLine } from "../text/sanitize.ts";

export interface SharedOptions {
  base?: string;
  message?: string;
}

function runVariable(name: keyof typeof RUN_VARIABLES): string | undefined {
  return process.env[RUN_VARIABLES[name]] || undefined;
}

/** The change of the run that started this command, narrowed to the files that it listed for the constraint. */
async function changeOfRun(checkout: Checkout, runFolder: string): Promise<OwnChange | undefined> {
  const [base, head] = [runVariable("base"), runVariable("head")];
  if (!base || !head) return undefined;
  const change = await readChange(checkout, base, head);
  const pathsIn = (list: string | undefined): Set<string> =>
    new Set((list ? readFileSync(list, "utf8").split("\0") : []).map((path) => posix.join(runFolder, path)));
  const changed = pathsIn(runVariable("changedFiles"));
  const deleted = pathsIn(runVariable("deletedFiles"));
  const files = change.files.flatMap((file) => {
    const isMovedIn = file.status === "renamed" && !deleted.has(file.oldPath);
    if (file.status !== "deleted" && changed.has(file.path)) return [isMovedIn ? asAdded(file) : file];
    // A file that was moved out of the constraint's Paths is, to the constraint, deleted.
    return deleted.has(file.oldPath) ? [{ ...file, path: file.oldPath, status: "deleted" as const }] : [];
  });
  return { change, files };
}

async function changeAgainst(checkout: Checkout, base: string | undefined): Promise<OwnChange | undefined> {
  const { change } = await localSubject(checkout, { base });
  const isBelow = matchGlobs([], checkout.folder);
  return change && { change, files: change.files.filter(({ path }) => isBelow(path)) };
}

async function openContext(base: string | undefined): Promise<AssertContext> {
  const checkout = await openCheckout(".", { env: process.env });
  const isInRun = runVariable("changedFiles") !== undefined && base === undefined;
  // The command may have changed folder, and the run's lists start where the run did.
  const runFolder = relativePath(checkout.root, realFolder(runVariable("directory") ?? "."));
  const waivers = (JSON.parse(runVariable("waivedPaths") ?? "[]") as string[][]).map((globs) =>
    matchGlobs(globs, runFolder),
  );
  const anyChange = (): Promise<OwnChange | undefined> =>
    isInRun ? changeOfRun(checkout, runFolder) : changeAgainst(checkout, base);
  return {
    checkout,
    isWaived: (path) => waivers.some((isCovered) => isCovered(path)),
    givenChange: async () => (isInRun || base ? anyChange() : undefined),
    async requiredChange() {
      const own = await anyChange();
      if (own) return own;
      const error = new RunError(
        "This assert needs a change, and this run has none",
        "Run it on a pull request, or pass --base.",
      );
      const uncheckedFile = runVariable("uncheckedFile");
      if (uncheckedFile) appendFileSync(uncheckedFile, `${error.message}\n`);
      throw error;
    },
  };
}

export async function runAssert<Options>(
  assert: Assert<Options>,
  operands: string[],
  options: Options & SharedOptions,
): Promise<number> {
  const { base, message: advice } = options;
  const context = await openContext(base);
  const { breaches, summary, note } = await assert(context, operands, options);
  const lines = breaches.map(({ file, line = 1, message }) => {
    const path = posix.relative(context.checkout.folder, file).replace(/\p{Cc}/gu, "?");
    return `${path}:${line}: ${oneLine(advice ? `${message}. ${advice}` : message)}`;
  });
  const notesFile = runVariable("notesFile");
  if (note && notesFile) appendFileSync(notesFile, `${oneLine(note)}\n`);
  process.stdout.write(asPage([lines.join("\n") || `ok: ${oneLine(summary)}`, note && oneLine(note)]));
  return breaches.length > 0 ? 1 : 0;
}
