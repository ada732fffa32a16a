import { type Inline, readInlines } from "../harness/markdown.ts";

/** Something that an instruction file names. A `path` may be only a look-alike; the other kinds are certain. */
export interface Mention {
  kind: "link" | "import" | "path" | "script";
  target: string;
  line: number;
}

const NPM_RUN = /\b(?:npm|pnpm) run(?:-script)? +(\w(?:[\w:.-]*\w)?)(?![\w:.-]*[\w*<{$[]|.*--if-present)/g;
const IMPORT = /(?<=^|\s)@((?:\.\.?\/[\w./-]*\w)|[\w./-]+\.(?:md|mdc|txt|json|ya?ml|toml))(?![\w/@])/g;
const PATH = /^(?:\.\.?\/)*[\w.][\w.-]*(?:\/[\w.-]+)*\/?$/;
const PLACEHOLDER = /(^|[/_.-])(foo|bar|baz|xxx+|nnn+|yyyy|your|my|some|example|path\/to)([/_.-]|$)|\.\.\./i;
/** A sentence like this may name what does not exist, on purpose. */
const HYPOTHETICAL =
  /\b(e\.g|for (example|instance)|such as|like|creates?|created|generate[sd]?|writes?|written|outputs?|removed|deleted|no longer|formerly|renamed|(never|not|don't) (add|commit|use|put|make)|if (it )?(exists|present)|optional)\b/i;

function linkTarget(url: string): string | undefined {
  const path = url.replace(/[#?].*/s, "");
  if (path === "" || /^([a-z][a-z0-9+.-]*:|\/\/|www\.)|[<{$]/i.test(path)) return undefined;
  return path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}

function mentionsOf({ kind, value, line }: Inline, lines: string[]): Mention[] {
  const found = (pattern: RegExp, as: Mention["kind"]): Mention[] =>
    value
      .split("\n")
      .flatMap((text, offset) =>
        [...text.matchAll(pattern)].map(([, target = ""]) => ({ kind: as, target, line: line + offset })),
      );
  if (kind === "link") {
    const target = linkTarget(value);
    return target ? [{ kind: "link", target, line }] : [];
  }
  if (kind === "text") return found(IMPORT, "import");
  const scripts = found(NPM_RUN, "script");
  if (kind === "script") return scripts;
  const target = value.replace(/(:\d+)+$/, "");
  const prose = (lines[line - 1] ?? "").replace(/`[^`]*`/g, "");
  if (HYPOTHETICAL.test(prose) || PLACEHOLDER.test(target))
    return /\b(never|not|don't|no longer)\b/i.test(prose) ? [] : scripts;
  return PATH.test(target) ? [{ kind: "path", target, line }] : scripts;
}

export function findMentions(text: string): Mention[] {
  const lines = text.split("\n");
  return readInlines(text).flatMap((inline) => mentionsOf(inline, lines));
}
