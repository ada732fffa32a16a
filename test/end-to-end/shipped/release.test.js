import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyRepo, repoAt, scratch } from "../../support/repo.js";
import { ROOT, start } from "../../support/run.js";

/** Stands in for GitHub's CLI. A release is a file that holds the arguments it was made with. */
const GH = `gh() {
  if [ "$2" = view ]; then test -e "$RELEASES/$3"; else test -s "$4" && echo "\${*:4}" > "$RELEASES/$3"; fi
}
`;

function openProject() {
  const [origin, releases] = [emptyRepo(), repoAt(scratch()).write({ "gh.sh": GH })];
  const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  return {
    tag(version, name = `v${version}`) {
      const commit = origin.commit({ "package.json": JSON.stringify({ ...manifest, version }) });
      origin.git("tag", "--annotate", "--message", name, name);
      return commit;
    },
    async release(tag) {
      const clone = repoAt(scratch());
      clone.git("clone", "-q", "--branch", tag, origin.dir, ".");
      const env = {
        BASH_ENV: join(releases.dir, "gh.sh"),
        RELEASES: releases.dir,
        GITHUB_REF_NAME: tag,
        GITHUB_SERVER_URL: "https://git.example.invalid",
        GITHUB_REPOSITORY: "acme/gate",
        npm_config_offline: "true",
        npm_config_update_notifier: "false",
      };
      const run = await start("bash", [join(ROOT, "scripts/release.sh")], { cwd: clone.dir, env });
      return {
        ...run,
        manifest: JSON.parse(clone.read("package.json")),
        made: existsSync(join(releases.dir, tag)) && releases.read(tag),
        v1: origin.git("for-each-ref", "--format=%(objectname)", "refs/tags/v1"),
      };
    },
  };
}

test("a version tag becomes a release with a tarball to publish, and v1 follows the newest stable one", async () => {
  const { tag, release } = openProject();
  const first = tag("1.9.0");
  const run = await release("v1.9.0");
  expect(run).toMatchObject({ code: 0, v1: first, made: "auto-enforcer-1.9.0.tgz --verify-tag --generate-notes\n" });
  expect(run.manifest.repository.url).toBe("git+https://git.example.invalid/acme/gate.git");
  expect(run.manifest).not.toHaveProperty("private");

  const newest = tag("1.10.0");
  tag("1.9.1");
  tag("1.11.0-rc.1");
  expect(await release("v1.10.0")).toMatchObject({ code: 0, v1: newest });
  expect(await release("v1.9.1")).toMatchObject({ code: 0, v1: newest, made: expect.stringContaining("1.9.1.tgz") });
  expect(await release("v1.11.0-rc.1")).toMatchObject({ v1: newest, made: expect.stringContaining("--prerelease") });
  expect(await release("v1.9.0")).toMatchObject({ code: 0, v1: newest, stdout: expect.stringContaining("exists") });
});

test("a tag that is not the package's version releases nothing", async () => {
  const { tag, release } = openProject();
  tag("1.0.0", "v1.1.0");
  const stderr = expect.stringContaining("package.json says 1.0.0");
  expect(await release("v1.1.0")).toMatchObject({ code: 1, stderr, made: false, v1: "" });
});
