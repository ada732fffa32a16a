import { configIn, withConfig, withoutTies } from "../change/git-environment.ts";
import type { Environment } from "../model/settings.ts";

const CREDENTIALS =
  /^(ANTHROPIC_(API_KEY|AUTH_TOKEN|IDENTITY_TOKEN.*)|(GITHUB|GH|GH_ENTERPRISE|GITHUB_ENTERPRISE)_TOKEN|ACTIONS_\w*TOKEN|CI_JOB_TOKEN)$/i;
const WITHHELD = /^(INPUT_.*|ACTIONS_(ID_TOKEN_\w+|RUNTIME_URL|CACHE_URL|RESULTS_URL))$/i;

/** Through these files a step sets the outputs, variables and PATH of the steps after it. */
export const RUNNER_FILES = ["GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH", "GITHUB_STATE", "GITHUB_STEP_SUMMARY"];

/** What a run tells its commands. A run inside a command must not take these for its own. */
export const RUN_VARIABLES = {
  base: "HARNESS_BASE",
  head: "HARNESS_HEAD",
  changedFiles: "HARNESS_CHANGED_FILES",
  deletedFiles: "HARNESS_DELETED_FILES",
  waivedPaths: "HARNESS_WAIVED_PATHS",
  directory: "HARNESS_DIRECTORY",
  uncheckedFile: "HARNESS_UNCHECKED_FILE",
  notesFile: "HARNESS_NOTES_FILE",
} as const;

export function credentialsIn(env: Environment): string[] {
  return Object.entries(env).flatMap(([name, value]) => (value && CREDENTIALS.test(name) ? [value] : []));
}

/**
 * The variables that commands inherit: none that is a credential or holds one under another name, and none that ties
 * git to this repository. With those, a test's `git add` in a folder of its own would rewrite the user's index.
 */
export function inheritedVariables(env: Environment, secrets: string[], passed: string[]): Environment {
  // npx hands on the flags that let it install us, and they would overrule the project's own .npmrc.
  const ofNpx = env.npm_command === "exec" ? ["npm_config_allow_git", "npm_config_allow_remote"] : [];
  const stale = [...Object.values(RUN_VARIABLES), ...ofNpx];
  const holdsSecret = (value: string): boolean =>
    secrets.some((secret) => value === secret || (secret.length >= 12 && value.includes(secret)));
  const isPassed = (index: number): boolean =>
    passed.some((name) => name.match(/^GIT_CONFIG_\w+_(\d+)$/)?.[1] === `${index}`);
  const gitConfig = configIn(env).filter((entry, index) => isPassed(index) || !entry.some(holdsSecret));
  const kept = Object.entries(withConfig(withoutTies(env), gitConfig)).filter(([name, value = ""]) => {
    if (stale.includes(name)) return false;
    if (passed.includes(name) || /^GIT_CONFIG_(KEY|VALUE)_/.test(name)) return true;
    return !(CREDENTIALS.test(name) || WITHHELD.test(name) || holdsSecret(value));
  });
  // Windows spells it Path, and a second spelling would hide ours.
  return Object.fromEntries(
    kept.map(([name, value]) => [/^path$/i.test(name) && process.platform === "win32" ? "PATH" : name, value]),
  );
}
