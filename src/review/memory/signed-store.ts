import { createHmac } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent, writeWithFolders } from "../../system/disk.ts";
import { messageOf } from "../../text/run-error.ts";

const MOST_ENTRIES = 2000;
const MOST_BYTES = 20 * 1024 * 1024;
const ENTRY_NAME = /^[0-9a-f]{64}\.json(\.\d+)?$/;

/** Each key is a SHA-256 digest. */
export interface Store {
  read(key: string): unknown;
  write(key: string, entry: object): void;
  prune(): void;
}

/** Entries are signed with a secret, so that code which can write to the folder cannot plant a pass. */
export function openStore(folder: string | undefined, secret: string, warn: (message: string) => void): Store {
  const seal = (key: string, json: string): string =>
    `{"signature":"${createHmac("sha256", secret).update(key).update(json).digest("hex")}","entry":${json}}`;
  const sealLength = seal("", "").length - 1;
  let hasWarned = false;

  function withFolder<Value>(action: (at: string) => Value): Value | undefined {
    try {
      return folder === undefined ? undefined : action(folder);
    } catch (error) {
      if (!hasWarned) warn(`cache-dir could not be used, so some rules may be paid for again. ${messageOf(error)}`);
      hasWarned = true;
      return undefined;
    }
  }

  return {
    read: (key) =>
      withFolder((at): unknown => {
        const path = join(at, `${key}.json`);
        const stored = String(readIfPresent(path) ?? "");
        const json = stored.slice(sealLength, -1);
        if (stored !== seal(key, json)) return undefined;
        utimesSync(path, new Date(), new Date());
        return JSON.parse(json);
      }),
    write: (key, entry) =>
      withFolder((at) => {
        const path = join(at, `${key}.json`);
        writeWithFolders(`${path}.${process.pid}`, seal(key, JSON.stringify(entry)));
        renameSync(`${path}.${process.pid}`, path);
      }),
    prune: () =>
      withFolder((at) => {
        const names = existsSync(at) ? readdirSync(at).filter((name) => ENTRY_NAME.test(name)) : [];
        const entries = names.map((name) => ({ path: join(at, name), stats: statSync(join(at, name)) }));
        let bytes = 0;
        for (const [index, { path, stats }] of entries.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs).entries()) {
          bytes += stats.size;
          if (index >= MOST_ENTRIES || bytes > MOST_BYTES) rmSync(path, { force: true });
        }
      }),
  };
}
