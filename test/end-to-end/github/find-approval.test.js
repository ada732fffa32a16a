import { expect, test } from "vitest";
import { findApproval } from "../../../src/github/approval.ts";
import { recordLine } from "../../../src/github/comment/hidden-lines.ts";
import { startHost } from "../../support/github.js";

const COMMITS = { recorded: "1".repeat(40), before: "2".repeat(40), head: "3".repeat(40) };
const RERUN = { isRerun: true, newLabels: [] };

// The event is at 5,000 ms. `addedAt` is when the label was last added, and `recordedAt` what the comment says of it.
test.each([
  { run: "a push, with no record", approves: "before" },
  { run: "a push", recordedAt: 1000, approves: "recorded" },
  { run: "a push, with a record that a visitor wrote", recordedAt: 1000, author: "visitor", approves: "before" },
  { run: "the label", trigger: { label: "OK" }, recordedAt: 1000, approves: "head" },
  { run: "another label", trigger: { label: "bug" }, recordedAt: 1000, approves: "recorded" },
  { run: "an earlier label, run again", ...RERUN, trigger: { label: "ok" }, recordedAt: 9000, approves: "recorded" },
  { run: "a re-run", ...RERUN, addedAt: 1000, recordedAt: 1000, approves: "recorded" },
  { run: "a re-run after a first label", ...RERUN, newLabels: ["ok"], approves: "head" },
  { run: "a re-run after the label is added again", ...RERUN, addedAt: 9000, recordedAt: 1000, approves: "head" },
  { run: "that, after a push", ...RERUN, isSuperseded: true, addedAt: 9000, recordedAt: 1000, approves: "recorded" },
  { run: "workflow_run, after the label", trigger: { actor: "maintainer" }, addedAt: 4000, approves: "head" },
  {
    run: "workflow_run, after a push",
    trigger: { actor: "visitor" },
    addedAt: 4000,
    recordedAt: 1000,
    approves: "recorded",
  },
])(
  "in $run, the label approves the commit: $approves",
  async ({ trigger, addedAt, recordedAt, author, approves, ...more }) => {
    const { github, host } = await startHost();
    const approvals = [{ label: "ok", commit: COMMITS.recorded, baseBranch: "main", at: recordedAt }];
    if (recordedAt) github.addComment(author ?? github.login, recordLine({ approvals, lines: [] }));
    const labeled = { event: "labeled", label: { name: "ok" }, actor: { login: "maintainer" } };
    if (addedAt) github.events.push({ ...labeled, created_at: new Date(addedAt).toJSON() });
    const event = {
      change: { kind: "pull-request", number: 7, head: COMMITS.head, baseBranch: "main" },
      pullRequest: { labels: ["ok"] },
      trigger: { at: 5000, before: COMMITS.before, baseBranch: "main", ...trigger },
      ...more,
    };
    expect(await findApproval("ok", event, host)).toMatchObject({ commit: COMMITS[approves] });
  },
);
