import { markdownToHTML } from "comrak";

const GITHUB_FLAVOUR = { autolink: true, footnotes: true, strikethrough: true, table: true, tasklist: true };

/** By a port of GitHub's own parser, with raw HTML let through so that a test can see any that was injected. */
export function toHtml(markdown) {
  return markdownToHTML(markdown, { extension: GITHUB_FLAVOUR, render: { unsafe: true } });
}

const OUR_TAGS = /^(h2|h3|p|strong|em|table|thead|tbody|tr|th|td|br|code|pre|ul|li|a|blockquote|details|summary|sub)$/;

/** Whatever in a rendered comment is not of our own making. */
export function intrusions(markdown, ownUrl) {
  const html = toHtml(markdown);
  const prose = html.replace(/<code[^>]*>[^<]*<\/code>/g, "").replace(/<[^>]*>/g, "");
  const count = (pattern) => html.match(pattern)?.length ?? 0;
  return [
    ...[...html.matchAll(/<\/?(\w+)/g)].map(([, tag]) => tag).filter((tag) => !OUR_TAGS.test(tag)),
    ...[...html.matchAll(/href="([^"]*)"/g)]
      .map(([, url]) => url)
      .filter((url) => !url.startsWith(`${ownUrl}/`) || url.includes("/../")),
    ...(prose.match(/@\w+|#\d+\b(?!;)|https?:\/\//g) ?? []),
    ...(count(/<details>/g) === count(/<\/details>/g) ? [] : ["an unbalanced fold"]),
    ...(count(/<h2>/g) === 1 ? [] : ["another title"]),
  ];
}

/** The Status cell of each row. A name or a finding that broke the table would push another cell into its place. */
export function statusCells(markdown) {
  return [...toHtml(markdown).matchAll(/<tr>\n<td>.*<\/td>\n<td>.*<\/td>\n<td>(.*)<\/td>/g)].map(([, cell]) =>
    cell.replace(/^\S+\s/, ""),
  );
}
