import { expect, test } from "vitest";
import { readHarness } from "../../../src/harness/read-harness.ts";
import { command, harness, statuses } from "../../support/harness.js";
import { branchRepo } from "../../support/repo.js";
import { cli, json } from "../../support/run.js";

const tool = (name, Tool, fields) => command(name, "", { Tool, ...fields });
const read = (Tool, fields) =>
  readHarness(Buffer.from(harness(tool("A", Tool, fields))), "HARNESS.md", "2027-03-31").constraints[0];

test("a run, lint and list say what is not run, and the rest of a Tool still blocks", async () => {
  const repo = branchRepo({
    "HARNESS.md": harness(
      tool("Output", "`grep -c X f` should output `0`"),
      tool("Name", "`LedgerTest`, run by `./build check`"),
      tool("Reviews", "GitHub branch protection"),
      tool("Half holds", "`true` and `grep X f` (must be empty)"),
      tool("Half fails", "`grep X f` (must be empty) and `false`"),
    ),
    f: "X\n",
  });
  expect((await json(repo)).results).toMatchObject([
    { status: "SKIP", reason: expect.stringContaining('test "$(grep -c X f)" -eq 0') },
    { status: "SKIP", reason: expect.stringContaining("./build check") },
    { status: "DELEGATED", reason: expect.stringContaining("did not verify") },
    { status: "SKIP", reason: expect.stringContaining("! grep X f") },
    { status: "FAIL", notes: [expect.stringContaining("! grep X f")] },
  ]);
  expect((await cli(repo, ["lint"])).stdout).toMatch(/error: Output: Its Tool states[\s\S]*1 by branch protection/);
  expect((await cli(repo, ["list"])).stdout).toMatch(
    /not run +`LedgerTest` is a name[\s\S]*left to +branch protection/,
  );
});

test("a change that talks a working command out of running is a weakening", async () => {
  const edits = {
    Output: ["`grep Y f`", "`grep Y f` should print nothing"],
    Half: ["`true` and `grep Z f`", "`true` and `grep Z f` (no matches)"],
    Name: ["`grep W f`", "`WTest`, run by `grep W f`"],
    Settings: ["`grep V f`", "Branch protection"],
    Dropped: ["Branch protection", "Good will"],
  };
  const side = (index) => ({
    "HARNESS.md": harness(...Object.entries(edits).map(([name, tools]) => tool(name, tools[index], { Rule: name }))),
  });
  const run = await json(branchRepo({ ...side(0), f: "X\n" }, side(1)));
  for (const name of Object.keys(edits)) expect(statuses(run)[`${name} [policy]`], name).toBe("ADVISORY");
  expect(run.results.filter(({ from, status }) => from && status === "FAIL")).toHaveLength(4);
});

test("the command that is offered for an expected output gives the right verdict", async () => {
  const forms = ["`grep -c X F` → 0", "`grep X F` returns no matches", "`sed -n /X/p F` must print nothing"];
  const offered = (file) => forms.map((form) => read(form.replace("F", file)).notRun.split(". Write ")[1]);
  const constraintsOn = (file) => offered(file).map((Tool, index) => tool(`${file} ${index}`, Tool));
  const text = harness(...constraintsOn("clean"), ...constraintsOn("dirty"));
  expect(statuses(await json(branchRepo({ "HARNESS.md": text, clean: "a\n", dirty: "X\n" })))).toEqual({
    "clean 0": "PASS",
    "clean 1": "PASS",
    "clean 2": "PASS",
    "dirty 0": "FAIL",
    "dirty 1": "FAIL",
    "dirty 2": "FAIL",
  });
});
