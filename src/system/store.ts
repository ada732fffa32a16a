import { createHmac } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { digestOf } from "../text/digest.ts";
import { readIfPresent, writeWithFolders } from "./disk.ts";

const MOST_BYTES = 20 * 1024 * 1024;

/** Values on disk, each under a key that JSON can hold. No release reads what another has stored. */
export interface Store<Value> {
  read(key: unknown): Value | undefined;
  write(key: unknown, value: Value): void;
}

interface StoreOptions {
  /** With none, nothing is stored. */
  folder: string | undefined;
  /** Begins each file's name, so that several stores can share a folder. */
  name?: string;
  /** Past this number, or 20 MB, the entries that were used longest ago are removed. */
  mostEntries: number;
  /** Entries are signed, so a damaged one is a miss. With a secret, so is one that other code has planted. */
  secret?: string;
  /** Is told of the first error of the disk. Without it, errors are thrown. */
  onError?(error: unknown): void;
}

function fileName(name: string | undefined, id: string): string {
  return name ? `${name}-${id}` : id;
}

/** Removes all but the newest of the files whose names begin with `name`. The very newest stays, whatever its size. */
export function prune(folder: string, name: string | undefined, mostEntries: number): void {
  const isEntry = new RegExp(`^${fileName(name, "[0-9a-f]{64}")}(\\.json(\\.\\d+)?)?$`);
  const paths = readdirSync(folder).flatMap((file) => (isEntry.test(file) ? join(folder, file) : []));
  const entries = paths.flatMap((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? { path, size: stats.size, usedAt: stats.mtimeMs } : [];
  });
  let bytes = 0;
  for (const [index, { path, size }] of entries.sort((a, b) => b.usedAt - a.usedAt).entries()) {
    bytes += size;
    if (index >= mostEntries || (index > 0 && bytes > MOST_BYTES)) rmSync(path, { force: true });
  }
}

export function openStore<Value>({ folder, name, mostEntries, secret = "", onError }: StoreOptions): Store<Value> {
  const signed = (id: string, json: string): string =>
    `{"signature":"${createHmac("sha256", secret).update(id).update(json).digest("hex")}","entry":${json}}`;
  const entryStart = signed("", "").length - 1;
  let hasFailed = false;

  function withEntry<Result>(
    key: unknown,
    action: (path: string, id: string, within: string) => Result,
  ): Result | undefined {
    if (folder === undefined) return undefined;
    const id = digestOf(JSON.stringify([PACKAGE_VERSION, name, key]));
    try {
      return action(join(folder, `${fileName(name, id)}.json`), id, folder);
    } catch (error) {
      if (!onError) throw error;
      if (!hasFailed) onError(error);
      hasFailed = true;
      return undefined;
    }
  }

  return {
    read: (key) =>
      withEntry(key, (path, id) => {
        const stored = String(readIfPresent(path) ?? "");
        const json = stored.slice(entryStart, -1);
        if (stored !== signed(id, json)) return undefined;
        utimesSync(path, new Date(), new Date());
        return JSON.parse(json) as Value;
      }),
    write: (key, value) =>
      withEntry(key, (path, id, within) => {
        const isNew = !existsSync(path);
        writeWithFolders(`${path}.${process.pid}`, signed(id, JSON.stringify(value)));
        renameSync(`${path}.${process.pid}`, path);
        if (isNew) prune(within, name, mostEntries);
      }),
  };
}
