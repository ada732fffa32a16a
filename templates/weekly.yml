# Copy to .github/workflows/auto-enforcer-weekly.yml, and replace OWNER.
# It runs the commands whose Scope is weekly. There is no pull request, so the report is in the job summary.

name: Auto-Enforcer weekly

on:
  schedule:
    - cron: "17 6 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  enforce:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          # Weekly checks often read history.
          fetch-depth: 0
          persist-credentials: false

      # Install what your Tools need here.

      - uses: OWNER/auto-enforcer@v1
        with:
          scope: weekly
          fail-on: skip
