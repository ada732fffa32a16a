import * as z from "zod";
import { readStructured } from "../../text/read-structured.ts";

/** PHP writes an empty table as `[]`. */
const table = z.union([z.record(z.string(), z.unknown()), z.tuple([]).transform(() => ({}))]).default({});
const schema = z.object({ scripts: table, "require-dev": table });

/** Each script as lines of shell, in which `@other` has become the call that it stands for. */
export function readComposerJson(text: string, file: string): { scripts: Record<string, string>; tools: string[] } {
  const manifest = readStructured(file, () => JSON.parse(text), schema);
  const asShell = (line: unknown): string =>
    String(line)
      .replace(/^@(php|composer|putenv) /, "$1 ")
      .replace(/^@/, "composer ");
  const scripts = Object.entries(manifest.scripts).map(([name, lines]) => [
    name,
    [lines].flat().map(asShell).join("\n"),
  ]);
  return { scripts: Object.fromEntries(scripts), tools: Object.keys(manifest["require-dev"]) };
}
