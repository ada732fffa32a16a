import { execFileSync, execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export function scratch() {
  return realpathSync.native(mkdtempSync(join(process.env.AUTO_ENFORCER_SCRATCH ?? tmpdir(), "t-")));
}

/** No key, token, proxy or git configuration of the developer's reaches a test. */
export function bareEnv() {
  const { PATH, SystemRoot, PATHEXT, ComSpec, TEMP, AUTO_ENFORCER_SCRATCH: home = tmpdir() } = process.env;
  return { PATH, SystemRoot, PATHEXT, ComSpec, TEMP, HOME: home, TMPDIR: home, GIT_CONFIG_NOSYSTEM: "1" };
}

const GIT_SETTINGS = [
  "user.name=Test",
  "user.email=test@example.invalid",
  "protocol.file.allow=always",
  // These repositories last for seconds, and need neither upkeep nor to survive a power cut.
  "gc.auto=0",
  "maintenance.auto=false",
  "core.fsync=none",
].flatMap((each) => ["-c", each]);

export function repoAt(dir) {
  const options = (input) => ({ cwd: dir, env: bareEnv(), input, stdio: "pipe", maxBuffer: 2 ** 30 });
  /** Several git commands in one shell, because a test's process is slow to start another. */
  function gitInTurn(commands, input) {
    const script = commands.map((each) => `git ${GIT_SETTINGS.join(" ")} ${each}`).join(" && ");
    return String(execSync(script, options(input)));
  }
  const repo = {
    dir,
    git: (...args) => String(execFileSync("git", [...GIT_SETTINGS, ...args], options())).trim(),
    /** null deletes a file. */
    write(files) {
      for (const [name, content] of Object.entries(files)) {
        const path = join(dir, name);
        mkdirSync(dirname(path), { recursive: true });
        if (content === null) rmSync(path);
        else writeFileSync(path, content);
      }
      return repo;
    },
    read: (name) => readFileSync(join(dir, name), "utf8"),
    /** Gives the new commit's id. `next` is a git command to run after it. */
    commit(files = {}, message = "A change", ...next) {
      repo.write(files);
      const commands = ["add -A", "-c core.abbrev=no commit --allow-empty -F -", ...next];
      return /\b[0-9a-f]{40}\b/.exec(gitInTurn(commands, message))[0];
    },
    /** Adds empty commits to a branch. */
    lengthen(branch, total) {
      const commit = `commit refs/heads/${branch}\ncommitter Test <test@example.invalid> now\ndata 4\nMore\n`;
      const input = `reset refs/heads/${branch}\nfrom refs/heads/${branch}^0\n${commit.repeat(total)}`;
      execFileSync("git", ["fast-import", "--quiet", "--date-format=now"], options(input));
    },
  };
  return repo;
}

let emptyGitFolder;

/** Made once for each test file, because to copy it is much quicker than to start git. */
function initEmptyGitFolder() {
  const repo = repoAt(scratch());
  // The template's sample hooks would be half of a repository's files. Its folders are enough.
  repo.git("init", "-q", "-b", "main", "--template=");
  for (const name of ["hooks", "info"]) mkdirSync(join(repo.dir, ".git", name));
  return join(repo.dir, ".git");
}

export function emptyRepo(dir = scratch()) {
  if (!emptyGitFolder || !existsSync(emptyGitFolder)) emptyGitFolder = initEmptyGitFolder();
  cpSync(emptyGitFolder, join(dir, ".git"), { recursive: true });
  return repoAt(dir);
}

/** `base` on main, and `head` on top of it on the branch `feature`, which is checked out. */
export function branchRepo(base, head = { "change.txt": "a change\n" }) {
  const repo = emptyRepo();
  repo.base = repo.commit(base, "The base", "checkout -q -b feature");
  repo.head = repo.commit(head, "The change");
  return repo;
}

export function numberedLines(total, text = "line") {
  return Array.from({ length: total }, (_, index) => `${text} ${index + 1}\n`).join("");
}
