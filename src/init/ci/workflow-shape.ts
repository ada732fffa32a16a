import { parse } from "yaml";
import * as z from "zod";
import { readStructured } from "../../text/read-structured.ts";
import type { ProjectFiles } from "../project-files.ts";

const text = z.string().optional();
/** An expression may stand for a whole table, and an empty key reads as "". Neither has entries to read. */
const orEmpty = <Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> =>
  z.preprocess((value) => (typeof value === "string" || value === undefined || value === null ? {} : value), schema);
const table = orEmpty(z.record(z.string(), z.coerce.string()));
const defaults = orEmpty(z.object({ run: table }));
const inputs = orEmpty(z.record(z.string(), orEmpty(z.object({ default: text }))));

const step = z.object({
  if: text,
  uses: text,
  run: text,
  shell: text,
  with: table,
  env: table,
  "working-directory": text,
  "continue-on-error": text,
});

const job = z.object({
  if: text,
  uses: text,
  with: table,
  env: table,
  defaults,
  "timeout-minutes": text,
  "runs-on": z.unknown().optional(),
  container: z.unknown().optional(),
  environment: z.unknown().optional(),
  services: orEmpty(z.record(z.string(), z.unknown())),
  strategy: orEmpty(z.object({ matrix: orEmpty(z.record(z.string(), z.unknown())) })),
  steps: z.array(step).default([]),
});

const workflow = z.object({
  on: z.preprocess(
    (value) => (Array.isArray(value) ? {} : value),
    orEmpty(z.object({ workflow_call: orEmpty(z.object({ inputs })) })),
  ),
  env: table,
  defaults,
  jobs: z.record(z.string(), job),
});

const action = z.object({ inputs, runs: z.object({ steps: z.array(step).default([]) }) });

export type WrittenStep = z.infer<typeof step>;
export type WrittenJob = z.infer<typeof job>;
export type WrittenWorkflow = z.infer<typeof workflow>;

function read<Value>(root: ProjectFiles, path: string, schema: z.ZodType<Value>): Value | undefined {
  return root.attempt(() => {
    const source = root.text(path);
    // The failsafe schema keeps a version such as 3.10 as it is written.
    const load = (): unknown => parse(source, { schema: "failsafe", logLevel: "error", maxAliasCount: 10_000 });
    const isSwitchedOff = source.replace(/^\s*#.*/gm, "").trim() === "";
    return isSwitchedOff ? undefined : readStructured(path, load, schema, "No command was taken from it.");
  });
}

export function readWorkflowFile(root: ProjectFiles, path: string): WrittenWorkflow | undefined {
  return read(root, path, workflow);
}

export function readLocalAction(root: ProjectFiles, folder: string): z.infer<typeof action> | undefined {
  const path = [`${folder}/action.yml`, `${folder}/action.yaml`].find(root.has);
  return path ? read(root, path, action) : undefined;
}
