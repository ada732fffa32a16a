import * as z from "zod";
import { readStructured } from "../../text/structured-data.ts";
import type { Dependency, ManifestFormat } from "./manifest-format.ts";

const table = z.record(z.string(), z.string()).default({});
const schema = z.object({
  scripts: z.record(z.string(), z.unknown()).default({}),
  packageManager: z.string().optional(),
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  peerDependencies: table,
  overrides: z.unknown().optional(),
  resolutions: z.unknown().optional(),
  pnpm: z.unknown().optional(),
});

const OWN_FOLDER = /^(workspace|link|portal|file):(?!.*\.(tgz|tar|gz)$)/;
const ALIAS = /^(?:npm|jsr):(@[^/@]+\/[^@]+|[^@\d^~*<>=][^@]*|\d+[a-z][^@]*)/;

export function readPackageJson(text: string, file: string): z.infer<typeof schema> {
  return readStructured(file, () => JSON.parse(text), schema);
}

/** An override only pins a version, unless it is an alias: then it brings in another package. */
function aliasesIn(value: unknown): Dependency[] {
  if (typeof value === "object" && value !== null) return Object.values(value).flatMap(aliasesIn);
  const name = ALIAS.exec(String(value))?.[1];
  return name ? [{ name, written: String(value) }] : [];
}

export const npm: ManifestFormat = {
  registry: "npm",
  manifest: /(^|\/)package\.json$/,
  normalise: (name) => name.toLowerCase(),
  read(text, file) {
    const { dependencies, devDependencies, optionalDependencies, peerDependencies, overrides, resolutions, pnpm } =
      readPackageJson(text, file);
    const declared = [dependencies, devDependencies, optionalDependencies, peerDependencies]
      .flatMap(Object.entries<string>)
      .filter(([, version]) => !OWN_FOLDER.test(version));
    return [
      ...declared.map(([key, version]) => ({ name: ALIAS.exec(version)?.[1] ?? key, written: `"${key}"` })),
      ...aliasesIn([overrides, resolutions, pnpm]),
    ];
  },
};
