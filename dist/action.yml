# Built from ../action.yml.

name: Auto-Enforcer
description: Enforce the rules in HARNESS.md on each pull request. Commands block, Claude advises, one comment reports.

branding:
  icon: shield
  color: green

# An input that falls back on a variable has no default here, because the runner would set it and hide the variable.
inputs:
  anthropic-api-key:
    description: The Claude API key. Without one, agent rules are reported as not checked. Falls back on the variable ANTHROPIC_API_KEY.
  github-token:
    description: "Fetches missing commits and posts the comment. Needs contents: read and pull-requests: write."
    default: ${{ github.token }}
  comment-mode:
    description: When to post the comment. One of findings-only, always or never. Falls back on the variable COMMENT_MODE, then findings-only.
  comment-key:
    description: Names this job's comment. By default, jobs that check different things each have their own.
  threads:
    description: Set to true to post major review findings on their lines too, as threads that can be resolved.
    default: "false"
  annotations:
    description: Set to false in a job whose report is merged later, so that findings are not marked twice.
    default: "true"
  harness:
    description: The harness files, all of which apply. By default HARNESS.md, else .claude/HARNESS.md.
  working-directory:
    description: Where the harness is looked for, Paths start and commands run. A glob names several packages.
    default: .
  scope:
    description: "Which Scope to run, or several: pr, commit. The scopes are commit, pr, weekly and manual."
    default: pr
  include-constraints:
    description: "Check only these constraints: names, or parts of ids. Falls back on the variable INCLUDE_CONSTRAINTS."
  exclude-constraints:
    description: "Leave out these constraints: names, or parts of ids. Falls back on the variable EXCLUDE_CONSTRAINTS."
  only:
    description: Check one kind of constraint. By default, both. One of deterministic or agent.
  fail-on:
    description: What blocks. With skip, so does a deterministic constraint that was not checked. One of failure, skip or never.
    default: failure
  timeout:
    description: The time allowed for each command.
    default: 10m
  jobs:
    description: Commands at once. They share one work tree.
    default: "1"
  pass-env:
    description: Withheld variables that commands may see after all.
  provider:
    description: Who serves Claude. Each reads its usual variables. One of anthropic, bedrock, vertex or foundry.
    default: anthropic
  agent-model:
    description: The Claude model for agent rules. Falls back on the variable AGENT_MODEL, then claude-opus-5-5.
  agent-effort:
    description: How hard the model thinks. By default, the model decides. One of low, medium, high, xhigh or max.
  max-diff-size:
    description: Bytes of diff in one request. A larger change is reviewed in parts. Falls back on the variable MAX_DIFF_SIZE, then 153600.
  max-cost:
    description: The most that one run may spend, in US dollars.
    default: "5"
  agent-timeout:
    description: The time allowed for the whole review.
    default: 10m
  cache-dir:
    description: Where verdicts are cached. By default inside .git for the CLI, and nowhere for the action.
  cache-key:
    description: A secret that signs cached verdicts. Needed where the credential for Claude is short-lived. Falls back on the variable AUTO_ENFORCER_CACHE_KEY.
  policy:
    description: With base, a constraint that the change weakens must also hold as the base wrote it. One of base or head.
    default: base
  approval-label:
    description: The label that approves the weakenings which stand when it is added.
    default: harness-approved
  trace:
    description: A folder for each request to the model and its answer.
  shard:
    description: This job's share of the constraints, such as 2/4.
  report-file:
    description: Where to write the JSON report.
  sarif-file:
    description: Where to write a SARIF report for code scanning.
  merge-reports:
    description: A glob of JSON reports to combine and publish, in place of checking.

outputs:
  result:
    description: pass, fail or error.
  failed:
    description: How many results are FAIL.
  advisory:
    description: How many results are ADVISORY.
  skipped:
    description: How many results are SKIP.
  report-file:
    description: The path of the JSON report, which is always written.
  comment-url:
    description: The address of the comment, if there is one.

runs:
  using: node24
  main: action.js
