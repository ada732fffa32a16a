import { parse } from "smol-toml";
import * as z from "zod";
import { readStructured } from "../../text/structured-data.ts";
import type { ManifestFormat } from "./manifest-format.ts";

const table = z
  .record(
    z.string(),
    z.union([
      z.string(),
      z.object({ package: z.string().optional(), workspace: z.boolean().optional(), path: z.string().optional() }),
    ]),
  )
  .default({});
const tables = z.object({
  dependencies: table,
  "dev-dependencies": table,
  dev_dependencies: table,
  "build-dependencies": table,
  build_dependencies: table,
});
const schema = tables.extend({ workspace: tables.optional(), target: z.record(z.string(), tables).default({}) });

export const cargo: ManifestFormat = {
  registry: "crates",
  manifest: /(^|\/)Cargo\.toml$/,
  normalise: (name) => name.toLowerCase().replaceAll("_", "-"),
  read(text, file) {
    const { workspace, target, ...own } = readStructured(file, () => parse(text), schema);
    const entries = [own, ...(workspace ? [workspace] : []), ...Object.values(target)]
      .flatMap((each) => Object.values(each))
      .flatMap((each) => Object.entries(each));
    return entries.flatMap(([key, source]) => {
      if (typeof source === "string") return [{ name: key, written: key }];
      // What a member inherits is declared, and checked, in the workspace's own table.
      return source.workspace || source.path ? [] : [{ name: source.package ?? key, written: key }];
    });
  },
};
