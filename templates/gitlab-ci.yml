# Add to .gitlab-ci.yml, and replace OWNER. Findings appear in the merge request's Code Quality widget.
# For agent rules, add a masked CI/CD variable named ANTHROPIC_API_KEY.

auto-enforcer:
  image: node:24
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  cache:
    key: auto-enforcer-$CI_MERGE_REQUEST_IID
    paths: [.auto-enforcer/cache]
    when: always
  script:
    # Install what your Tools need here.
    - npx --yes github:OWNER/auto-enforcer#v1 --fail-on skip --cache-dir .auto-enforcer/cache --format gitlab > /tmp/code-quality.json
  # Written outside the project first, so that the report is no part of the change that it describes.
  after_script:
    - cp /tmp/code-quality.json code-quality.json
  artifacts:
    when: always
    reports:
      codequality: code-quality.json
