import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { BASIC_AUTHORISATION, startGitHub } from "./github.js";
import { branchRepo, emptyRepo, scratch } from "./repo.js";
import { action } from "./run.js";

/** Opens pull request 7 on a loopback GitHub: `head` on top of `base`. `depth` is that of a run's own checkout. */
export async function openPullRequest(base, head, { labels = [], isFork = false, depth = 1 } = {}) {
  const origin = branchRepo(base, head);
  appendFileSync(join(origin.dir, ".git/config"), "[uploadpack]\nallowFilter = true\nallowAnySHA1InWant = true\n");
  const github = await startGitHub(origin);
  const owner = isFork ? "visitor" : "acme";
  github.pull = {
    number: 7,
    title: "Add the checkout page",
    body: "It takes card payments.",
    labels: labels.map((name) => ({ name })),
    head: { sha: origin.head, ref: "feature", label: `${owner}:feature`, repo: { full_name: `${owner}/shop` } },
    base: { sha: origin.base, ref: "main", repo: { full_name: "acme/shop" } },
  };

  const pr = {
    origin,
    github,
    depth,
    /** Makes GitHub's test merge anew. */
    refresh(onto = "main") {
      github.pull.head.sha = origin.read(".git/refs/heads/feature").trim();
      const tree = origin.git("merge-tree", "--write-tree", onto, "feature");
      const merge = origin.git("commit-tree", "-p", onto, "-p", "feature", "-m", "Merge", tree);
      origin.write({ ".git/refs/pull/7/merge": `${merge}\n` });
    },
    push(files, message) {
      origin.commit(files, message);
      pr.refresh();
    },
    /** The event's base.sha stays where it was, as it may on GitHub. */
    advanceBase(files) {
      origin.git("checkout", "-q", "main");
      origin.commit(files, "Other work");
      origin.git("checkout", "-q", "feature");
      pr.refresh();
    },
    /** What actions/checkout leaves behind. */
    checkout({
      ref = "refs/pull/7/merge",
      depth = 1,
      persistsCredentials = false,
      filter,
      sparse,
      dir = scratch(),
    } = {}) {
      const clone = emptyRepo(dir);
      const url = `${github.url}/acme/shop.git`;
      const remote = `[remote "origin"]\nurl = ${url}\nfetch = +refs/heads/*:refs/remotes/origin/*\n`;
      appendFileSync(join(dir, ".git/config"), remote);
      // While git runs here, this process cannot serve it, so it reads the origin's folder.
      const git = (...args) => clone.git("-c", `url.${pathToFileURL(origin.dir)}.insteadOf=${url}`, ...args);
      const history = depth > 0 ? `--depth=${depth}` : "+refs/heads/*:refs/remotes/origin/*";
      git("fetch", "-q", "--refmap=", ...(filter ? [`--filter=${filter}`] : []), "origin", ref, history);
      if (sparse) git("sparse-checkout", "set", sparse);
      git("checkout", "-q", "--detach", "FETCH_HEAD");
      if (persistsCredentials)
        clone.git("config", `http.${github.url}/.extraheader`, `AUTHORIZATION: ${BASIC_AUTHORISATION}`);
      return clone;
    },
    payload: () => ({ number: github.pull.number, pull_request: structuredClone(github.pull) }),
    run: (inputs = {}, { clone = pr.checkout({ depth }), ...options } = {}) =>
      action({ workspace: clone.dir, github, eventName: "pull_request", payload: pr.payload(), inputs, ...options }),
    comment: () => github.comments.at(-1)?.body,
  };
  pr.refresh();
  return pr;
}

/** For tests that are not about the checkout: with `fetch-depth: 0` a run fetches nothing, and is a third quicker. */
export function openFetchedPullRequest(base, head, options) {
  return openPullRequest(base, head, { ...options, depth: 0 });
}
