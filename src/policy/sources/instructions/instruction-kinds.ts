/** A kind of file that some coding agent reads by itself. */
export interface Kind {
  /** Its first group is the folder that the file covers. */
  pattern: RegExp;
  /** The key of its front matter that narrows it. */
  globsKey?: "paths" | "globs" | "applyto";
  /** With no globs it applies by its description, or else only where someone mentions it. */
  isOnRequest?: boolean;
  /** How many imports may follow one another. */
  hops: number;
}

export const USUAL_HOPS = 4;

const KINDS: Kind[] = [
  { pattern: /^(?:(.*?)\/)??\.claude\/rules\/.+\.md$/, globsKey: "paths", hops: USUAL_HOPS },
  { pattern: /^(?:(.*?)\/)??\.cursor\/rules\/.+\.mdc$/, globsKey: "globs", isOnRequest: true, hops: USUAL_HOPS },
  {
    pattern: /^\.github\/instructions\/.+\.instructions\.md$/,
    globsKey: "applyto",
    isOnRequest: true,
    hops: USUAL_HOPS,
  },
  { pattern: /^(?:(.*?)\/)??(?:(?:\.claude\/)?CLAUDE|AGENTS(?:\.override)?|\.cursor\/BUGBOT)\.md$/, hops: USUAL_HOPS },
  { pattern: /^(?:(.*)\/)?GEMINI\.md$/, hops: 5 },
  { pattern: /^\.github\/copilot-instructions\.md$/, hops: USUAL_HOPS },
  { pattern: /^REVIEW\.md$/, hops: 0 },
];

export function kindOf(path: string): Kind | undefined {
  return KINDS.find(({ pattern }) => pattern.test(path));
}

/** The folder that a file's rules start at. */
export function homeOf(path: string): string | undefined {
  const match = kindOf(path)?.pattern.exec(path);
  return match ? (match[1] ?? "") : undefined;
}
