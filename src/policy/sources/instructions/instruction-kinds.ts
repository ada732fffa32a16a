import { posix } from "node:path";

/** A kind of file that some coding agent reads by itself. */
export interface InstructionKind {
  /** Its first group is the folder that the file covers. */
  pattern: RegExp;
  /** The key of its front matter that narrows it. */
  globsKey?: string;
  /** The key of its front matter that says when it applies. */
  modeKey?: string;
  /** With no globs it applies by its description, or else only where someone mentions it. */
  isOnRequest?: boolean;
  /** Its globs match as in .gitignore, and claudeMdExcludes can leave it out. */
  isClaudes?: boolean;
  /** How many imports may follow one another, if not four. */
  hops?: number;
}

const KINDS: InstructionKind[] = [
  { pattern: /^(?:(.*?)\/)??\.claude\/rules\/.+\.md$/, globsKey: "paths", isClaudes: true },
  { pattern: /^(?:(.*?)\/)??\.cursor\/rules\/.+\.mdc$/, globsKey: "globs", modeKey: "alwaysapply", isOnRequest: true },
  { pattern: /^\.github\/instructions\/.+\.instructions\.md$/, globsKey: "applyto", isOnRequest: true },
  { pattern: /^\.(?:clinerules|cline\/rules)\/(?!workflows\/|hooks\/|skills\/).+\.(?:md|txt)$/, globsKey: "paths" },
  { pattern: /^(?:(.*?)\/)??\.windsurf\/rules\/.+\.md$/, globsKey: "globs", modeKey: "trigger" },
  { pattern: /^\.kiro\/steering\/.+\.md$/, globsKey: "filematchpattern", modeKey: "inclusion" },
  { pattern: /^(?:(.*?)\/)??(?:\.claude\/)?CLAUDE\.md$/, isClaudes: true },
  { pattern: /^(?:(.*?)\/)??(?:AGENTS(?:\.override)?|\.cursor\/BUGBOT)\.md$/ },
  { pattern: /^(?:(.*)\/)?GEMINI\.md$/, hops: 5 },
  { pattern: /^\.clinerules$/, globsKey: "paths" },
  { pattern: /^\.(?:cursorrules|windsurfrules)$/ },
  { pattern: /^\.(?:github\/copilot-instructions|junie\/guidelines|amazonq\/rules\/.+)\.md$/ },
  { pattern: /^REVIEW\.md$/, hops: 0 },
];

export function instructionKindOf(path: string): InstructionKind | undefined {
  return KINDS.find(({ pattern }) => pattern.test(path));
}

/** The folder that a file's rules start at. */
export function homeOf(path: string): string | undefined {
  const match = instructionKindOf(path)?.pattern.exec(path);
  return match ? (match[1] ?? "") : undefined;
}

/** The files whose claudeMdExcludes holds for work in `folder`. */
export function claudeSettingsOf(folder: string): string[] {
  return [...new Set(["", folder])].map((each) => posix.join(each, ".claude/settings.json"));
}
