import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { keepNewest, readIfPresent } from "../system/disk.ts";
import { digestOf } from "../text/digest.ts";
import { messageOf, RunError } from "../text/run-error.ts";

/** Of each kind of entry, this many are kept: those written last. */
const MOST_ENTRIES = { verdict: 20, findings: 20, session: 200, pass: 500 };

type Kind = keyof typeof MOST_ENTRIES;

/** What the hook remembers of one work tree. Only the holder of its lock may write. */
export interface HookState {
  folder: string;
  read<Value>(kind: Kind, key: string): Value | undefined;
  write(kind: Kind, key: string, value: unknown): void;
  /** Writes a file for others to read, and returns its path. */
  publish(kind: Kind, key: string, text: string): string;
}

/** It takes in the version, so no release reads what another has kept. */
export function stateKeyOf(value: unknown): string {
  return digestOf(JSON.stringify([PACKAGE_VERSION, value])).slice(0, 32);
}

export function openHookState({ ownGitFolder }: Checkout): HookState {
  const folder = join(ownGitFolder, "auto-enforcer", "hook");
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new RunError(`Cannot keep the hook's state in ${folder}: ${messageOf(error)}`, "Make that folder writable.");
  }
  const pathOf = (kind: Kind, key: string): string => join(folder, `${kind}-${stateKeyOf(key)}`);
  // An entry starts with its own digest, so a damaged one is a miss, and a whole one needs no validation.
  const sealed = (key: string, json: string): string => `${stateKeyOf([key, json])}\n${json}`;

  function publish(kind: Kind, key: string, text: string): string {
    const path = pathOf(kind, key);
    const isNew = !existsSync(path);
    writeFileSync(`${path}.${process.pid}`, text);
    renameSync(`${path}.${process.pid}`, path);
    if (isNew) keepNewest(folder, MOST_ENTRIES[kind], (name) => name.startsWith(`${kind}-`));
    return path;
  }

  return {
    folder,
    publish,
    write: (kind, key, value) => void publish(kind, key, sealed(key, JSON.stringify(value))),
    read<Value>(kind: Kind, key: string): Value | undefined {
      const stored = String(readIfPresent(pathOf(kind, key)) ?? "");
      const json = stored.slice(stored.indexOf("\n") + 1);
      return stored === sealed(key, json) ? (JSON.parse(json) as Value) : undefined;
    },
  };
}
