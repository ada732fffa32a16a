// Not read as YAML: agents accept `globs: **/*.ts` and a description with a colon in it, and a YAML parser does not.

const FRONT_MATTER =
  /^\s*---[ \t]*\n(?=(?:[ \t]*(?:#(?!#).*)?\n)*[ \t]*(?:["'\w-]+[ \t]*:|---))([\s\S]*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const KEY = /^\s*["']?([a-z][\w-]*)["']?[ \t]*:(.*)/i;
const QUOTES = /^[\s"'“”‘’`]+|[\s"'“”‘’`]+$/g;

/** Each value's lines, by its key in lower case. */
export type FrontMatter = Map<string, string[]>;

/** `body` has blank lines in place of the front matter, so that every line keeps its number. */
export function splitFrontMatter(text: string): { frontMatter: FrontMatter; body: string } {
  const [whole = "", inside = ""] = FRONT_MATTER.exec(text) ?? [];
  const frontMatter: FrontMatter = new Map();
  let value: string[] = [];
  let margin = Number.POSITIVE_INFINITY;
  for (const line of inside.split("\n")) {
    const indent = line.search(/\S/);
    const [, key, rest = line] = (indent <= margin && KEY.exec(line)) || [];
    if (key) {
      [value, margin] = [[], indent];
      frontMatter.set(key.toLowerCase(), value);
    }
    value.push(rest.replace(/(^|\s)#(\s.*|$)|^\s*#.*|^\s*[|>][+-]?\s*$/, "").trim());
  }
  return { frontMatter, body: whole.replace(/[^\n]/g, "") + text.slice(whole.length) };
}

export function textAt(frontMatter: FrontMatter, key: string): string {
  return (frontMatter.get(key) ?? []).join(" ").replace(QUOTES, "");
}

/** A list in any of YAML's forms, or one string with commas. */
export function listAt(frontMatter: FrontMatter, key: string): string[] {
  const text = (frontMatter.get(key) ?? []).map((line) => line.replace(/^[-*•–]\s+/, "")).join("\n");
  const entries =
    text
      .trim()
      .replace(/^\[(.*)\]$/s, "$1")
      .match(/(?:\{[^{}\n]*\}|[^,\n])+/g) ?? [];
  return entries
    .map((entry) => entry.replace(QUOTES, "").replace(/,\s+/g, ","))
    .filter((entry) => !/^(|~|null)$/.test(entry));
}
