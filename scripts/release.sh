#!/usr/bin/env bash
# Makes a GitHub release of the version tag that is checked out, and moves its major tag. It is safe to run again.
set -euo pipefail

tag=$GITHUB_REF_NAME
version=$(node --print 'require("./package.json").version')
major=v${version%%.*}
if [[ $tag != "v$version" ]]; then
  echo "The tag is $tag, but package.json says $version. Delete the tag, set the version, and tag that commit." >&2
  exit 1
fi

# Only here is it known which account hosts the repository.
npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
tarball=$(npm pack --silent)

if gh release view "$tag" > /dev/null 2>&1; then
  echo "The release $tag exists, and is left as it is."
elif [[ $version == *-* ]]; then
  gh release create "$tag" "$tarball" --verify-tag --generate-notes --prerelease
else
  gh release create "$tag" "$tarball" --verify-tag --generate-notes
fi

# Users of the major tag must get neither a prerelease nor a late fix to an older minor version.
newest=$(git ls-remote --tags --refs --sort=version:refname origin "$major.*" |
  awk -F/ '$NF ~ /^v[0-9]+\.[0-9]+\.[0-9]+$/ { newest = $NF } END { print newest }')
if [[ $tag == "$newest" ]]; then
  git push --force origin "HEAD:refs/tags/$major"
else
  echo "$major stays where it is: $tag is not its newest stable version."
fi
