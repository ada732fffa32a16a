import { expand } from "brace-expansion";
import * as z from "zod";
import type { Problem } from "../../../model/report.ts";
import type { InstructionFile } from "../../../model/sources.ts";
import { matchGlobs, type PathTest } from "../../../text/globs.ts";
import { readStructured } from "../../../text/structured-data.ts";
import { filesOf, readDocument, type SourceTree } from "../read-documents.ts";
import { type FrontMatter, listAt, textAt } from "./front-matter.ts";
import { claudeSettingsOf, homeOf, type InstructionKind, instructionKindOf } from "./instruction-kinds.ts";

export type Applicability = Pick<InstructionFile, "scopes" | "condition" | "unused">;

/** The keys that may hold the globs of a file of no known kind. */
const GLOBS_KEYS = ["paths", "globs", "applyto"];

/** The agents' words for when a file applies. Any other word leaves that to its globs. */
const MODES = new Map<string, "always" | "described" | "manual">([
  ["true", "always"],
  ["yes", "always"],
  ["always", "always"],
  ["always_on", "always"],
  ["model_decision", "described"],
  ["auto", "described"],
  ["manual", "manual"],
]);

/**
 * Claude Code drops a trailing `/**`, and then matches as .gitignore does: a pattern with no slash inside it holds at
 * any depth, and one that matches a folder holds for all that is in it.
 */
function fromGitignore(pattern: string): string[] {
  const [, not = "", name = "", folderMark] = /^(!?)(.*?)(\/\*\*|\/)?$/s.exec(pattern) ?? [];
  const glob = not + (name.includes("/") || name === "**" ? name : `**/${name}`);
  if (folderMark) return [`${glob}/**`];
  const isForFiles = /(\*\.[^/]*|\*\*|\*\*\/\*)$/.test(glob);
  return isForFiles ? [glob] : [glob, `${glob}/**`];
}

function globsIn(frontMatter: FrontMatter, kind: InstructionKind | undefined): string[] {
  const keys = kind ? [kind.globsKey ?? ""] : GLOBS_KEYS;
  const globs = keys.flatMap((key) => listAt(frontMatter, key));
  return kind?.isClaudes ? globs.flatMap((glob) => expand(glob, { max: 1000 })).flatMap(fromGitignore) : globs;
}

/**
 * What a file covers by its name and its front matter. One that `isNamed` by a glob of the harness is used even where
 * its agent would leave it out. One of no known kind starts at `folder`.
 */
export function applicabilityOf(
  path: string,
  frontMatter: FrontMatter,
  folder: string,
  isNamed: boolean,
): Applicability {
  const kind = instructionKindOf(path);
  const mode = MODES.get(textAt(frontMatter, kind?.modeKey ?? "alwaysapply").toLowerCase());
  const globs = mode ? [] : globsIn(frontMatter, kind);
  const scopes = [{ folder: homeOf(path) ?? folder, globs }];
  if (isNamed) return { scopes };
  if (listAt(frontMatter, "excludeagent").includes("code-review"))
    return { scopes: [], unused: "its excludeAgent keeps it from code review" };
  if (mode === "manual") return { scopes: [], unused: "it applies only where someone mentions it" };
  const isDescribed = mode === "described" || (kind?.isOnRequest && !mode && globs.length === 0);
  if (!isDescribed) return { scopes };
  const condition = textAt(frontMatter, "description");
  return condition ? { scopes, condition } : { scopes: [], unused: "it has no globs and no description" };
}

const settingsSchema = z.object({ claudeMdExcludes: z.array(z.string()).default([]) });

function readExcludedPatterns(text: string, path: string): string[] {
  if (!text.includes("claudeMdExcludes")) return [];
  const cure = "Until it is fixed, its claudeMdExcludes leaves no file out.";
  const { claudeMdExcludes } = readStructured(path, () => JSON.parse(text), settingsSchema, cure);
  // An absolute path is of one developer's machine.
  return claudeMdExcludes.filter((pattern) => !/^([/~!]|[A-Za-z]:|$)/.test(pattern));
}

/**
 * The files that the project's settings keep from Claude Code, at the root or in `folder`. Settings that the change
 * itself adds do not count, or it could lift the instructions that it breaks.
 */
export async function readClaudeExcludes(
  folder: string,
  source: SourceTree,
): Promise<{ excludes: PathTest; warnings: Problem[] }> {
  const known = await filesOf(source);
  const paths = claudeSettingsOf(folder).filter((path) => known.has(path) && !source.originOf?.(path).isNew);
  const documents = await Promise.all(paths.map((path) => readDocument(path, source, readExcludedPatterns)));
  const patterns = documents.flatMap(({ content = [] }) => content);
  const matches = matchGlobs(patterns);
  return {
    excludes: (path) => patterns.length > 0 && instructionKindOf(path)?.isClaudes === true && matches(path),
    warnings: documents.flatMap(({ file, fault }) => (fault ? { file, severity: "warning", message: fault } : [])),
  };
}
