import { expect, test } from "vitest";
import { markersFor } from "../../../src/github/comment/marker.ts";
import { publishComment } from "../../../src/github/comment/publish-comment.ts";
import { adviceFor } from "../../../src/github/github-api.ts";
import { errorReport } from "../../../src/report/build-report.ts";
import { startHost } from "../../support/github.js";

const REPORT = errorReport(new Error("Broken"), []);

function publish({ github, host }, inputs = {}) {
  const markers = markersFor(REPORT, (name) => inputs[name] ?? "");
  return publishComment(REPORT, { host, number: 7, head: github.pull.head.sha, markers, approvals: [] });
}

test.each([
  ["the default token", { login: "github-actions[bot]" }],
  ["an app's token", { login: "our-app[bot]" }],
  ["a personal token", { login: "release-account" }],
  ["a personal token, with no GraphQL", { login: "release-account", hasGraphql: false }],
  ["an app's token, with no GraphQL", { login: "our-app[bot]", hasGraphql: false }],
])("with %s, ours is found on any page, duplicates go, and look-alikes stay", async (_, identity) => {
  const server = await startHost();
  const github = Object.assign(server.github, identity);
  const forged = { ...github.addComment("visitor", "<!-- auto-enforcer -->\nforged") };
  const quoted = { ...github.addComment(github.login, "> <!-- auto-enforcer -->\nquoted") };
  for (let index = 0; index < 210; index++) github.addComment("visitor", "Chatter");
  const { id } = github.addComment(github.login, "<!-- auto-enforcer -->\nold");
  github.addComment(github.login, "<!-- auto-enforcer -->\nduplicate");
  await publish(server);
  const ours = { id, body: expect.stringContaining("Could not run") };
  expect(github.comments.filter(({ body }) => body !== "Chatter")).toMatchObject([forged, quoted, ours]);
});

test("comment-key keeps two workflows apart, and two spellings of a folder do not", async () => {
  const server = await startHost();
  for (const key of ["", "web --> <b>", "web", "web"]) await publish(server, { "comment-key": key });
  for (const folder of ["./api/", "api"]) await publish(server, { "working-directory": folder });
  expect(server.github.comments.map(({ body }) => body.split("\n")[0])).toEqual([
    "<!-- auto-enforcer -->",
    "<!-- auto-enforcer:web%20%2D-%3E%20%3Cb%3E -->",
    "<!-- auto-enforcer:web -->",
    "<!-- auto-enforcer:api -->",
  ]);
});

test.concurrent.each([
  ["a 502 after the post was carried out", { method: "POST", status: 502, afterDoing: true }],
  ["a 502 before it", { method: "POST", status: 502 }],
  ["a secondary rate limit", { method: "POST", status: 403, headers: { "retry-after": "0" } }],
  ["a failure to list", { method: "GET", status: 503 }],
])("%s is retried, and gives one comment", async (_, fault) => {
  const server = await startHost();
  server.github.faults.push(fault);
  const { url } = await publish(server);
  expect(server.github.comments).toMatchObject([{ html_url: url }]);
});

test.each([
  ["Unable to create comment because issue is locked.", {}, /^Unlock the conversation\.$/],
  ["API rate limit exceeded", { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "3600" }, /after 01:00 UTC\.$/],
  ["The organisation has an IP allow list", {}, /^$/],
])("a comment that is refused with %j gets the advice for that cause", async (message, headers, advice) => {
  const server = await startHost();
  server.github.faults.push({ method: "POST", status: 403, message, headers });
  expect(await publish(server).catch(adviceFor)).toMatch(advice);
});
