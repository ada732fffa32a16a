import { RunError } from "../../text/run-error.ts";
import type { Dependency, ManifestFormat } from "./manifest-format.ts";

const DIRECTIVE = /^(module|go|toolchain|godebug|require|replace|exclude|retract|tool|ignore)\b\s*(.*)$/;

export const goMod: ManifestFormat = {
  registry: "go",
  manifest: /(^|\/)go\.mod$/,
  // A new major version changes the module's path, and is still only a new version.
  normalise: (name) => name.replace(/\/v\d+$/, "").replace(/^(gopkg\.in\/.*)\.v\d+$/, "$1"),
  read(text, file) {
    let block: string | undefined;
    const dependencies = text.split("\n").flatMap((source, index): Dependency[] => {
      const line = source
        .replace(/\/\/.*/, "")
        .replace(/["`]/g, "")
        .trim();
      if (line === ")") block = undefined;
      if (line === "" || line === ")") return [];
      const [, directive, rest = ""] = block ? [line, block, line] : (DIRECTIVE.exec(line) ?? []);
      if (rest === "(") block = directive;
      const isBracket = /^\(\s*\)?$/.test(rest);
      if (directive && (isBracket || !["require", "replace"].includes(directive))) return [];
      const module = directive === "replace" ? (rest.split("=>")[1]?.trim() ?? "") : rest;
      const [, name, version] = /^(\S+)(?:\s+(\S+))?$/.exec(module) ?? [];
      if (name && version) return [{ name, written: name, isIndirect: /\/\/\s*indirect\b/.test(source) }];
      // A replacement with no version is a folder.
      if (name && directive === "replace") return [];
      throw new RunError(`${file} cannot be read: line ${index + 1} is not a directive of go.mod`, "Fix it.");
    });
    if (block) throw new RunError(`${file} cannot be read: its ${block} block is not closed`, "Fix it.");
    return dependencies;
  },
};
