import { expect, test } from "vitest";
import { startClaude } from "../../support/claude.js";
import { command, harness, rule, statuses, waivers } from "../../support/harness.js";
import { branchRepo } from "../../support/repo.js";
import { json } from "../../support/run.js";

test("nothing passes in silence on the files of a moved submodule", async () => {
  const readsChanges = 'xargs -0 -r cat < "$HARNESS_CHANGED_FILES"';
  const [aimed, wide] = [{ Paths: "`libs/core/**/*.c`" }, { Paths: "`**/*.c`" }];
  const repo = branchRepo({
    "HARNESS.md": harness(
      command("Fails", "false", wide),
      command("Aimed", readsChanges, aimed),
      command("Not checked out", "! grep -r X libs/core", aimed),
      command("Wide", readsChanges, wide),
      command("Pin", "true", { Paths: "`libs/core`" }),
      command("Lifted", "false", aimed),
      rule("Aimed rule", undefined, aimed),
      rule("Wide rule"),
      waivers(["Lifted", { Paths: "`libs/core/**/*.c`" }]),
    ),
  });
  const pin = (digit) => {
    repo.git("update-index", "--add", "--cacheinfo", `160000,${digit.repeat(40)},libs/core`);
    repo.git("commit", "-q", "-m", "Pin the submodule");
  };
  pin("1");
  pin("2");
  const run = await json(repo, ["--base", "HEAD~1", "--head", "HEAD"], (await startClaude()).env);
  expect(statuses(run)).toEqual({
    Fails: "FAIL",
    Aimed: "SKIP",
    "Not checked out": "SKIP",
    Wide: "PASS",
    Pin: "PASS",
    Lifted: "WAIVED",
    "Aimed rule": "SKIP",
    "Wide rule": "PASS",
  });
  for (const { status, reason, notes = [] } of run.results.filter((result) => result.status !== "WAIVED"))
    expect(status === "SKIP" ? reason : notes.at(-1)).toContain("the submodule libs/core");
});
