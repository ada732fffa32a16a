import { posix } from "node:path";

// What a file is for, as far as its folder or the whole of its name says.

type FileRole = "test" | "product" | "tooling";

const TEST_NAME = /^(.+[._](test|spec)|test_.+|tests?|conftest)\.\w+$/;
const PRODUCT_NAME = /^(__main__|main|index|app|cli|server|manage|setup)\.\w+$/;
const FOLDERS: [FileRole, RegExp][] = [
  ["test", /^(tests?|specs?|__tests__|e2e)$/],
  ["product", /^(src|lib|app|cmd|pkg|internal|dist)$/],
  ["tooling", /^(scripts?|tools?|tooling|hack|xtask|checks|\.?ci|\.github)$/],
];
const SHELL_ENDING = /\.((ba|z|k)?sh)$/;
const SCRIPT_ENDING = /\.((ba|z|k)?sh|[cm]?[jt]s|py|rb|rake|pl|php|ps1|lua|R|exs|go|java|kts|groovy|awk|jq|sed)$/;

export function hasTestName(path: string): boolean {
  return TEST_NAME.test(posix.basename(path));
}

/** The outermost folder decides: `scripts/lib/` holds tools, and `src/tools/` is part of the product. */
export function roleOfFolder(folder: string): FileRole | undefined {
  return folder.split("/").flatMap((name) => FOLDERS.find(([, names]) => names.test(name))?.[0] ?? [])[0];
}

export function roleOf(path: string): FileRole | undefined {
  const name = posix.basename(path);
  const ofFolder = roleOfFolder(posix.dirname(path));
  // Among the tools, a plain test.js starts the tests.
  const startsTests = ofFolder === "tooling" && /^tests?\.\w+$/.test(name);
  if (hasTestName(path) && !startsTests) return "test";
  return ofFolder ?? (PRODUCT_NAME.test(name) ? "product" : undefined);
}

export function isCodeFolder(path: string): boolean {
  return roleOfFolder(posix.basename(path)) === "product" || /(^|\/)(\.|tests?|packages|docs)$/.test(path);
}

export function isSettingsFile(path: string): boolean {
  return /\.(jsonc?|json5|ya?ml|toml|ini|cfg|conf|xml|neon|dist)$|(^|\/)\.[^/]+$|(\.config|rc)\.[cm]?[jt]s$/.test(path);
}

/** A package manager put it there. */
export function isInPackages(path: string): boolean {
  return /(^|\/)(node_modules|\.?venv|vendor)\//.test(path);
}

export function hasScriptEnding(path: string): boolean {
  return SCRIPT_ENDING.test(path);
}

/** Without an ending, only the first line can tell. */
export function mayBeScript(path: string): boolean {
  return hasScriptEnding(path) || posix.extname(path) === "";
}

export function isShellScript(path: string, text = ""): boolean {
  return SHELL_ENDING.test(path) || /^#!.*\b(ba|z|da|k)?sh\b/.test(text);
}

/** Whether, by its path alone, a file is one of the scripts that a project keeps for its own work. */
export function isHelperScript(path: string): boolean {
  const role = roleOf(path);
  const isCommand = role === undefined && /(^|\/)bin\/[^./]+$/.test(path);
  return isShellScript(path) || isCommand || (role === "tooling" && mayBeScript(path));
}
