- id: auto-enforcer
  name: Auto-Enforcer
  description: Checks what is staged against the constraints in HARNESS.md whose Scope is commit.
  entry: dist/cli.js --scope commit --staged --base HEAD
  # The bundle needs Node.js and nothing installed, so npm's version and settings cannot get in the way.
  language: script
  pass_filenames: false
  # A commit that only deletes files can break a rule too.
  always_run: true
  # Without this, "Passed" would hide what was not checked.
  verbose: true
