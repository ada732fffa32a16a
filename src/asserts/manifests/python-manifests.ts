import { parse } from "smol-toml";
import * as z from "zod";
import { RunError } from "../../text/run-error.ts";
import { readStructured } from "../../text/structured-data.ts";
import type { Dependency, ManifestFormat } from "./manifest-format.ts";

const REQUIREMENTS_FILE = /(^|\/)(([^/]*[-_.])?requirements[^/]*|requirements\/[^/]+)\.(txt|in)$/i;
const REQUIREMENT = /^([A-Za-z0-9](?:[\w.-]*[A-Za-z0-9])?)\s*(?:$|[[(<>=!~;@]|--)/;

/** PEP 503: letter case, and runs of -, _ and ., do not count. */
const normalise = (name: string): string => name.toLowerCase().replace(/[-_.]+/g, "-");

function readRequirement(source: string, file: string): Dependency[] {
  const text = source.trim().replace(/^(-e|--editable)[\s=]*/, "");
  const name = /[#&]egg=([\w.-]+)/.exec(text)?.[1] ?? REQUIREMENT.exec(text)?.[1];
  if (name) return [{ name, written: name }];
  // With no name to go by, its address must be approved.
  const address = /^[\w+]+:\/\/\S+/.exec(text)?.[0];
  if (address && !address.startsWith("file:"))
    return [{ name: address.replace(/@[^/@]*$|#.*/g, ""), written: address }];
  const archive = /^\S+\.(whl|zip|tar\.gz)\b/.exec(text)?.[0];
  if (archive) return [{ name: archive, written: archive }];
  if (/^([./]|file:|[\w.-]+\/)/.test(text)) return [];
  throw new RunError(`${file} cannot be read: "${text}" is not a requirement`, "Fix it.");
}

export const pip: ManifestFormat = {
  registry: "pypi",
  manifest: REQUIREMENTS_FILE,
  normalise,
  read: (text, file) =>
    text.split(/(?<!\\)\n/).flatMap((source) => {
      const line = source
        .replaceAll("\\\n", " ")
        .replace(/(^|\s)#.*/, "")
        .trim();
      const included = /^(?:-r|--requirement)[\s=]*(\S+)/.exec(line)?.[1];
      if (included) {
        // A file that is not read as a manifest could hold anything, so including it is what must be approved.
        const isRead =
          !included.includes("://") &&
          [included, file.replace(/[^/]*$/, included)].some((path) => REQUIREMENTS_FILE.test(path));
        return isRead ? [] : [{ name: included, written: included }];
      }
      const isOption = line.startsWith("-") && !/^(-e|--editable)/.test(line);
      return !line || isOption ? [] : readRequirement(line, file);
    }),
};

const list = z.array(z.unknown()).default([]);
const groups = z.record(z.string(), list).default({});
const names = z.record(z.string(), z.unknown()).default({});
const section = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodOptional<z.ZodObject<Shape>> =>
  z.object(shape).optional();
const pyprojectSchema = z.object({
  project: section({ name: z.string().optional(), dependencies: list, "optional-dependencies": groups }),
  "dependency-groups": groups,
  "build-system": section({ requires: list }),
  tool: section({
    poetry: section({
      dependencies: names,
      "dev-dependencies": names,
      group: z.record(z.string(), z.object({ dependencies: names })).default({}),
    }),
    uv: section({ "dev-dependencies": list }),
    rye: section({ "dev-dependencies": list }),
    pdm: section({ "dev-dependencies": groups }),
    hatch: section({
      envs: z.record(z.string(), z.object({ dependencies: list, "extra-dependencies": list })).default({}),
    }),
  }),
});

export const pyproject: ManifestFormat = {
  registry: "pypi",
  manifest: /(^|\/)pyproject\.toml$/,
  normalise,
  read(text, file) {
    const manifest = readStructured(file, () => parse(text), pyprojectSchema);
    const { project, tool, "dependency-groups": dependencyGroups, "build-system": build } = manifest;
    const { poetry, uv, rye, pdm, hatch } = tool ?? {};
    const tables = [
      project?.["optional-dependencies"],
      dependencyGroups,
      pdm?.["dev-dependencies"],
      ...Object.values(hatch?.envs ?? {}),
    ];
    const lists = [
      project?.dependencies,
      build?.requires,
      uv?.["dev-dependencies"],
      rye?.["dev-dependencies"],
      ...tables.flatMap((each) => Object.values(each ?? {})),
    ];
    const poetryTables = [
      poetry?.dependencies,
      poetry?.["dev-dependencies"],
      ...Object.values(poetry?.group ?? {}).map((group) => group.dependencies),
    ];
    const poetryNames = poetryTables.flatMap((each) => Object.keys(each ?? {})).filter((name) => name !== "python");
    // An extra may name the project itself, to take in its other extras.
    const isAnother = ({ name }: Dependency): boolean => normalise(name) !== normalise(project?.name ?? "");
    // An entry that is not text includes another group, which is read in its own right.
    return [...lists.flat(), ...poetryNames].flatMap((entry) =>
      typeof entry === "string" ? readRequirement(entry, file).filter(isAnother) : [],
    );
  },
};
