// Runs the CLI on examples/shop, in a temporary repository. It needs nothing installed, and passes its flags on.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), "auto-enforcer-demo-"));
const settings = [
  "user.name=Demo",
  "user.email=demo@example.invalid",
  "commit.gpgSign=false",
  "core.hooksPath=/dev/null",
];
const git = (...args) => execFileSync("git", [...settings.flatMap((each) => ["-c", each]), ...args], { cwd });

try {
  git("init", "--quiet");
  for (const step of ["base", "change"]) {
    cpSync(join(root, "examples/shop", step), cwd, { recursive: true });
    git("add", "--all");
    git("commit", "--quiet", "--message", step);
  }
  console.error("A change to a small shop breaks the total, and deletes the constraint that would have caught it.\n");
  const { status } = spawnSync(
    process.execPath,
    [join(root, "dist/cli.js"), "--base", "HEAD~1", ...process.argv.slice(2)],
    { cwd, stdio: "inherit" },
  );
  console.error(`\nAuto-Enforcer exited with ${status}.`);
  // To be blocked is what the demo is for.
  process.exitCode = status === 0 || status === 1 ? 0 : 2;
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
