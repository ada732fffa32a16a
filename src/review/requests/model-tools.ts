import { posix } from "node:path";
import type Anthropic from "@anthropic-ai/sdk";
import * as z from "zod";
import { listTree } from "../../change/diff/changed-files.ts";
import { isLfsPointer } from "../../change/diff/lfs.ts";
import { describeCommits, filesHolding, readFiles } from "../../change/git/git-objects.ts";
import { completeHistory } from "../../change/history/history-gaps.ts";
import { pathsOf } from "../../model/change.ts";
import type { Check } from "../../model/check.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Decision } from "../../model/sources.ts";
import { findDecision } from "../../policy/sources/decisions/decisions-in-force.ts";
import { withinTime } from "../../system/time-limit.ts";
import { decodeAsIs, isText } from "../../text/decode.ts";
import { matchGlobs } from "../../text/globs.ts";
import { getOrInsert } from "../../text/grouping.ts";
import { clip } from "../../text/phrases.ts";
import { createRedactor, redactText } from "../../text/redact.ts";
import { messageOf, RunError } from "../../text/run-error.ts";
import { describeFile, showPath } from "../diff/diff-parts.ts";
import { isNotebook, sourceLines } from "../diff/notebook-diff.ts";
import { plainJsonSchema } from "../prompt/answer-format.ts";
import type { ReviewContext } from "../review-options.ts";

const MOST_ANSWER_LENGTH = 24_000;
const MOST_FILE_BYTES = 2 * 1024 * 1024;
const MOST_MATCHES = 100;
const MOST_SEARCHED_FILES = 50;
const GLOB_TIME_MS = 2000;

// The system prompt explains these, once for all the tools.
const at = z.enum(["head", "base"]).default("head");
const glob = z.string().max(1000).default("");
const start = z.int().min(1).default(1);
const about = z.array(z.string()).default([]);
const searchText = z.string().regex(/^[^\n\0]{1,500}$/);

const INPUTS = {
  list_commits: z
    .object({ start })
    .describe("The change's commits, oldest first, with their messages and all the files that each changed."),
  list_files: z
    .object({ glob, at, start, changed: z.boolean().default(false), about })
    .describe("The repository's files, or with `changed` only those that the change touches."),
  read_file: z.object({ path: z.string().max(4096), at, start, about }).describe("A file's text, with line numbers."),
  search: z
    .object({ text: searchText, glob, at, about })
    .describe("The lines that hold a text, in any letter case. Not a regular expression."),
  read_decision: z.object({ id: z.string(), start, about }).describe("The text of a decision in an index."),
};

type Inputs = { [Name in keyof typeof INPUTS]: z.infer<(typeof INPUTS)[Name]> };

/** The same for every rule, because tools come first in the cached prefix. */
export const TOOL_DEFINITIONS = Object.entries(INPUTS).map(([name, input]) => {
  const { description, properties, required } = plainJsonSchema(input, "input");
  return { name, description, input_schema: { type: "object", properties, required } } as Anthropic.Tool;
});

interface ModelToolCall {
  name: string;
  input: unknown;
}

export type Lookup = ModelToolCall & { text: string };

/** Answers a call. A call that makes no sense gets a text that says so. A `failure` is ours, or git's. */
export type AnswerTool = (call: ModelToolCall) => Promise<{ text: string; failure?: string }>;

function page(lines: string[], first: number, show: (line: string, number: number) => string = (line) => line): string {
  const shown: string[] = [];
  let next = first;
  for (let size = 0; next <= lines.length && size < MOST_ANSWER_LENGTH; next++) {
    shown.push(show(clip(lines[next - 1] ?? "", MOST_ANSWER_LENGTH), next));
    size += (shown.at(-1)?.length ?? 0) + 1;
  }
  if (next <= lines.length) shown.push(`[Cut here. There are ${lines.length} lines: go on with start ${next}.]`);
  return shown.join("\n") || "Nothing.";
}

/** Half of a surrogate pair is dropped, because the API refuses it. */
function excerptAround(column: number, line: string): string {
  return clip(line.slice(Math.max(0, column - 120)).replace(/^[\udc00-\udfff]/, ""), 240);
}

/** The glob is the model's, and one can be built to take hours. */
function matching<Item>(typed: string, items: Item[], pathsIn: (item: Item) => string[]): Item[] {
  const matches = matchGlobs([typed]);
  const tooSlow = (): Error => new Error(`the model asked for a glob that takes too long (${clip(typed, 60)})`);
  return withinTime(GLOB_TIME_MS, () => items.filter((item) => pathsIn(item).some(matches)), tooSlow);
}

export function decisionAskedFor({ name, input }: ModelToolCall, decisions: Decision[]): Decision | undefined {
  const asked = name === "read_decision" ? INPUTS.read_decision.safeParse(input).data : undefined;
  return asked && findDecision(asked.id, decisions);
}

export function filesAbout({ input }: ModelToolCall): string[] {
  return z.object({ about }).safeParse(input).data?.about ?? [];
}

/** Read-only tools over git objects, which no command can affect. */
export function createTools(context: ReviewContext, checks: Check[]): AnswerTool {
  const { checkout, change, head, isUncommitted, mask } = context;
  async function listCommits(): Promise<string[]> {
    if (!head) return ["There are no commits yet."];
    const gap = await completeHistory(context);
    if (gap) throw new RunError(gap.cause, gap.cure);
    const commits = await describeCommits(checkout, change.base, head);
    const note = isUncommitted ? "\n\nThere are also changes that are not committed yet." : "";
    return redactText((commits + note).trim(), mask).split("\n");
  }
  const formerPaths = new Map(change.files.map((file) => [file.path, file.oldPath]));

  /** Each file's lines, redacted. A link is not followed: under its own name it could show a credential file. */
  async function readLines(side: "head" | "base", paths: string[]): Promise<(string[] | "missing" | "unreadable")[]> {
    const contents = await readFiles(checkout, change[side], paths, MOST_FILE_BYTES + 1, "keep-links");
    return paths.map((path, index) => {
      const bytes = contents[index];
      if (!bytes) return "missing";
      if (bytes.length > MOST_FILE_BYTES || isLfsPointer(bytes) || !isText(bytes)) return "unreadable";
      return redactText(decodeAsIs(bytes).replace(/\r?\n$/, ""), mask, path, formerPaths.get(path) ?? path).split("\n");
    });
  }

  /** As the diff has it: the cells' source, under the line numbers of the file. Undefined if it is no notebook. */
  async function readNotebook(side: "head" | "base", path: string): Promise<string[] | undefined> {
    if (!isNotebook(path)) return undefined;
    const [bytes] = await readFiles(checkout, change[side], [path], LIMITS.diffBytes, "keep-links");
    const redact = createRedactor([path, formerPaths.get(path) ?? path], mask);
    return bytes && sourceLines(String(bytes))?.map(({ number, text }) => `${number}: ${redact(text)}`);
  }

  const handlers: { [Name in keyof Inputs]: (input: Inputs[Name]) => Promise<string> } = {
    list_commits: async (input) => page(await listCommits(), input.start),
    async list_files(input) {
      if (input.changed) return page(matching(input.glob, change.files, pathsOf).map(describeFile), input.start);
      const paths = (await listTree(checkout, change[input.at])).map(({ path }) => path);
      return page(matching(input.glob, paths, (path) => [path]).map(showPath), input.start);
    },
    async read_file(input) {
      const path = posix.normalize(input.path).replace(/^\/+/, "");
      const cells = await readNotebook(input.at, path);
      if (cells) return page(cells, input.start);
      const [lines = "missing"] = await readLines(input.at, [path]);
      if (lines === "missing") return `There is no such file at the ${input.at}.`;
      if (lines === "unreadable") return "This file is binary, in Git LFS, or too large to show.";
      return page(lines, input.start, (line, number) => `${number}: ${line}`);
    },
    async search(input) {
      const paths = matching(input.glob, await filesHolding(checkout, change[input.at], input.text), (path) => [path]);
      // The redacted text is what is searched, or a secret could be spelt out by searching for it.
      const files = await readLines(input.at, paths.slice(0, MOST_SEARCHED_FILES));
      const found = files.flatMap((lines, index) => {
        const path = showPath(paths[index] ?? "");
        if (typeof lines === "string") return `${path}: holds it, but is binary or too large to show`;
        return lines.flatMap((line, offset) => {
          const column = line.toLowerCase().indexOf(input.text.toLowerCase());
          return column === -1 ? [] : `${path}:${offset + 1}: ${excerptAround(column, line)}`;
        });
      });
      const isCut = found.length > MOST_MATCHES || paths.length > MOST_SEARCHED_FILES;
      const lines = [...found.slice(0, MOST_MATCHES), ...(isCut ? ["[Cut here. Narrow the search.]"] : [])];
      return lines.join("\n") || "No line holds that text. Files in UTF-16 are not searched.";
    },
    async read_decision(input) {
      // Two rules' folders may each have a record with this id.
      const records = checks.flatMap(({ decisions }) => findDecision(input.id, decisions?.inForce ?? []) ?? []);
      const texts = new Set(records.map(({ file, text }) => redactText(`From ${file}:\n${text}`, mask)));
      return page(([...texts].join("\n\n") || "No decision in force has that id.").split("\n"), input.start);
    },
  };

  async function call<Name extends keyof Inputs>(name: Name, input: unknown): Promise<string> {
    if (!Object.hasOwn(INPUTS, name)) return "There is no such tool.";
    const { data, error } = INPUTS[name].safeParse(input);
    return error ? `That input is not valid.\n${z.prettifyError(error)}` : handlers[name](data as Inputs[Name]);
  }

  // The rules of one request share its look-ups, and each checks them again on the next push.
  const answers = new Map<string, ReturnType<AnswerTool>>();
  const answer: AnswerTool = ({ name, input }) =>
    call(name as keyof Inputs, input).then(
      (text) => ({ text }),
      (error: unknown) => ({ text: "", failure: messageOf(error) }),
    );
  return (asked) => getOrInsert(answers, JSON.stringify([asked.name, asked.input]), () => answer(asked));
}
