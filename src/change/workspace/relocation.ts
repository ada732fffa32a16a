import { escapeRegExp } from "../../text/escape-regexp.ts";

/** Makes a function that replaces a folder's absolute path in any text, but not a longer name that starts with it. */
export function createRelocator(from: string, to: string): (text: string) => string {
  const steps = from.split(/[\\/]/).map(escapeRegExp);
  // Python's source doubles each of Windows' backslashes.
  const folder = new RegExp(`(?<![\\w.~-])${steps.join("(?:/|\\\\{1,2})")}(?![\\w.@+-])`, "g");
  const target = process.platform === "win32" ? to.replaceAll("\\", "/") : to;
  // If TMPDIR is in the work tree, a relocated path also starts with `from`, and must not be replaced again.
  return (text) => text.replace(folder, (found, at: number) => (text.startsWith(target, at) ? found : target));
}
