import { parse as parseToml, TomlError } from "smol-toml";
import { isRecord } from "../text/structured-data.ts";

// The files that decide which packages an install brings, and which parts of them do.

const LOCKFILE =
  /[.-]lock(\.\w+)?$|\.lockb$|\.lockfile$|^(npm-shrinkwrap\.json|pylock\.(.+\.)?toml|Package\.resolved)$/;
const MANIFEST =
  /^(package\.json|composer\.json|pyproject\.toml|setup\.(py|cfg)|Pipfile|environment\.ya?ml|Cargo\.toml|go\.(mod|sum|work)|Gemfile|pom\.xml|Directory\.Packages\.props|pnpm-workspace\.yaml)$|\.(gemspec|versions\.toml|gradle(\.kts)?)$/;
const TOOLCHAIN = /^(\.(npmrc|yarnrc(\.yml)?|nvmrc|tool-versions|(node|python|ruby)-version)|rust-toolchain(\.toml)?)$/;
const REQUIREMENTS = /(^|\/)([^/]*(requirements|constraints)[^/]*|requirements\/[^/]+)\.(txt|in)$/;
const PATCH = /(^|\/)patches\/[^/]+\.patch$/;
const SOURCE_FILE = /\.([cm]?[jt]sx?|py|rb|go|rs|java|sh|md)$/;

/** The keys under which the manifests of npm, Composer, Python and Cargo name packages, at any depth. */
const NAMES_PACKAGES =
  /dependenc|^(overrides|resolutions|workspaces|catalogs?|packageManager|require(-dev|s|s-python)?|sources|patch|features)$/i;

export function decidesPackages(path: string): boolean {
  const name = path.slice(path.lastIndexOf("/") + 1);
  const isLockfile = LOCKFILE.test(name) && !SOURCE_FILE.test(name);
  return isLockfile || MANIFEST.test(name) || TOOLCHAIN.test(name) || REQUIREMENTS.test(path) || PATCH.test(path);
}

function entriesNamingPackages(table: unknown): unknown[] {
  if (!isRecord(table)) return [];
  return Object.entries(table).flatMap(([key, value]) => {
    if (key === "scripts") return [];
    return NAMES_PACKAGES.test(key) ? [[key, value]] : entriesNamingPackages(value);
  });
}

/** npm repeats the project's own version in its lockfile, and a release changes nothing that is installed. */
function withoutOwnVersion(lockfile: unknown): unknown[] {
  if (!isRecord(lockfile) || !isRecord(lockfile.packages)) return [lockfile];
  const { "": own, ...installed } = lockfile.packages;
  return [entriesNamingPackages(own), installed];
}

const READERS: Record<string, (text: string) => unknown[]> = {
  "package.json": (text) => entriesNamingPackages(JSON.parse(text)),
  "composer.json": (text) => entriesNamingPackages(JSON.parse(text)),
  "package-lock.json": (text) => withoutOwnVersion(JSON.parse(text)),
  "pyproject.toml": (text) => entriesNamingPackages(parseToml(text)),
  "Cargo.toml": (text) => entriesNamingPackages(parseToml(text)),
  "setup.cfg": (text) => text.split(/^(?=\[)/m).filter((section) => section.startsWith("[options")),
};

/** What such a file says of packages, which is empty if it names none. Where the parts cannot be told, all of it counts. */
export function packagesIn(path: string, text: string): string {
  const read = READERS[path.slice(path.lastIndexOf("/") + 1)];
  if (!read) return text;
  try {
    const parts = read(text.replace(/^\uFEFF/, ""));
    return parts.length > 0 ? JSON.stringify(parts) : "";
  } catch (error) {
    // A manifest that does not parse is the package manager's to complain of.
    if (error instanceof SyntaxError || error instanceof TomlError) return text;
    throw error;
  }
}
