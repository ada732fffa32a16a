import { expect, test } from "vitest";
import { readWorkflow } from "../../src/project/workflows/read-workflow.ts";
import { passesFilter, whyNotTriggered } from "../../src/project/workflows/triggers.ts";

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
  ["pull_request: {branches: [main]}", { baseBranch: "next" }, "filters"],
  ["pull_request: {branches: [main]}", { branch: "feature" }, undefined],
  ["pull_request: {branches: [1.10]}", { baseBranch: "1.10" }, undefined],
  ["pull_request: {branches-ignore: [release/**]}", { baseBranch: "release/1/a" }, "filters"],
  ["pull_request: {types: [opened]}", { activity: "synchronize" }, "filters"],
  ["pull_request: {types: synchronize}", { activity: "opened" }, "filters"],
  ["pull_request: {types: [opened, synchronize]}", { activity: "labeled" }, undefined],
  ["pull_request: ", { activity: "edited" }, undefined],
  ["pull_request: {paths: [a]}, pull_request_target: {paths: [b]}", { changedPaths: ["b"] }, undefined],
  ["pull_request: {paths: [a]}, push: ", { changedPaths: ["b"] }, "paths"],
])("on %s, %j: %s", (on, situation, kind) => {
  expect(whyNotTriggered(readWorkflow(`on: {${on}}`), ["pr"], situation)?.kind).toBe(kind);
});

test.each([
  ["push: {branches: [main]}", { baseBranch: "main", branch: "feature" }, "filters"],
  ["push: {branches: [main]}", { branch: "feature" }, undefined],
  ["push: {tags: [v*]}", { baseBranch: "main" }, "filters"],
  ["push: {paths: [a]}", { changedPaths: ["b"] }, "paths"],
])("at commit scope, on %s, %j: %s", (on, situation, kind) => {
  expect(whyNotTriggered(readWorkflow(`on: {${on}}`), ["commit"], situation)?.kind).toBe(kind);
});
