import type { Environment } from "../model/settings.ts";

const GITHUB = "https://github.com";
/** A ref may hold characters that a shell would act on, and this line is there to be pasted into one. */
const PLAIN_REF = /^[\w./-]+$/;

/** The command line that runs this very version of the CLI on a machine where it is not installed. */
export function launcherFor(env: Environment): string {
  const { GITHUB_ACTION_REPOSITORY: repository, GITHUB_ACTION_REF: ref = "" } = env;
  if (!repository) return "auto-enforcer";
  const server = env.GITHUB_SERVER_URL || GITHUB;
  // On another server, the same name at github.com could be a stranger's.
  const source = server === GITHUB ? `github:${repository}` : `git+${server}/${repository}.git`;
  // npm 12 takes no package from git unless it is told to.
  return `npx --allow-git=root ${source}${PLAIN_REF.test(ref) ? `#${ref}` : ""}`;
}
