name: Harness

on:
  pull_request:
    types: [opened, synchronize, reopened, labeled, unlabeled, edited]
  merge_group:

permissions:
  contents: read
  pull-requests: write

# Runs for one commit take turns, so the newest has the last word. None is cancelled, because a cancelled check can
# block the merge. A new commit waits for none of them.
concurrency:
  group: ${{ github.workflow }}-${{ github.event.pull_request.head.sha || github.sha }}
  queue: max

jobs:
  enforce:
    uses: ./.github/workflows/auto-enforcer.yml
    with:
      fail-on: skip
    secrets:
      anthropic-api-key: ${{ secrets.ANTHROPIC_API_KEY }}
