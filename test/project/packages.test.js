import { expect, test } from "vitest";
import { decidesPackages, packagesIn } from "../../src/project/packages.ts";

test.each([
  ["web/pnpm-lock.yaml", true],
  ["uv.lock", true],
  ["requirements/dev.txt", true],
  ["go.sum", true],
  ["patches/left-pad+1.0.0.patch", true],
  ["src/work-tree-lock.ts", false],
  ["docs/requirements.md", false],
])("whether %s decides the packages", (path, expected) => {
  expect(decidesPackages(path)).toBe(expected);
});

const lockfile = (own, other) =>
  JSON.stringify({ version: own, packages: { "": { version: own }, a: { version: other } } });

test.each([
  ["package.json", '{"version":"1","scripts":{"dependencies":"a"}}', '{"version":"2","scripts":{}}', false],
  ["package.json", '{"devDependencies":{"a":"1"}}', '{"devDependencies":{"a":"2"}}', true],
  ["package.json", '{"pnpm":{"overrides":{"a":"1"}}}', "{}", true],
  ["package.json", "{ broken", "{ still broken", true],
  ["package-lock.json", lockfile("1", "1"), lockfile("2", "1"), false],
  ["package-lock.json", lockfile("1", "1"), lockfile("1", "2"), true],
  ["package-lock.json", '{"dependencies":{"a":{"version":"1"}}}', '{"dependencies":{"a":{"version":"2"}}}', true],
  ["composer.json", '{"require-dev":{"a/b":"1"}}', '{"require-dev":{"a/b":"2"}}', true],
  ["composer.json", '{"description":"One"}', '{"description":"Two"}', false],
  ["Cargo.toml", '[dev-dependencies]\na = "1"', '[dev-dependencies]\na = "2"', true],
  ["Cargo.toml", '[package]\nversion = "1.0.0"', '[package]\nversion = "1.0.1"', false],
  ["pyproject.toml", '[tool.ruff]\nselect = ["E"]', '[tool.ruff]\nselect = ["F"]', false],
  ["pyproject.toml", '[dependency-groups]\ndev = ["a"]', '[dependency-groups]\ndev = ["b"]', true],
  ["setup.cfg", "[flake8]\nmax-line-length = 1", "[flake8]\nmax-line-length = 2", false],
  ["setup.cfg", "[options]\ninstall_requires = a", "[options]\ninstall_requires = b", true],
])("in %s, from %j to %j", (path, before, after, isEdit) => {
  expect(packagesIn(path, before) !== packagesIn(path, after)).toBe(isEdit);
});
