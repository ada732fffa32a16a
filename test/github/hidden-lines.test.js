import { expect, test } from "vitest";
import { approvalsToRecord } from "../../src/github/approval.ts";
import { readPastFindings, readRecord, recordLine } from "../../src/github/comment/hidden-lines.ts";
import { ourThreads } from "../../src/github/threads/read-threads.ts";

// Hidden lines as they stand in users' pull requests.
const FINDINGS =
  "<!-- auto-enforcer-findings:eyJmaW5kaW5ncyI6W3siaWQiOiJkNDJhODA0YSIsInJ1bGUiOiIxYjFmZTg4MSIsImV2aWRlbmNlIjp7ImxpbmUiOiIzTVRNIiwiY29waWVzIjoxfX1dLCJpc1BhcnRpYWwiOmZhbHNlfQ -->";
const RECORD =
  "<!-- auto-enforcer-record:jY6xbsJAEET_5dVXYAJR2DI9RaRQWS7WZlFOnO8c-yAQy_-OjvxAphpp9GZmRodhTFcNE1LPBG0tIKQzji71vc8I-k_haHWy91Fj94XQq484NCPbpXEEH-1vxx8Rjpu1vq02BTvbHWHVVadXXRuOkw-GcNt9_D6fxGy3jMxMXRpKUnrbdDWkbhythfSD1LzsP_c0hRjuSPU0voxWDj8dov--GJLHiy1LszwA -->";
const THREAD =
  "<!-- auto-enforcer-thread:open:HctBDsIgEEbhq5B_TapoF4Q7dNcLjDBYDELDtJqm6d1N3b4vb0cKcAj9jey1J2i0NTMczMNEttZAgz8pcPEMtyOncup9GAdo-DonFjhzaMT0_6T5y0xb9xJovFmEnmceJ1bcWm0qVBZV6qKENvWdaFGRUubQ4fgB -->";

test("stored hidden lines still open", async () => {
  const body = `<!-- auto-enforcer -->\r\n<!-- auto-enforcer-reported -->\r\n${FINDINGS}\r\n${RECORD}\r\n## Results`;
  expect(readPastFindings(body).findings).toMatchObject([{ id: "d42a804a" }]);
  expect(readRecord(body)).toMatchObject({
    approvals: [{ label: "ok", commit: "a".repeat(40), baseBranch: "main", at: 5 }],
    lines: [{ id: "d42a804a", context: { copies: 1 } }],
  });
  const api = { graphql: async () => ({ viewer: { login: "us" } }) };
  expect(await ourThreads(api, [{ body: THREAD, user: { login: "us" } }])).toMatchObject([
    { state: "open", finding: { id: "d42a804a", file: "src/pay.js" } },
  ]);
});

test.each([
  ["below the first visible line", `<!-- auto-enforcer -->\n## Results\n${RECORD}`],
  ["that is damaged", `<!-- auto-enforcer -->\n${RECORD.replace(/.{9} -->/, " -->")}`],
  [
    "whose commit is an option",
    recordLine({ approvals: [{ label: "ok", commit: "--all", baseBranch: "main", at: 1 }], lines: [] }),
  ],
])("a record %s is not read", (_, body) => {
  expect(readRecord(body)).toBeUndefined();
});

test.each([
  ["a later label replaces it", { at: 5 }, { at: 6 }, ["ok"], ["found"]],
  ["a re-run of an earlier label's event does not", { at: 5 }, { at: 4 }, ["ok"], ["recorded"]],
  ["a commit inferred from a later push does not", { at: 0 }, { at: 0 }, ["OK"], ["recorded"]],
  ["it goes with its label", { at: 5 }, { at: 5 }, ["bug"], []],
])("of a recorded approval: %s", (_, recorded, found, labels, commits) => {
  const standing = approvalsToRecord(
    [{ label: "ok", commit: "recorded", ...recorded }],
    [{ label: "ok", commit: "found", ...found }],
    labels,
  );
  expect(standing.map(({ commit }) => commit)).toEqual(commits);
});
