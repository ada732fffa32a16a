import { callsIn } from "./shell-calls.ts";

/** What a command's exit code says, as far as its text shows. */
export type ExitMeaning =
  /** Whether the check holds, as the author wrote it: `test`, `! grep`. */
  | "verdict"
  /** The same, by custom: a linter, a test runner, a task runner. */
  | "checker"
  /** Whether anything was found: `grep`, or `check && echo found`. */
  | "found"
  /** Only that it could print its answer: `wc`, `find`, `git status`. */
  | "printed"
  | "unknown";

const SEARCH = /^(git |xargs (-\S+ )*)?([ef]?grep|rg|ag|ack)( |$)/;
const PRINTER =
  /^(wc|find|fd|ls|cat|head|tail|sort|uniq|comm|cut|tr|sed|g?awk|jq|yq|echo|printf|du|stat|file|git (status|diff|ls-files|ls-tree|log|rev-list|rev-parse|branch|tag|show|config)|(gofmt|goimports|gofumpt)( -\w+)* -l|go (fmt|list))( |$)/;
const TEST = /^(test|\[|exit|false|diff|cmp|auto-enforcer)( |$)/;
const ASKS_FOR_VERDICT =
  /^find .* -exec(dir)? .* \+$|^git .* --(exit-code|quiet|check|error-unmatch)\b|^[jy]q .*(-[a-z]*e\b|--exit-status|\bempty\b)|^g?awk .*\bexit\b/;
const CHECKER =
  /^((npx|bunx|uvx|uv run|poetry run|bundle exec|python3? -m|xargs)( -\S+)* )?(\.\/)?(npm|pnpm|yarn|bun|deno|make|just|cargo|go|mvnw?|gradlew?|dotnet|swift|mix|rake|tox|nox|pre-commit|pytest|unittest|jest|vitest|mocha|rspec|phpunit|tsc|mypy|pyright|ruff|flake8|black|biome|prettier|rubocop|phpstan|shellcheck|staticcheck|govulncheck|gitleaks|semgrep|[\w-]*lint[\w-]*|(ba)?sh -n)( |$)/;

/** The last simple command, whose exit code is that of the whole. */
export function lastCallOf(command: string): string {
  return callsIn(command).at(-1)?.words.join(" ") ?? "";
}

export function exitMeaningOf(command: string): ExitMeaning {
  const last = lastCallOf(command);
  const decidesForItself = /(^|&&|;)\s*(!|test|\[\[?|if)\s|\bexit\s+[1-9$]/.test(command);
  if (decidesForItself || TEST.test(last) || ASKS_FOR_VERDICT.test(last)) return "verdict";
  // With -L, the exit code of grep differs from one version to the next.
  if (SEARCH.test(last) && / -[a-z]*L/.test(last)) return "printed";
  const announcesSuccess = /^(echo|printf) /.test(last) && /&&[^|;]*$/.test(command) && !command.includes("||");
  if (SEARCH.test(last) || announcesSuccess) return "found";
  if (PRINTER.test(last)) return "printed";
  return CHECKER.test(last) ? "checker" : "unknown";
}
