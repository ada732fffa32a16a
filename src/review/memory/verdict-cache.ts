import { createHmac } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { readIfPresent, writeWithFolders } from "../../system/disk.ts";
import { messageOf } from "../../text/run-error.ts";
import { ANSWER_FORMAT, answerSchema } from "../answer-format.ts";
import { TOOL_DEFINITIONS } from "../model-tools.ts";
import { digestOf, type Prompt, SYSTEM_PROMPT } from "../prompt.ts";

const MOST_ENTRIES = 2000;
const MOST_BYTES = 20 * 1024 * 1024;
const ENTRY_NAME = /^[0-9a-f]{64}\.json(\.\d+)?$/;
const FIXED_PART = digestOf(JSON.stringify([SYSTEM_PROMPT, TOOL_DEFINITIONS, ANSWER_FORMAT]));

const entrySchema = z.object({
  /** What the model asked for, with a digest of what it got. The entry holds while each gets the same again. */
  calls: z.array(z.object({ name: z.string(), input: z.unknown(), digest: z.string() })),
  answer: z.union([answerSchema, z.literal("too-long")]),
});

export type Entry = z.infer<typeof entrySchema>;

export interface VerdictCache {
  read(prompt: Prompt): Entry | undefined;
  write(prompt: Prompt, entry: Entry): void;
}

export interface CacheFolder {
  /** The verdicts of one model at one effort. */
  of(model: string): VerdictCache;
  prune(): void;
}

/** Entries are signed with a secret, so that code which can write to the folder cannot plant a pass. */
export function openCache(folder: string | undefined, secret: string, warn: (message: string) => void): CacheFolder {
  const keyOf = (model: string, { shared, own }: Prompt): string =>
    digestOf(JSON.stringify([model, FIXED_PART, shared.map(({ digest }) => digest), own]));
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

  const of = (model: string): VerdictCache => ({
    read: (prompt) =>
      withFolder((at) => {
        const key = keyOf(model, prompt);
        const path = join(at, `${key}.json`);
        const stored = String(readIfPresent(path) ?? "");
        const json = stored.slice(sealLength, -1);
        if (stored !== seal(key, json)) return undefined;
        utimesSync(path, new Date(), new Date());
        return entrySchema.safeParse(JSON.parse(json)).data;
      }),
    write: (prompt, entry) =>
      withFolder((at) => {
        const key = keyOf(model, prompt);
        const path = join(at, `${key}.json`);
        writeWithFolders(`${path}.${process.pid}`, seal(key, JSON.stringify(entry)));
        renameSync(`${path}.${process.pid}`, path);
      }),
  });

  return {
    of,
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
