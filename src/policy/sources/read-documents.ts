import { isLfsPointer } from "../../change/diff/lfs.ts";
import type { FileTree } from "../../model/file-tree.ts";
import { LIMITS, mebibytes } from "../../model/limits.ts";
import type { Problem } from "../../model/report.ts";
import type { InstructionFile } from "../../model/sources.ts";
import { cached, realPath } from "../../project/files.ts";
import { decodeText, encodingWarnings } from "../../text/decode.ts";
import { isCredentialFile } from "../../text/redact.ts";
import { RunError } from "../../text/run-error.ts";

/** A tree that may mix the head's files with the base's, and then says where each comes from. */
export interface SourceTree extends FileTree {
  originOf?(path: string): Pick<InstructionFile, "commit" | "isNew">;
}

/** `path` is the name that was asked for, and `file` is where it leads. It has either content or a fault. */
export interface Document<Content> {
  path: string;
  file: string;
  content?: Content;
  fault?: string;
  warnings: Problem[];
}

export function filesOf(source: FileTree): Promise<Set<string>> {
  return cached(source, "files", async () => new Set(await source.list()));
}

/** Reads a file that will go to the model. A RunError, also one from `parse`, is the document's fault. */
export async function readDocument<Content>(
  path: string,
  source: FileTree,
  parse: (text: string, path: string) => Content,
): Promise<Document<Content>> {
  const file = realPath(path, source);
  const [bytes] = file && (await filesOf(source)).has(file) ? await source.read([file]) : [];
  try {
    const inItsPlace = "Commit the text in its place.";
    if (file === undefined) throw new RunError(`${path} is a link that leads to no file of the repository`, inItsPlace);
    if ([path, file].some(isCredentialFile))
      throw new RunError(`${path} is a credential file or a link to one, and is not read`, "Name another file.");
    if (!bytes) throw new RunError(`${path} cannot be read`, "If it is a link, commit the file that it leads to.");
    if (isLfsPointer(bytes)) throw new RunError(`${path} is in Git LFS`, inItsPlace);
    if (bytes.length > LIMITS.harnessBytes)
      throw new RunError(`${path} is past the limit of ${mebibytes(LIMITS.harnessBytes)}`, "Split it.");
    return { path, file, content: parse(decodeText(bytes, path), path), warnings: encodingWarnings(bytes, file) };
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
    return { path, file: path, fault: error.message, warnings: [] };
  }
}
