import { emptyTree } from "../change/checkout.ts";
import { listTree, readChange } from "../change/diff/changed-files.ts";
import { commitTree, overlaidTree } from "../change/git/snapshot.ts";
import { copyCommit, type PastCommit } from "../change/history/past-commits.ts";
import { absenceOf, type Change, type ChangedFile, type FileVersion, type TreeFile } from "../model/change.ts";
import { swapsOf } from "../policy/checkers/checker-swaps.ts";
import { readBlobs } from "../policy/sides.ts";
import { RunError } from "../text/run-error.ts";
import { filesNamedBy, type TodaysRules } from "./todays-rules.ts";

// Today's rules are laid over a commit and over its parent alike, so they are no part of the change between the two.

/** One end of an old change. */
interface Revision {
  /** The paths of its own versions of the rules' files. */
  ruleFiles: Set<string>;
  overlay: FileVersion[];
  hasWorkingDirectory: boolean;
}

/** A commit's parent is the next commit to be replayed, so two answers are all that is worth keeping. */
function cachingLastTwo<Input extends unknown[], Value>(work: (...input: Input) => Value): (...input: Input) => Value {
  let cached: { key: string; value: Value }[] = [];
  return (...input) => {
    const key = JSON.stringify(input);
    const entry = cached.find((each) => each.key === key) ?? { key, value: work(...input) };
    cached = [entry, ...cached.filter((each) => each !== entry)].slice(0, 2);
    return entry.value;
  };
}

function differences(old: TreeFile[], current: TreeFile[]): ChangedFile[] {
  const byPath = (files: TreeFile[]): Map<string, TreeFile> => new Map(files.map((file) => [file.path, file]));
  const [before, after] = [byPath(old), byPath(current)];
  return [...byPath([...old, ...current]).values()].flatMap((file): ChangedFile[] => {
    const absent = { ...file, ...absenceOf(file) };
    const [was, is] = [before.get(file.path) ?? absent, after.get(file.path) ?? absent];
    if (was.blob === is.blob && was.mode === is.mode) return [];
    let status: ChangedFile["status"] = "modified";
    if (was === absent) status = "added";
    if (is === absent) status = "deleted";
    return [{ ...is, status, oldPath: was.path, oldMode: was.mode, oldBlob: was.blob }];
  });
}

/** Makes the function that gives a commit's change as it would be under today's rules. Throws a RunError if it cannot. */
export function createChangeReader(rules: TodaysRules): (commit: PastCommit) => Promise<Change> {
  const { checkout, constraints, parts } = rules;
  const ruleFilesIn = (tree: TreeFile[]): TreeFile[] =>
    tree.filter(({ path }) => parts.some(({ matches }) => matches(path)));
  const todays = ruleFilesIn(rules.tree);
  const setups = new Set(constraints.flatMap(({ setup }) => setup ?? []));
  const setupFiles = [...setups].flatMap((setup) => filesNamedBy(setup, checkout.folder, rules.tree));
  const overlayFor = cachingLastTwo(async (differing: ChangedFile[]) => {
    const swaps = await swapsOf(parts, differing, (blobs) => readBlobs(checkout, blobs));
    return swaps.map(({ headOnBase }) => headOnBase);
  });
  const readRevision = cachingLastTwo(async (revision: string): Promise<Revision> => {
    const tree = await listTree(checkout, revision);
    const own = ruleFilesIn(tree);
    // An old commit is given the files that a Setup names only if it lacks them.
    const lacking = setupFiles
      .filter((file) => !tree.some(({ path }) => path === file.path))
      .map(({ path, mode, blob }) => ({ path, mode, blob }));
    return {
      ruleFiles: new Set(own.map(({ path }) => path)),
      overlay: [...lacking, ...(await overlayFor(differences(own, todays)))],
      hasWorkingDirectory: !checkout.folder || tree.some(({ path }) => path.startsWith(`${checkout.folder}/`)),
    };
  });
  const treeOf = cachingLastTwo((revision: string, overlay: FileVersion[]) =>
    overlaidTree(checkout, revision, overlay),
  );

  /** If a commit adds a manifest, the base is not given today's entries of it, so that the file still counts as added. */
  function overlayOfBase(base: Revision, head: Revision): FileVersion[] {
    const isManifest = (path: string): boolean => parts.every(({ matches, entries }) => entries || !matches(path));
    const isAdded = (path: string): boolean => head.ruleFiles.has(path) && !base.ruleFiles.has(path);
    return base.overlay.filter(({ path }) => !(isAdded(path) && isManifest(path)));
  }

  return async ({ id, parent }) => {
    const head = await readRevision(id);
    if (!head.hasWorkingDirectory) throw new RunError(`The folder ${checkout.folder} did not exist at this commit`, "");
    const before = parent ?? (await emptyTree(checkout));
    const base = await readRevision(before);
    if (parent && head.overlay.length + base.overlay.length === 0) return readChange(checkout, parent, id);

    const headTree = await treeOf(id, head.overlay);
    const baseTree = await treeOf(before, overlayOfBase(base, head));
    const baseCommit = await commitTree(checkout, baseTree, parent ? [parent] : [], "Today's rules");
    return readChange(checkout, baseCommit, await copyCommit(checkout, id, headTree, baseCommit));
  };
}
