import { expect, test } from "vitest";
import { launcherFor } from "../../src/github/launcher.ts";

test.each([
  [{ GITHUB_ACTION_REPOSITORY: "" }, "auto-enforcer"],
  [{}, "npx --allow-git=root github:acme/gate"],
  [{ GITHUB_ACTION_REF: "v1", GITHUB_SERVER_URL: "https://github.com" }, "npx --allow-git=root github:acme/gate#v1"],
  [{ GITHUB_ACTION_REF: "try(this)" }, "npx --allow-git=root github:acme/gate"],
  [
    { GITHUB_ACTION_REF: "release/1.2", GITHUB_SERVER_URL: "https://git.example.invalid" },
    "npx --allow-git=root git+https://git.example.invalid/acme/gate.git#release/1.2",
  ],
])("with %j, a result is reproduced through %s", (env, line) => {
  expect(launcherFor({ GITHUB_ACTION_REPOSITORY: "acme/gate", ...env })).toBe(line);
});
