import { readFiles } from "../change/git/git-objects.ts";
import { splitList } from "../model/settings.ts";
import { decodeText } from "../text/decode.ts";
import { escapeRegExp } from "../text/escape-regexp.ts";
import { count } from "../text/phrases.ts";
import { RunError, unlessInvalid } from "../text/run-error.ts";
import { BULLET } from "../text/wording.ts";
import { type AssertContext, type AssertResult, readList } from "./assert-context.ts";
import { cargo } from "./manifests/cargo-toml.ts";
import { goMod } from "./manifests/go-mod.ts";
import type { Dependency, ManifestFormat } from "./manifests/manifest-format.ts";
import { npm } from "./manifests/package-json.ts";
import { pip, pyproject } from "./manifests/python-manifests.ts";

const FORMATS = [npm, pip, pyproject, goMod, cargo];

interface DependencyOptions {
  allow?: string;
  deny?: string;
  from?: string;
  skipIndirect?: boolean;
}

/** Gives the fault with a package's name, if it has one. */
type Judge = (name: string, format: ManifestFormat) => string | undefined;

/** In a pattern, `*` stands for anything, slashes included. */
function judgeFor({ allow, deny, from }: DependencyOptions): Judge {
  if (allow === undefined && deny === undefined && from === undefined)
    throw new RunError("There is no list to check against", "Give --allow, --deny or --from.");
  const listed = (from ? readList(from) : []).flatMap((line) =>
    splitList(line.replace(BULLET, "").replace(/(^|\s)#.*|\s\(.*|[`"'“”‘’]/g, "")),
  );
  const allowed = [...splitList(allow ?? ""), ...listed.filter((entry) => !entry.startsWith("!"))];
  const denied = [
    ...splitList(deny ?? ""),
    ...listed.filter((entry) => entry.startsWith("!")).map((entry) => entry.slice(1)),
  ];
  const odd = [...allowed, ...denied].find((entry) => !entry.includes("://") && /[\s<>=~^;]|.@/.test(entry));
  if (odd)
    throw new RunError(
      `"${odd}" is not the name of a package`,
      "Give names alone, with no version, separated by commas or lines.",
    );
  const onlyDenies = allow === undefined && allowed.length === 0 && denied.length > 0;
  return (name, { normalise }) => {
    const matches = (pattern: string): boolean =>
      new RegExp(`^${normalise(pattern).split("*").map(escapeRegExp).join(".*")}$`).test(normalise(name));
    if (denied.some(matches)) return "is denied";
    return onlyDenies || allowed.some(matches) ? undefined : "is not approved";
  };
}

function lineOf({ written }: Dependency, lines: string[], oldLines: Set<string>): number {
  const word = new RegExp(`(?<![\\w./-])${escapeRegExp(written)}(?![\\w/-])`);
  const holds = (line: string): boolean => word.test(line) && !/^\s*(#|\/\/)/.test(line);
  const amongNew = lines.findIndex((line) => holds(line) && !oldLines.has(line));
  const index = amongNew === -1 ? lines.findIndex(holds) : amongNew;
  return Math.max(index, 0) + 1;
}

/** A base that cannot be read excuses nothing, and must not block the change that fixes it. */
function readBefore(format: ManifestFormat, text: string, file: string): Dependency[] {
  return unlessInvalid(() => (text === "" ? [] : format.read(text, file))) ?? [];
}

export async function dependencies(
  context: AssertContext,
  _: string[],
  options: DependencyOptions,
): Promise<AssertResult> {
  const judge = judgeFor(options);
  const { change, files } = await context.requiredChange();
  const manifests = files.flatMap((file) => {
    const format = FORMATS.find(({ manifest }) => manifest.test(file.path));
    return format ? [{ ...file, format }] : [];
  });
  const oldPaths = manifests.map(({ oldPath }) => oldPath);
  const paths = manifests.map(({ path }) => path);
  const [before, after] = await Promise.all([
    readFiles(context.checkout, change.base, oldPaths),
    readFiles(context.checkout, change.head, paths),
  ]);
  const counts = ({ isIndirect }: Dependency): boolean => !(isIndirect && options.skipIndirect);

  const sides = manifests.map(({ path, oldPath, status, format }, index) => {
    const oldBytes = before[index];
    const bytes = status === "deleted" ? undefined : after[index];
    if (!bytes && status !== "deleted")
      throw new RunError(`${path} cannot be read`, "If it is a link, point it at a file in the repository.");
    const text = bytes && decodeText(bytes, path);
    const oldText = oldBytes && format.manifest.test(oldPath) ? decodeText(oldBytes, oldPath) : "";
    const keyOf = ({ name }: Dependency): string => `${format.registry} ${format.normalise(name)}`;
    const had = new Set(readBefore(format, oldText, oldPath).filter(counts).map(keyOf));
    const declared = text === undefined ? [] : format.read(text, path);
    const has = new Map(declared.filter(counts).map((each) => [keyOf(each), each]));
    return { path, format, had, has, lines: text?.split("\n") ?? [], oldLines: new Set(oldText.split("\n")) };
  });
  // One that leaves a manifest and enters another is moved, not new.
  const moved = new Set(sides.flatMap(({ had, has }) => [...had].filter((key) => !has.has(key))));
  const added = sides.flatMap(({ path, format, had, has, lines, oldLines }) =>
    [...has]
      .filter(([key]) => !had.has(key) && !moved.has(key))
      .map(([, dependency]) => ({
        file: path,
        line: lineOf(dependency, lines, oldLines),
        name: dependency.name,
        fault: judge(dependency.name, format),
      })),
  );
  return {
    breaches: added.flatMap(({ file, line, name, fault }) =>
      fault ? { file, line, message: `the new dependency ${name} ${fault}` } : [],
    ),
    summary: `${count(added.length, "new dependency", "new dependencies")} in ${count(manifests.length, "changed manifest")}, all approved`,
  };
}
