import { readOutline, textOf } from "../harness/markdown/outline.ts";
import { decodeText } from "../text/decode.ts";
import { count } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { wording } from "../text/wording.ts";
import { type AssertContext, type AssertResult, fromRoot, readBytes, readList } from "./assert-context.ts";

/** What a reader sees: no quote marks, link targets, struck-out words or comments in the form of a link. */
function plain(text: string): string {
  const seen = text
    .replace(/^[ >]*>|^\[[^\]]*\]: +(#|<>).*|~~[^~\n]+~~/gm, "")
    .replace(/\[([^[\]]*)\]\([^()]*\)/g, "$1");
  return wording(seen).toLowerCase();
}

/** In Markdown, a heading must be a heading, and nothing counts inside an HTML comment. */
function matcherFor(text: string, file: string): (required: string) => boolean {
  const { frontMatter, sections } = /\.(md|mdc|mdx|markdown|\w+rules)$/i.test(file)
    ? readOutline(text)
    : { frontMatter: text, sections: [] };
  const visible = plain([frontMatter, ...sections.flatMap(({ title, body }) => [title, textOf(body)])].join("\n"));
  const titles = sections.map(({ title }) => plain(title));
  return (required) => {
    const heading = sections.length > 0 ? readOutline(required).sections[1] : undefined;
    return heading ? titles.includes(plain(heading.title)) : visible.includes(plain(required));
  };
}

export async function contains(
  context: AssertContext,
  [typedFile = "", ...texts]: string[],
  { from }: { from?: string },
): Promise<AssertResult> {
  const required = [...texts, ...(from ? readList(from) : [])].filter((text) => plain(text));
  if (required.length === 0)
    throw new RunError("There is no text to look for", "Name a heading or a phrase, or a list of them with --from.");
  const file = fromRoot(context, typedFile);
  if (context.isWaived(file)) return { breaches: [], summary: `${typedFile} is waived` };
  const [bytes] = await readBytes(context, [file]);
  const text = bytes && decodeText(bytes, file);
  if (text === undefined)
    return { breaches: [{ file, message: "this file is required, and does not exist" }], summary: "" };
  const holds = matcherFor(text, file);
  return {
    breaches: required
      .filter((each) => !holds(each))
      .map((each) => ({ file, message: `the required text "${each}" is missing` })),
    summary: `${typedFile} has ${count(required.length, "required text")}`,
  };
}
