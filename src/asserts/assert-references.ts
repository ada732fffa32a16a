import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import type { Checkout } from "../change/checkout.ts";
import { ignoredAmong, listWorkTree } from "../change/work-tree.ts";
import { isOutside, readTextIfPresent } from "../system/disk.ts";
import { decodeText } from "../text/decode.ts";
import { count } from "../text/phrases.ts";
import { unlessInvalid } from "../text/run-error.ts";
import { type AssertContext, type AssertResult, readBytes, requiredFiles } from "./assert-context.ts";
import { readPackageJson } from "./manifests/package-json.ts";
import { findMentions, type Mention } from "./mentions.ts";

const USUAL_FOLDERS =
  /^(\.|\.\.|src|lib|app|apps|bin|cmd|config|docs?|internal|packages|pkg|scripts|tests?|tools|\.github|\.claude)$/;
const MESSAGES = { link: "the link to", import: "the import of", path: "the path", script: "the npm script" };

/** The paths from the root that a mention may mean. */
function candidatesOf({ kind, target }: Mention, file: string, folder: string): string[] {
  const own = posix.dirname(file);
  const relativeStarts = kind === "path" ? [own, folder, ""] : [own];
  const starts = target.startsWith("/") ? [""] : relativeStarts;
  return starts.map((start) => posix.join(start || ".", target).replace(/\/$/, ""));
}

/** The scripts of every package. One that is not JSON, such as a template, is read loosely: any of its keys may be one. */
function scriptsIn(context: AssertContext, files: string[]): Set<string> {
  const namesIn = (path: string): string[] => {
    const text = readTextIfPresent(join(context.checkout.root, path), path) ?? "{}";
    const manifest = unlessInvalid(() => readPackageJson(text, path));
    return manifest ? Object.keys(manifest.scripts) : (text.match(/(?<=")[^"]+(?="\s*:)/g) ?? []);
  };
  return new Set(files.filter((path) => posix.basename(path) === "package.json").flatMap(namesIn));
}

/** It prefers a miss to a false alarm: what only looks like a path must also look like one of this repository's. */
function leadsNowhere(
  { kind, target, candidates, isHypothetical }: Mention & { candidates: string[] },
  { root, folder }: Checkout,
  known: string[],
  removed: string[],
): boolean {
  const exists = (path: string): boolean =>
    existsSync(join(root, path)) || known.some((file) => `${file}/`.startsWith(`${path}/`));
  // An import in TypeScript names the .js that a .ts becomes.
  const asTypeScript = kind === "path" ? candidates.map((path) => path.replace(/\.([cm]?)js(x?)$/, ".$1ts$2")) : [];
  if ([...candidates, ...asTypeScript].some(exists) || candidates.every(isOutside)) return false;
  // A link from the root with no extension is most likely a page of a site.
  if (kind === "link") return !target.startsWith("/") || /\.\w+$/.test(target);

  const hasFolder = target.includes("/");
  const wasRemoved = removed.some((path) =>
    candidates.some((candidate) => path === candidate || (hasFolder && path.startsWith(`${candidate}/`))),
  );
  const tail = `/${posix.normalize(target).replace(/^(\.\.\/)+|\.[cm]?jsx?$|\/$/g, "")}`;
  const isElsewhere =
    kind === "path" && known.some((path) => [`${tail}/`, `${tail}.`].some((ending) => `/${path}/`.includes(ending)));
  if (wasRemoved) return hasFolder || !isElsewhere;
  if (isHypothetical || isElsewhere) return false;
  if (!hasFolder) return kind === "import";
  const [first = "", second] = target.split("/");
  const looksLikePath = Boolean(second) && (kind === "import" || /\.[a-z]\w{0,7}$|\/$/.test(target));
  return looksLikePath && (USUAL_FOLDERS.test(first) || exists(posix.join(folder, first)));
}

export async function references(context: AssertContext, globs: string[]): Promise<AssertResult> {
  const { folder } = context.checkout;
  const [matches, known, own] = await Promise.all([
    requiredFiles(context, globs),
    listWorkTree(context.checkout),
    context.givenChange(),
  ]);
  const files = [...new Set(matches.flatMap((match) => match.files))];
  const contents = await readBytes(context, files);
  const mentions = files.flatMap((file, index) =>
    findMentions(decodeText(contents[index] ?? Buffer.of(), file)).map((mention) => ({
      ...mention,
      file,
      candidates: candidatesOf(mention, file, folder),
    })),
  );

  const scripts = mentions.some(({ kind }) => kind === "script") ? scriptsIn(context, known) : new Set();
  const removed = (own?.change.files ?? [])
    .filter(({ status }) => status === "deleted" || status === "renamed")
    .map(({ oldPath }) => oldPath);
  const broken = mentions.filter((mention) =>
    mention.kind === "script"
      ? !mention.isHypothetical && !scripts.has(mention.target)
      : leadsNowhere(mention, context.checkout, known, removed),
  );
  const paths = broken.filter(({ kind }) => kind !== "script").flatMap(({ candidates }) => candidates);
  // What git ignores is made by a build, or is each developer's own.
  const ignored = await ignoredAmong(
    context.checkout,
    paths.filter((path) => !isOutside(path)),
  );
  return {
    breaches: broken
      .filter(({ candidates }) => !candidates.some((path) => ignored.has(path)))
      .map(({ file, line, kind, target }) => ({
        file,
        line,
        message: `${MESSAGES[kind]} ${target} ${kind === "link" || kind === "import" ? "leads to no file" : "does not exist"}`,
      })),
    summary: `no broken reference in ${count(files.length, "file")}`,
  };
}
