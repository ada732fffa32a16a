# Copy to .github/workflows/ beside caller.yml or sharded.yml, and replace OWNER.
# A fork's own run has no API key and cannot comment. This one follows it, reviews the change and posts the comment.
# If that workflow sets harness, working-directory, scope, policy, approval-label or a constraint list, repeat it in
# the review step. Repeat its fail-on and comment-key in the last step.
# It holds secrets: never add a step that checks out or runs the fork's code.

name: Auto-Enforcer for forks

on:
  workflow_run:
    workflows: [Auto-Enforcer]
    types: [completed]

permissions:
  actions: read
  contents: read
  pull-requests: write

concurrency:
  group: ${{ github.workflow }}-${{ github.event.workflow_run.head_repository.full_name }}-${{ github.event.workflow_run.head_sha }}

jobs:
  comment:
    if: >-
      github.event.workflow_run.event == 'pull_request' &&
      github.event.workflow_run.conclusion != 'cancelled' &&
      github.event.workflow_run.head_repository.full_name != github.repository
    runs-on: ubuntu-latest
    steps:
      # The default branch. The fork's change is fetched as git objects, and only read.
      - uses: actions/checkout@v7
        with:
          persist-credentials: false

      - name: Keep verdicts between runs
        uses: actions/cache@v6
        with:
          path: ${{ runner.temp }}/auto-enforcer-cache
          key: auto-enforcer-forks-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: auto-enforcer-forks-

      - name: Review the change
        uses: OWNER/auto-enforcer@v1
        with:
          only: agent
          anthropic-api-key: ${{ secrets.ANTHROPIC_API_KEY }}
          # Anyone can open a pull request, and so spend this.
          max-cost: 1
          cache-dir: ${{ runner.temp }}/auto-enforcer-cache
          comment-mode: never
          annotations: false
          report-file: ${{ runner.temp }}/review.json

      - name: Take the report of the fork's commands
        if: ${{ !cancelled() }}
        uses: actions/download-artifact@v8
        with:
          pattern: auto-enforcer*.commands*
          path: ${{ runner.temp }}/untrusted
          run-id: ${{ github.event.workflow_run.id }}
          github-token: ${{ github.token }}

      - name: Publish one report
        if: ${{ !cancelled() }}
        uses: OWNER/auto-enforcer@v1
        with:
          merge-reports: |
            ${{ runner.temp }}/review.json
            ${{ runner.temp }}/untrusted/**/*.json
