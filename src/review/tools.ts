import { posix } from "node:path";
import * as z from "zod";
import { listTree, pathsOf } from "../change/files.ts";
import { describeCommits, readFiles, searchTree } from "../change/objects.ts";
import { fetchCommitsOf } from "../change/subject.ts";
import type { Decision } from "../decisions/records.ts";
import { decisionKey } from "../decisions/standing.ts";
import { matchGlobs } from "../globs.ts";
import { isBinary } from "../text/decode.ts";
import { clip } from "../text/phrases.ts";
import { redactText } from "../text/redact.ts";
import type { Mask } from "../text/sanitize.ts";
import type { ChangedSubject } from "./material.ts";
import { describeFile, showPath } from "./parts.ts";

const MOST_ANSWER_LENGTH = 24_000;
const MOST_FILE_BYTES = 8 * 1024 * 1024;
const MOST_MATCHES = 100;

const at = z.enum(["head", "base"]).default("head").describe("After the change (head) or before it (base).");
const glob = z.string().max(1000).default("").describe("Such as docs/**/*.md, from the repository's root.");
const start = z.int().min(1).default(1).describe("The first line to show, to go on from an answer that was cut.");

const INPUTS = {
  list_commits: z
    .object({ start })
    .describe("The change's commits, oldest first, with their messages and all the files that each changed."),
  list_files: z
    .object({
      glob,
      at,
      start,
      changed: z.boolean().default(false).describe("Only the files that the change touches."),
    })
    .describe("The repository's files."),
  read_file: z.object({ path: z.string().max(4096), at, start }).describe("A file's text, with line numbers."),
  search: z
    .object({
      text: z
        .string()
        .min(1)
        .max(500)
        .regex(/^[^\n\0]*$/),
      glob,
      at,
    })
    .describe("The lines that hold a text, in any letter case. Not a regular expression."),
  read_decision: z.object({ id: z.string(), start }).describe("The text of a decision in the rule's index."),
};

type Inputs = { [Name in keyof typeof INPUTS]: z.infer<(typeof INPUTS)[Name]> };

/** The same for every rule, because tools come first in the cached prefix. */
export const TOOL_DEFINITIONS = Object.entries(INPUTS).map(([name, input]) => {
  const { description, properties, required } = z.toJSONSchema(input, { io: "input" });
  return { name, description, input_schema: { type: "object" as const, properties, required } };
});

export interface ToolCall {
  name: string;
  input: unknown;
}

/** Answers a call. A call that makes no sense gets an answer that says so; a failure of git is thrown. */
export type AnswerTool = (call: ToolCall, decisions: Decision[]) => Promise<string>;

function page(lines: string[], first: number, show: (line: string, number: number) => string = (line) => line): string {
  const shown: string[] = [];
  let next = first;
  for (let size = 0; next <= lines.length && size < MOST_ANSWER_LENGTH; next++) {
    shown.push(show(clip(lines[next - 1] ?? "", 2000), next));
    size += (shown.at(-1)?.length ?? 0) + 1;
  }
  if (next <= lines.length) shown.push(`[Cut here. There are ${lines.length} lines: go on with start ${next}.]`);
  return shown.join("\n") || "Nothing.";
}

export function findDecision(id: string, decisions: Decision[]): Decision | undefined {
  return (
    decisions.find((decision) => decision.id === id) ??
    decisions.find((decision) => decisionKey(decision.id) === decisionKey(id))
  );
}

/** Read-only tools over git objects. They never see the work tree, so no command can affect them. */
export function createTools(subject: ChangedSubject, mask: Mask): AnswerTool {
  const { checkout, change, head, isUncommitted } = subject;
  async function listCommits(): Promise<string[]> {
    if (!head) return ["There are no commits yet."];
    await fetchCommitsOf(subject);
    const commits = await describeCommits(checkout, change.base, head);
    return redactText(
      `${commits}${isUncommitted ? "\n\nThere are also changes that are not committed yet." : ""}`.trim(),
      mask,
    ).split("\n");
  }
  let commits: Promise<string[]> | undefined;
  const formerPaths = new Map(change.files.map((file) => [file.path, file.oldPath]));
  const redactFile = (text: string, path: string): string =>
    redactText(redactText(text, mask, path), mask, formerPaths.get(path));

  const handlers: { [Name in keyof Inputs]: (input: Inputs[Name], decisions: Decision[]) => Promise<string> } = {
    async list_commits(input) {
      commits ??= listCommits();
      return page(await commits, input.start);
    },
    async list_files(input) {
      const matches = matchGlobs([input.glob]);
      const names = input.changed
        ? change.files.filter((file) => pathsOf(file).some(matches)).map(describeFile)
        : (await listTree(checkout, change[input.at])).flatMap(({ path }) => (matches(path) ? showPath(path) : []));
      return page(names, input.start);
    },
    async read_file(input) {
      const path = posix.normalize(input.path).replace(/^\/+/, "");
      // A link is not followed: under its own name it could show a credential file unredacted.
      const [bytes] = await readFiles(checkout, change[input.at], [path], MOST_FILE_BYTES + 1, "keep-links");
      if (!bytes) return `There is no such file at the ${input.at}.`;
      if (bytes.length > MOST_FILE_BYTES || isBinary(bytes)) return "This file is binary, or too large to show.";
      return page(
        redactFile(String(bytes).replace(/\n$/, ""), path).split("\n"),
        input.start,
        (line, number) => `${number}: ${line}`,
      );
    },
    async search(input) {
      const matches = matchGlobs([input.glob]);
      const found: string[] = [];
      for await (const { path, line, text } of searchTree(checkout, change[input.at], input.text)) {
        const shown = matches(path) ? redactFile(text, path) : "";
        // A match inside a redacted value is no match, or a secret could be spelt out by searching for it.
        if (!shown.toLowerCase().includes(input.text.toLowerCase())) continue;
        if (found.length === MOST_MATCHES) return `${found.join("\n")}\n[Cut here. Narrow the search.]`;
        found.push(`${showPath(path)}:${line}: ${clip(shown, 240)}`);
      }
      return found.join("\n") || "No line holds that text.";
    },
    async read_decision(input, decisions) {
      const decision = findDecision(input.id, decisions);
      return decision
        ? page(redactText(decision.text, mask).split("\n"), input.start)
        : "No decision in force has that id.";
    },
  };

  function call<Name extends keyof Inputs>(
    name: Name,
    input: unknown,
    decisions: Decision[],
  ): Promise<string> | string {
    const { data, error } = INPUTS[name].safeParse(input);
    return error
      ? `That input is not valid.\n${z.prettifyError(error)}`
      : handlers[name](data as Inputs[Name], decisions);
  }
  return async ({ name, input }, decisions) =>
    Object.hasOwn(INPUTS, name) ? call(name as keyof Inputs, input, decisions) : "There is no such tool.";
}
