name: Harness

on:
  pull_request:
    types: [opened, synchronize, reopened, labeled, unlabeled, edited]
  merge_group:

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: ${{ github.workflow }}-${{ github.event.pull_request.number || github.ref }}
  cancel-in-progress: true

jobs:
  enforce:
    uses: ./.github/workflows/auto-enforcer.yml
    with:
      fail-on: skip
    secrets:
      anthropic-api-key: ${{ secrets.ANTHROPIC_API_KEY }}
