import { expect, test } from "vitest";
import { hindranceOf } from "../../src/harness/delegation.ts";
import { readWorkflow } from "../../src/harness/read-workflow.ts";
import { passesFilter } from "../../src/harness/workflow-filters.ts";

test.each([
  [["*.js"], ["a.js", ".a.js"], ["src/a.js", "a.jsx"]],
  [["**.js"], ["a.js", "src/b/a.js"], ["ajs"]],
  [["*.jsx?"], ["a.js", "a.jsx"], ["a.jsxx"]],
  [["docs"], ["docs"], ["docs/a.md"]],
  [["docs/*"], ["docs/a.md"], ["docs/b/a.md"]],
  [["docs/**/*.md"], ["docs/a.md", "docs/b/c/a.md"], ["a/docs/a.md"]],
  [["**/README.md"], ["README.md", "a/README.md"], ["aREADME.md", "readme.md"]],
  [["v[12].[0-9]+"], ["v1.10", "v2.0"], ["v3.0", "v1."]],
  [["*.{js,ts}"], ["a.{js,ts}"], ["a.js"]],
  [["c\\+\\+/(a)"], ["c++/(a)"], ["cc/a"]],
  [["*.md", "!README.md", "README*"], ["README.md", "a.md"], ["a.js"]],
  [["src/**", "!src/docs/**"], ["src/a"], ["src/docs/a"]],
  [["+[z-a]", "[", "*+", "\\"], ["[", "a+"], ["+b"]],
])("the filter %j lets %j through, and not %j", (only, through, stopped) => {
  expect([...through, ...stopped].filter((name) => passesFilter({ only }, [name]))).toEqual(through);
});

test.each([
  ["pull_request: {paths-ignore: ['**.md']}", { changedPaths: ["a.md", "b/c.md"] }, "paths"],
  ["pull_request: {paths-ignore: ['**.md']}", { changedPaths: ["a.md", "a.js"] }, undefined],
  ["pull_request: {paths: src/**}", {}, undefined],
  ["pull_request: {branches: [main]}", { baseBranch: "next" }, "occasion"],
  ["pull_request: {branches: [main]}", { branch: "feature" }, undefined],
  ["pull_request: {branches: [1.10]}", { baseBranch: "1.10" }, undefined],
  ["pull_request: {branches-ignore: [release/**]}", { baseBranch: "release/1/a" }, "occasion"],
  ["pull_request: {types: [opened]}", { activity: "synchronize" }, "occasion"],
  ["pull_request: {types: synchronize}", { activity: "opened" }, "occasion"],
  ["pull_request: {types: [opened, synchronize]}", { activity: "labeled" }, undefined],
  ["pull_request: ", { activity: "edited" }, undefined],
  ["pull_request: {paths: [a]}, pull_request_target: {paths: [b]}", { changedPaths: ["b"] }, undefined],
  ["pull_request: {paths: [a]}, push: ", { changedPaths: ["b"] }, "paths"],
])("on %s, %j: %s", (on, occasion, kind) => {
  expect(hindranceOf(readWorkflow(`on: {${on}}`), ["pr"], occasion)?.kind).toBe(kind);
});

test.each([
  ["push: {branches: [main]}", { baseBranch: "main", branch: "feature" }, "occasion"],
  ["push: {branches: [main]}", { branch: "feature" }, undefined],
  ["push: {tags: [v*]}", { baseBranch: "main" }, "occasion"],
  ["push: {paths: [a]}", { changedPaths: ["b"] }, "paths"],
])("at commit scope, on %s, %j: %s", (on, occasion, kind) => {
  expect(hindranceOf(readWorkflow(`on: {${on}}`), ["commit"], occasion)?.kind).toBe(kind);
});
