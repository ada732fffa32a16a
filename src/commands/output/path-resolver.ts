import { readFileSync, realpathSync } from "node:fs";
import { isAbsolute, join, posix, resolve } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import { readInvocation } from "../../project/invocation.ts";
import { readShell } from "../../project/shell/calls.ts";
import { isUnknown } from "../../project/shell/words.ts";
import { runsInEveryPackage } from "../../project/tasks/package-scripts.ts";
import { valuesOfOption } from "../../project/tasks/task.ts";
import { isFile, isOutside, relativePath } from "../../system/disk.ts";
import { isGlob } from "../../text/globs.ts";
import { getOrInsert, groupBy } from "../../text/grouping.ts";
import type { OutputOrigin } from "./monorepo-runners.ts";

const MOST_REMEMBERED_PATHS = 20_000;
const MANIFESTS = ["package.json", "project.json", "pom.xml", "build.gradle", "build.gradle.kts"];
const NOT_THE_PROJECTS = /(^|\/)(node_modules|site-packages|\.git|vendor\/(bundle|phpunit))\//;

export interface OutputSource {
  root: string;
  cwd: string;
  /** The Tool's text. */
  command: string;
  /** The repository's files, from the root. Called only if a path needs a search, and then once. */
  listFiles(): Promise<{ path: string }[]>;
}

export interface PathResolver {
  /** Each way to write the repository's root. */
  roots: string[];
  /** Whether the path, from the working directory or from a folder that the command enters, is a project's file. */
  isFile(printed: string): boolean;
  /** The files, from the root, that a path may mean. More than one makes it ambiguous. */
  filesFor(printed: string, origin: OutputOrigin, importPath?: string): Promise<string[]>;
}

/** A made-up working directory, deep enough for any `cd ..`, since `readShell` cannot go above its root. */
const START = Array(32).fill("_").join("/");

/** Where a command's programs run, as far as its text tells. */
interface CommandFolders {
  origins: OutputOrigin[];
  /** It runs in each package, so a path from the working directory is no likelier than one from any of them. */
  isRecursive: boolean;
  /** Set if it runs only asserts. They print each path from their own folder, and may name a file that is missing. */
  exactFolders?: string[];
}

function foldersOf(command: string, cwd: string): CommandFolders {
  const all = readShell(command, { folder: START }).calls.filter(
    ({ words }) => !/^(cd|pushd|set)$/.test(words[0] ?? ""),
  );
  const calls = all.filter(({ folder }) => !isGlob(folder));
  const absolute = (folder: string): string => resolve(cwd, posix.relative(START, folder));
  const asserts = calls.filter(({ words }) => words[0] === "auto-enforcer" && words[1] === "assert");
  const isExact = all.length > 0 && asserts.length === all.length;
  const named = calls.flatMap(({ words, folder }) =>
    valuesOfOption(words, /^(-C|--(prefix|cwd|dir|directory|working-dir|project-dir))$/)
      .filter((word) => !isUnknown(word))
      .map((word) => resolve(absolute(folder), word)),
  );
  const entered = calls.some(({ folder }) => folder !== START) ? calls.map(({ folder }) => absolute(folder)) : [];
  const runners = calls.flatMap(({ words }) => [readInvocation(words).runner ?? words]);
  const packages = runners
    .filter(([program = ""]) => /^(p?npm|yarn|bun)$/.test(program))
    .flatMap((words) => valuesOfOption(words, /^(-w|-F|--filter|--workspace|workspace)$/))
    .flatMap((name) => [{ name }, { folder: name }]);
  const folders = [...new Set([...entered.filter((folder) => folder === cwd), ...named, ...entered])];
  return {
    origins: [...folders.map((folder) => ({ folder })), ...packages],
    isRecursive: runners.some(runsInEveryPackage),
    exactFolders: isExact ? asserts.map(({ folder }) => absolute(folder)) : undefined,
  };
}

/** A path may be printed as a URL, or with Windows' separators. */
function spellingsOf(printed: string): string[] {
  const path = printed.replace(/^file:(?:\/\/)?/, "").replace(/^\/(?=[A-Za-z]:)/, "");
  return [...new Set([path, decodePercents(path), path.replaceAll("\\", "/")])];
}

/** How many of a file's folders, from the innermost, end an import path. A match of all of them wins a tie. */
function closeness(file: string, importPath: string): number {
  const folders = file.split("/").slice(0, -1).reverse();
  const parts = importPath.split("/").reverse();
  const differs = folders.findIndex((folder, index) => folder !== parts[index]);
  return differs === -1 ? folders.length + 0.5 : differs;
}

function nearest(files: string[], importPath: string): string[] {
  const best = files.reduce((most, file) => Math.max(most, closeness(file, importPath)), 0);
  return files.filter((file) => closeness(file, importPath) === best);
}

function indexByName(files: { path: string }[]): Map<string, string[]> {
  const own = files.map(({ path }) => path).filter((path) => !NOT_THE_PROJECTS.test(path));
  return groupBy(own, (path) => [posix.basename(path)]);
}

/** The folders of the packages, by the name in the manifest, or else by the folder's own. */
function indexPackages(root: string, byName: Map<string, string[]>): Map<string, string[]> {
  const folders = (manifests: string[]): string[] => manifests.map((path) => join(root, posix.dirname(path)));
  const declaredName = (manifest: string): string[] => {
    const path = join(root, manifest);
    const text = manifest.endsWith(".json") && isFile(path) ? readFileSync(path, "utf8") : "";
    const name = /"name"\s*:\s*"([^"]+)"/.exec(text)?.[1];
    return name ? [name] : [];
  };
  const manifests = MANIFESTS.flatMap((name) => byName.get(name) ?? []);
  const byFolderName = groupBy(manifests, (path) => [posix.basename(posix.dirname(path))]);
  const byDeclaredName = groupBy(manifests, declaredName);
  return new Map([...byFolderName, ...byDeclaredName].map(([name, alike]) => [name, folders(alike)]));
}

/** A path is tried from its package, the command's folders, the working directory and the root, and then as a suffix. */
export function createPathResolver({ root, cwd, command, listFiles }: OutputSource): PathResolver {
  const realRoot = realpathSync.native(root);
  const { origins, isRecursive, exactFolders } = foldersOf(command, cwd);
  const known = new Map<string, boolean>();
  const resolved = new Map<string, Promise<string[]>>();
  let byName: Promise<Map<string, string[]>> | undefined;
  let packages: Map<string, string[]> | undefined;

  const filesByName = (): Promise<Map<string, string[]>> => (byName ??= listFiles().then(indexByName));

  function filesFrom(folders: string[], spellings: string[]): string[] {
    const onDisk = folders.flatMap((folder) => spellings.map((path) => resolve(folder, path))).filter(isFile);
    const files = onDisk.map((path) => relativePath(realRoot, realpathSync.native(path)));
    return [...new Set(files)].filter((file) => !isOutside(file) && !NOT_THE_PROJECTS.test(file));
  }

  async function foldersOfOrigin({ name, folder = "" }: OutputOrigin): Promise<string[]> {
    if (!name || isAbsolute(folder)) return folder ? [resolve(cwd, folder)] : [];
    packages ??= indexPackages(root, await filesByName());
    return (packages.get(name) ?? (folder ? [cwd] : [])).map((base) => resolve(base, folder));
  }

  async function filesEndingIn(path: string): Promise<string[]> {
    const suffix = `/${posix.normalize(path).replace(/^(?:\.\.\/)+/, "")}`;
    return ((await filesByName()).get(posix.basename(suffix)) ?? []).filter((file) => `/${file}`.endsWith(suffix));
  }

  async function filesExactlyAt(folders: string[], path: string, spellings: string[]): Promise<string[]> {
    const onDisk = filesFrom(folders, spellings);
    if (onDisk.length > 0) return onDisk;
    // A sparse checkout leaves files of the repository off the disk.
    const named = folders.map((folder) => relativePath(root, resolve(folder, path)));
    return (await filesEndingIn(path)).filter((file) => named.includes(file));
  }

  async function filesFor(printed: string, origin: OutputOrigin, importPath?: string): Promise<string[]> {
    const spellings = spellingsOf(printed);
    const path = spellings.at(-1) ?? printed;
    if (isAbsolute(path)) return filesFrom([root], spellings);
    if (importPath) return nearest(await filesEndingIn(path), importPath);
    if (exactFolders) return filesExactlyAt(exactFolders, path, spellings);
    const own = await foldersOfOrigin(origin);
    const entered = (await Promise.all(origins.map(foldersOfOrigin))).flat();
    const outer = isRecursive && own.length === 0 ? [] : [[cwd], [root]];
    for (const folders of [own, entered, ...outer]) {
      const files = filesFrom(folders, spellings);
      if (files.length > 0) return files;
    }
    const matches = await filesEndingIn(path);
    const prefixes = (own.length > 0 ? own : [...entered, cwd]).map((folder) => `${relativePath(root, folder)}/`);
    const below = matches.filter((file) => prefixes.some((prefix) => file.startsWith(prefix)));
    return below.length > 0 ? below : matches;
  }

  return {
    roots: [...new Set([realRoot, root])],
    filesFor(printed, origin, importPath) {
      // Most findings share their path with many others.
      const key = [printed, origin.name, origin.folder, importPath].join("\n");
      return getOrInsert(resolved, key, () => filesFor(printed, origin, importPath));
    },
    isFile(printed) {
      if (known.size >= MOST_REMEMBERED_PATHS) known.clear();
      if (!known.has(printed)) {
        const folders = [cwd, root, ...origins.flatMap(({ folder }) => (folder ? resolve(cwd, folder) : []))];
        known.set(printed, filesFrom([...new Set(folders)], [printed]).length > 0);
      }
      return known.get(printed) === true;
    },
  };
}
