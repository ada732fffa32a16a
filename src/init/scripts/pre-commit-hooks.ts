import { parse } from "yaml";
import * as z from "zod";
import { readStructured } from "../../text/read-structured.ts";
import type { ProjectFiles } from "../project-files.ts";

const FILE = ".pre-commit-config.yaml";

const hook = z.object({ id: z.string(), entry: z.string().optional(), args: z.array(z.string()).default([]) });
const schema = z.object({
  repos: z.array(z.object({ rev: z.string().optional(), hooks: z.array(hook).default([]) })).default([]),
});

/** What a well-known hook runs, where its id does not say. */
const ENTRIES: Record<string, string> = {
  ruff: "ruff check",
  "ruff-check": "ruff check",
  "ruff-format": "ruff format",
  "black-jupyter": "black",
  prettier: "prettier --write",
  "golangci-lint": "golangci-lint run --fix",
  rubocop: "rubocop --autocorrect",
  fmt: "cargo fmt",
  clippy: "cargo clippy",
};
const FIXER = /fix|format|fmt|upgrade|sort|trailing-whitespace|mixed-line-ending|blacken|biome|-lock$/;

/** Each hook as the command that it runs. */
export function readHooks(project: ProjectFiles): { command: string; version?: string }[] {
  if (!project.has(FILE)) return [];
  const read = (): unknown => parse(project.text(FILE), { schema: "failsafe", logLevel: "error" });
  const repos = project.attempt(() => readStructured(project.nameOf(FILE), read, schema))?.repos ?? [];
  return repos.flatMap(({ rev, hooks }) =>
    hooks.map(({ id, entry, args }) => ({
      command: [entry ?? ENTRIES[id] ?? (FIXER.test(id) ? `${id} --fix` : id), ...args].join(" "),
      version: /^v?(\d[\d.]*)$/.exec(rev ?? "")?.[1],
    })),
  );
}
