import * as z from "zod";
import { hunksBetween } from "../../change/diff/decoded-diff.ts";
import type { Repository } from "../../change/git/git.ts";
import { readObjects } from "../../change/git/git-objects.ts";
import type { ChangedFile, DiffLine, Patch } from "../../model/change.ts";
import { LIMITS } from "../../model/limits.ts";
import { count } from "../../text/phrases.ts";
import { objectIn } from "../../text/structured-data.ts";

const EMBEDDED_PICTURE = /(data:image\/[\w.+-]+;base64,)[A-Za-z0-9+/=]{100,}/g;

const notebookSchema = z.object({
  cells: z.array(
    z.object({
      cell_type: z.string(),
      source: z.union([z.string(), z.array(z.string())]),
      outputs: z.array(z.unknown()).default([]),
    }),
  ),
});

/** `number` is a line of the notebook's file, so that a finding links to the right place. */
type CellLine = Omit<DiffLine, "mark">;

export function isNotebook(path: string): boolean {
  return /\.ipynb$/i.test(path);
}

/** Makes a function that finds each next piece of the file, and gives its line. One that is not there moves nothing. */
function lineFinder(json: string): (piece: string) => number {
  let [at, line] = [0, 1];
  return (piece) => {
    const found = json.indexOf(piece, at);
    if (found === -1) return line;
    for (; at < found + piece.length; at++) if (json[at] === "\n") line++;
    return line;
  };
}

/** The cells' source, each under a heading. Undefined if this is no notebook. */
export function sourceLines(json: string): CellLine[] | undefined {
  const lineOf = lineFinder(json);
  const notebook = notebookSchema.safeParse(objectIn(json)).data;
  return notebook?.cells.flatMap(({ cell_type, source, outputs }) => {
    const number = lineOf('"source"');
    const lines = [source].flat().flatMap((piece) => {
      const place = lineOf(JSON.stringify(piece));
      const texts = piece.replace(EMBEDDED_PICTURE, "$1[picture not shown]").replace(/\r?\n$/, "");
      return texts.split(/\r?\n/).map((text) => ({ number: place, text }));
    });
    const note = outputs.length > 0 ? `, with ${count(outputs.length, "output")} not shown` : "";
    return [{ number, text: `# %% ${JSON.stringify(cell_type)} cell${note}` }, ...lines];
  });
}

/** The diff of two notebooks' source. A side that does not exist is undefined, and so is the result for bad JSON. */
export async function notebookHunks(
  before: string | undefined,
  after: string | undefined,
  context: number,
): Promise<DiffLine[][] | undefined> {
  const [oldLines, newLines] = [before, after].map((json) => (json === undefined ? [] : sourceLines(json)));
  if (!oldLines || !newLines) return undefined;
  const textOf = (lines: CellLine[]): string => lines.map(({ text }) => `${text}\n`).join("");
  const inFile = ({ mark, number }: DiffLine): DiffLine => ({
    mark,
    ...((mark === "-" ? oldLines : newLines)[number - 1] as CellLine),
  });
  return (await hunksBetween(textOf(oldLines), textOf(newLines), context)).map((hunk) => hunk.map(inFile));
}

/** Patches for the Jupyter notebooks among the files. One that cannot be read as a notebook is left for git's diff. */
export async function readNotebookPatches(
  repository: Repository,
  files: ChangedFile[],
  context: number,
): Promise<Patch[]> {
  const notebooks = files.filter(({ path }) => isNotebook(path));
  const blobs = notebooks.flatMap(({ oldBlob, blob }) => [oldBlob, blob]);
  const contents = await readObjects(repository, blobs, LIMITS.diffBytes);
  const patches = notebooks.map(async (file, index) => {
    const before = file.status === "added" ? undefined : String(contents[2 * index]);
    const after = file.status === "deleted" ? undefined : String(contents[2 * index + 1]);
    const hunks = await notebookHunks(before, after, context);
    return hunks ? { file, isBinary: false, hunks } : [];
  });
  return (await Promise.all(patches)).flat();
}
