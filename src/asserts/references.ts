import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { ignoredAmong, listWorkTree } from "../change/work-tree.ts";
import { isOutside } from "../files.ts";
import { readPackageJson } from "../manifests/package-json.ts";
import { count } from "../text/phrases.ts";
import { type Context, type Judgement, readText, requiredFiles } from "./context.ts";
import { findMentions, type Mention } from "./mentions.ts";

const USUAL_FOLDERS =
  /^(\.|\.\.|src|lib|app|apps|bin|cmd|config|docs?|internal|packages|pkg|scripts|tests?|tools|\.github|\.claude)$/;
const MESSAGES = { link: "the link to", import: "the import of", path: "the path", script: "the npm script" };

/** The paths from the root that a mention may mean. */
function readingsOf({ kind, target }: Mention, file: string, folder: string): string[] {
  const starts = target.startsWith("/")
    ? [""]
    : kind === "path"
      ? [posix.dirname(file), folder, ""]
      : [posix.dirname(file)];
  return starts.map((start) => posix.join(start || ".", target).replace(/\/$/, ""));
}

/** It prefers a miss to a false alarm: what only looks like a path must also look like one of this repository's. */
export async function references(context: Context, globs: string[]): Promise<Judgement> {
  const { root, folder } = context.checkout;
  const [matches, known, own] = await Promise.all([
    requiredFiles(context, globs),
    listWorkTree(context.checkout),
    context.givenChange(),
  ]);
  const files = [...new Set(matches.flatMap((match) => match.files))];
  const mentions = files.flatMap((file) =>
    findMentions(readText(context, file) ?? "").map((mention) => ({
      ...mention,
      file,
      readings: readingsOf(mention, file, folder),
    })),
  );

  const manifests = mentions.some(({ kind }) => kind === "script")
    ? known.filter((path) => posix.basename(path) === "package.json" && !/fixtures?\//.test(path))
    : [];
  const scripts = new Set(
    manifests.flatMap((path) => Object.keys(readPackageJson(readText(context, path) ?? "{}", path).scripts)),
  );
  const removed = (own?.change.files ?? [])
    .filter(({ status }) => status === "deleted" || status === "renamed")
    .map(({ oldPath }) => oldPath);
  const isOnDisk = (path: string): boolean => existsSync(join(root, path));

  function isBroken({ kind, target, readings }: (typeof mentions)[number]): boolean {
    if (kind === "script") return !scripts.has(target);
    if (readings.some(isOnDisk) || readings.every(isOutside)) return false;
    // A link from the root with no extension is most likely a page of a site.
    if (kind !== "path") return !target.startsWith("/") || /\.\w+$/.test(target);
    const tail = `/${posix.normalize(target).replace(/\/$/, "")}/`;
    if (known.some((path) => `/${path}/`.includes(tail))) return false;
    if (
      removed.some((path) =>
        readings.some((reading) => path === reading || (target.includes("/") && path.startsWith(`${reading}/`))),
      )
    )
      return true;
    const [first = "", second] = target.split("/");
    return (
      Boolean(second) &&
      /\.[a-z]\w{0,7}$|\/$/.test(target) &&
      (USUAL_FOLDERS.test(first) || isOnDisk(posix.join(folder, first)))
    );
  }

  const broken = mentions.filter(isBroken);
  // What git ignores is made by a build, or is each developer's own.
  const ignored = await ignoredAmong(
    context.checkout,
    broken
      .filter(({ kind }) => kind !== "script")
      .flatMap(({ readings }) => readings.filter((path) => !isOutside(path))),
  );
  return {
    breaches: broken
      .filter(({ readings }) => !readings.some((path) => ignored.has(path)))
      .map(({ file, line, kind, target }) => ({
        file,
        line,
        message: `${MESSAGES[kind]} ${target} ${kind === "link" || kind === "import" ? "leads to no file" : "does not exist"}`,
      })),
    summary: `no broken reference in ${count(files.length, "file")}`,
  };
}
