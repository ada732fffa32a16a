import { shellQuote } from "../../text/phrases.ts";
import { action, type Ecosystem } from "./toolchain.ts";

export const dotnet: Ecosystem = ({ files, has, text, nameOf }, own) => {
  const entries = files.filter((file) => /^[^/]+\.(slnx?|[cf]sproj)$/.test(file));
  const entry = entries.find((file) => file.includes(".sln")) ?? entries[0];
  if (!entry) return undefined;
  // With several to choose from, dotnet asks which.
  const target = entries.length > 1 ? ` ${shellQuote(entry)}` : "";
  const projects = files
    .filter((file) => /\.([cf]sproj|props)$/.test(file))
    .map(text)
    .join("\n");
  const majors = new Set([...projects.matchAll(/[>;]net(\d+)\.0/g)].map(([, major]) => `${major}.0.x`));
  const version: Record<string, string> = has("global.json")
    ? { "global-json-file": nameOf("global.json") }
    : { "dotnet-version": [...majors].join("\n") || "10.0.x" };
  return {
    language: "dotnet",
    commands: [
      /^(dotnet|csharp)_/m.test(text(".editorconfig")) && `dotnet format${target} --verify-no-changes`,

      // It passes where there is no test at all.
      /Test\.Sdk|xunit|nunit|mstest|tunit/i.test(projects) && `dotnet test${target}`,
      `dotnet build${target}`,
    ],
    setup: () => [action(own, "actions/setup-dotnet@v5", version)],
  };
};
