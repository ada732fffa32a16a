import { expect, test } from "vitest";
import { findingsLine, readPastFindings } from "../../src/github/comment/hidden-lines.ts";
import { listAlerts } from "../../src/report/alerts.ts";
import { withDismissals, withoutDismissals } from "../../src/report/dismissals.ts";
import { compareWith } from "../../src/report/history/finding-history.ts";
import { packLineDigests } from "../../src/text/digest.ts";

const finding = (number) => ({ id: String(number).padStart(8, "0"), file: "src/a.js", quote: "q", message: "--> m" });
const RULE = { name: "A", id: "a", file: "HARNESS.md", line: 1, type: "agent", status: "ADVISORY", reason: "" };
const reviewOf = (...lines) => ({ setAside: [], lineDigests: packLineDigests(lines) });
const reportOf = (result) => ({ results: [{ ...RULE, findings: [], review: reviewOf(), ...result }], problems: [] });
const commentAfter = (report, earlier) =>
  `<!-- auto-enforcer -->\n${findingsLine(compareWith(readPastFindings(earlier), report).next)}\n## Results`;
const FIRST = commentAfter(reportOf({ findings: [finding(1)] }));

test.each([
  [{ status: "PASS" }, 1],
  [{ findings: [finding(2)] }, 1],
  [{ status: "N/A", nothingToCheck: true, review: undefined }, 1],
  [{ status: "N/A", reason: "no file changed" }, 0],
  [{ status: "PASS", waivers: [{ paths: ["docs/**"] }] }, 1],
  [{ status: "PASS", waivers: [{ paths: ["src/**"] }] }, 0],
  [{ status: "PASS", review: { ...reviewOf(), setAside: [{ file: "src/a.js", reason: "lockfile" }] } }, 0],
  [{ status: "PASS", review: { ...reviewOf(), setAside: [{ file: "src/a.js", reason: "credential file" }] } }, 1],
  [{ status: "PASS", review: reviewOf("other") }, 1],
  [{ status: "PASS", review: reviewOf("other", "  q") }, 0],
  [{ status: "PASS", review: { ...reviewOf("q"), resolved: [finding(1).id] } }, 1],
  [{ status: "PASS", review: { setAside: [] } }, 0],
  [{ findings: [{ ...finding(1), id: undefined }] }, 0],
  [{ status: "SKIP", reason: "no key" }, 0],
  [{ findings: [finding(2)], reason: "not wholly checked" }, 0],
  [{ status: "N/A", reason: "left out by exclude-constraints" }, 0],
  [{ status: "WAIVED", reason: "until 2999-01-01" }, 0],
  [{ status: "PASS", id: "other" }, 0],
])("after %j, %i finding is fixed, and any other stays on record", (result, fixed) => {
  expect(compareWith(readPastFindings(FIRST), reportOf(result)).fixed).toHaveLength(fixed);
  const back = compareWith(
    readPastFindings(commentAfter(reportOf(result), FIRST)),
    reportOf({ findings: [finding(1)] }),
  );
  expect(back.ages.get(finding(1).id)).toBe(fixed ? "new" : "still open");
});

test.each([
  "<!-- auto-enforcer -->\n<!-- auto-enforcer-findings:bm90IGpzb24 -->",
  `<!-- auto-enforcer -->\n<!-- auto-enforcer-findings:${Buffer.from('{"findings":[{"id":"<b>"}]}').toString("base64url")} -->`,
  `<!-- auto-enforcer -->\n## Results\n\n| A | agent | ⚠️&nbsp;ADVISORY | 1 finding |\n${FIRST.split("\n")[1]}`,
])("with no state to trust, nothing is called new or fixed: %j", (comment) => {
  const { ages, fixed } = compareWith(readPastFindings(comment), reportOf({ findings: [finding(2)] }));
  expect({ ages, fixed }).toEqual({ ages: new Map(), fixed: [] });
});

test("of findings on lines that read the same, no more are fixed than lines are gone", () => {
  const state = readPastFindings(
    commentAfter(reportOf({ findings: [finding(1), finding(2)], review: reviewOf("q", "q", "q") })),
  );
  const fixedAfter = (findings, ...lines) =>
    compareWith(state, reportOf({ findings, review: reviewOf(...lines) })).fixed.length;
  expect(fixedAfter([finding(1)], "q", "q")).toBe(1);
  expect(fixedAfter([], "q", "q")).toBe(0);
  expect(fixedAfter([], "q")).toBe(2);
});

test("a finding with no quote is not fixed by running again on the same commit", () => {
  const at = (head, result) => ({ ...reportOf(result), head });
  const state = readPastFindings(commentAfter(at("one", { findings: [{ id: finding(1).id, message: "m" }] })));
  expect(compareWith(state, at("one", { status: "PASS" })).fixed).toHaveLength(0);
  expect(compareWith(state, at("two", { status: "PASS" })).fixed).toHaveLength(1);
});

test("the state is bounded, and says when it is not whole", () => {
  const comment = commentAfter(reportOf({ findings: Array.from({ length: 2000 }, (_, index) => finding(index)) }));
  expect(comment.length).toBeLessThan(12_100);
  expect(readPastFindings(comment)).toMatchObject({ isPartial: true, findings: { 100: { id: finding(100).id } } });
});

test("a dismissal lifts no doubt and no command's finding, and moves no fingerprint", () => {
  const dismiss = (result) => withDismissals(reportOf(result), new Map([[finding(1).id, { by: "a", reason: "b" }]]));
  const doubtful = { findings: [finding(1)], reason: "not wholly checked: b.js" };
  expect(dismiss(doubtful).results[0]).toMatchObject({ status: "SKIP", reason: doubtful.reason });
  expect(withoutDismissals(dismiss(doubtful))).toEqual(reportOf(doubtful));
  const ofCommand = { type: "deterministic", findings: [finding(1)] };
  expect(dismiss(ofCommand)).toEqual(reportOf(ofCommand));
  const twins = { findings: [finding(1), finding(2)] };
  expect(listAlerts(dismiss(twins))).toEqual(listAlerts(reportOf(twins)).slice(1));
});
