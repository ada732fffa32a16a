import { expect, test } from "vitest";
import { pass, startClaude } from "../../support/claude.js";
import { command, harness, rule } from "../../support/harness.js";
import { enforceIn } from "../../support/in-process.js";
import { branchRepo, numberedLines } from "../../support/repo.js";
import { json } from "../../support/run.js";

test("max-cost holds behind a gateway that counts no tokens", async () => {
  const rules = Array.from({ length: 150 }, (_, index) => rule(`Rule ${index}`));
  const repo = branchRepo({ "HARNESS.md": harness(...rules) }, { "a.js": numberedLines(2000) });
  const claude = await startClaude(() => pass(), { countsTokens: false });
  const { results, usage } = await enforceIn(repo, ["--max-cost", "0.6"], claude.env);
  expect(new Set(results.map(({ status }) => status))).toEqual(new Set(["PASS", "SKIP"]));
  expect(usage.costUsd).toBeGreaterThan(0);
  expect(usage.costUsd).toBeLessThanOrEqual(0.6);
});

test("a password in the base URL reaches no command and no report", async () => {
  const shows = command("Shows", 'echo "url=[$ANTHROPIC_BASE_URL]"; false');
  const repo = branchRepo({ "HARNESS.md": harness(shows, rule("Read")) }, { "a.js": "a\n" });
  const claude = await startClaude();
  const env = { ...claude.env, ANTHROPIC_BASE_URL: claude.url.replace("//", "//team:open-sesame@") };
  const { results, problems } = await json(repo, [], env);
  expect(results).toMatchObject([{ output: expect.stringContaining("url=[]") }, { status: "SKIP" }]);
  expect(JSON.stringify(problems)).toContain("ANTHROPIC_CUSTOM_HEADERS");
  expect(JSON.stringify([results, problems])).not.toContain("open-sesame");
});
