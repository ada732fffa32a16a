# Add to .gitlab-ci.yml, and replace OWNER. Findings appear in the merge request's Code Quality widget.
# For agent rules, add a masked CI/CD variable named ANTHROPIC_API_KEY.

auto-enforcer:
  image: node:24
  # GitLab starts no pipeline for .post alone. So this job joins your pipelines, and never makes one of its own that
  # "Pipelines must succeed" would count in place of your tests. If it is your only job, delete this line.
  stage: .post
  needs: []
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH && $CI_COMMIT_BRANCH != $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE != "schedule"
  cache:
    key: auto-enforcer-$CI_MERGE_REQUEST_IID-$CI_COMMIT_REF_SLUG
    paths: [.auto-enforcer/cache]
    when: always
  # Install what your Tools need here. It takes the place of a default before_script, written for another image.
  before_script: []
  script:
    # A branch pipeline is told of no merge request, so its change is what it adds to the default branch.
    # The depth is git's own value for all history. Unlike --unshallow, it suits a full clone too.
    - |
      BASE=${CI_COMMIT_BRANCH:+origin/$CI_DEFAULT_BRANCH}
      if [ -n "$BASE" ]; then
        git fetch --quiet --depth=2147483647 origin "$CI_COMMIT_SHA" "+refs/heads/$CI_DEFAULT_BRANCH:refs/remotes/$BASE"
      fi
    - >-
      npx --yes --allow-git=root github:OWNER/auto-enforcer#v1 ${BASE:+--base "$BASE"}
      --fail-on skip --cache-dir .auto-enforcer/cache --format gitlab > "/tmp/code-quality-$CI_JOB_ID.json"
  # Written outside the project first, so that the report is no part of the change that it describes.
  after_script:
    - mv "/tmp/code-quality-$CI_JOB_ID.json" code-quality.json
  artifacts:
    when: always
    reports:
      codequality: code-quality.json
