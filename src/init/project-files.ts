import { posix } from "node:path";
import { RunError } from "../text/run-error.ts";

/** A folder of the project, as `init` sees it. Paths start at that folder. */
export interface ProjectFiles {
  /** From the repository's root, which is "". */
  folder: string;
  files: string[];
  has(path: string): boolean;
  /** "" for a file that is not there. */
  text(path: string): string;
  isExecutable(path: string): boolean;
  /** What an error calls the file. */
  nameOf(path: string): string;
  /** Another folder, named from the repository's root. */
  at(folder: string): ProjectFiles;
  /** Reads what `init` can do without. A fault is kept in `faults`, to be shown. */
  attempt<Value>(read: () => Value): Value | undefined;
  faults: Set<string>;
  /** Works a value out once for this folder. A matrix asks the same of a monorepo many times over. */
  remember<Value>(key: string, compute: () => Value): Value;
}

/** Paths are from the repository's root. */
export interface Disk {
  paths: string[];
  text(path: string): string;
  isExecutable(path: string): boolean;
}

/** Folders whose manifests are samples or other people's code. */
export const NOT_THE_PRODUCT =
  /(^|\/)(\.[^/]+|_*(tests?|fixtures?)_*|testdata|examples?|samples?|templates?(-[^/]*)?|docs?|vendor|third.party|node_modules)\//i;

export function joinFolders(...parts: string[]): string {
  return posix.join(".", ...parts).replace(/^\.\/?$|\/$/, "");
}

export function isWithin(folder: string, outer: string): boolean {
  return outer === "" || `${folder}/`.startsWith(`${outer}/`);
}

export function openProjectFiles(disk: Disk): ProjectFiles {
  const known = new Set(disk.paths);
  const faults = new Set<string>();
  const views = new Map<string, ProjectFiles>();

  function attempt<Value>(read: () => Value): Value | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      faults.add(error.message);
      return undefined;
    }
  }

  function at(folder: string): ProjectFiles {
    const opened = views.get(folder);
    if (opened) return opened;
    const prefix = folder && `${folder}/`;
    const nameOf = (path: string): string => posix.join(folder, path);
    const has = (path: string): boolean => known.has(nameOf(path));
    const memory = new Map<string, unknown>();
    const remember = <Value>(key: string, compute: () => Value): Value => {
      if (!memory.has(key)) memory.set(key, compute());
      return memory.get(key) as Value;
    };
    const list = (): string[] =>
      disk.paths.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
    const view: ProjectFiles = {
      folder,
      get files() {
        return remember("files", list);
      },
      has,
      text: (path) => (has(path) ? disk.text(nameOf(path)) : ""),
      isExecutable: (path) => disk.isExecutable(nameOf(path)),
      nameOf,
      at,
      attempt,
      faults,
      remember,
    };
    views.set(folder, view);
    return view;
  }

  return at("");
}
