// Each pattern is tried on one call, with its launcher (`npx`, `uv run`, `bundle exec`) and its folder taken off.
import type { Effects, Language, Purpose } from "../found-check.ts";

const CHECKERS: [Language | undefined, Partial<Record<Purpose, string>>][] = [
  [
    "node",
    {
      test: "jest|vitest|mocha|_mocha|ava|tap|uvu|jasmine|karma|node(?= (.* )?--test\\b)|(bun|deno|vp|ng|react-scripts) test",
      "end-to-end": "playwright test|cypress run",
      lint: "eslint|oxlint|xo|standard|stylelint|knip|publint|biome (ci|check|lint)|(deno|next|ng|vp) lint",
      types: "tsc|tsgo|vue-tsc|tsd|svelte-check|(deno|astro|flow) check",
      format: "prettier|oxfmt|biome format|dprint check|(deno|vp) fmt",
    },
  ],
  [
    "python",
    {
      test: "pytest|py\\.test|unittest|nose2|manage\\.py test|hatch test",
      lint: "ruff(?! format)|flake8|pylint|bandit",
      types: "mypy|(based)?pyright|(ty|pyrefly) check",
      format: "ruff format|black|isort",
    },
  ],
  [
    "go",
    {
      test: "(go|richgo) test|gotestsum|ginkgo",
      lint: "go vet|golangci-lint run|staticcheck|golint|revive",
      format: "gofmt|gofumpt|goimports",
      build: "go build",
      other: "govulncheck|go mod verify|go mod tidy(?= -diff)",
    },
  ],
  [
    "rust",
    {
      test: "cargo (test|nextest run|llvm-cov(?! (report|clean))|tarpaulin)",
      lint: "cargo clippy",
      format: "cargo fmt|rustfmt",
      build: "cargo (build|check)",
      other: "cargo (doc|deny|audit|machete)",
    },
  ],
  [
    "ruby",
    {
      test: "rspec|cucumber",
      lint: "rubocop|standardrb|erb_?lint",
      types: "srb tc|steep check",
      other: "brakeman|bundler?-audit",
    },
  ],
  [
    "php",
    {
      test: "(simple-)?phpunit|pest|paratest|behat|artisan test",
      lint: "phpstan|psalm|phpcs|parallel-lint",
      format: "php-cs-fixer|pint",
      other: "composer validate",
    },
  ],
  ["dotnet", { test: "dotnet test", format: "dotnet (format|csharpier)", build: "dotnet build" }],
  [
    undefined,
    {
      test: "ctest|bats|(swift|mix|dart|flutter|bazel|zig build) test",
      lint: "shellcheck|hadolint|yamllint|actionlint|markdownlint(-cli2?)?|swiftlint|tflint|(buf|helm) lint|mix credo|(dart|flutter) analyze|(pre-commit|prek) run",
      format: "shfmt|(terraform|tofu) fmt|(mix|dart) format",
      other: "typos|codespell|cspell|terraform validate",
    },
  ],
];

const PATTERNS = CHECKERS.flatMap(([language, byPurpose]) =>
  Object.entries(byPurpose).map(([purpose, names]) => ({
    language,
    purpose: purpose as Purpose,
    pattern: new RegExp(`^(?:${names})(?= |$)`),
  })),
);

const ALSO_CHECKS: [RegExp, Purpose][] = [
  [/^biome (ci|check)/, "format"],
  [/^dotnet format(?! whitespace)/, "lint"],
  [/^((cargo|go|richgo|dotnet) (nextest|test)|gotestsum)/, "build"],
];

const ONLY_ASKS =
  / (--version|-V|--help|--init|--install|--list|--listTests|--collect-only|--no-run|version|install)( |$)/;

const PROGRAMS: Record<Language, RegExp> = {
  node: /^(p?npm|p?npx|yarn|bunx?|node|turbo|nx|lerna)$/,
  python: /^(python[\d.]*|pip3?|uvx?|poetry|pdm|hatch|pipenv|tox|nox)$/,
  go: /^go$/,
  rust: /^cargo$/,
  java: /^(mvnw?|gradlew?)$/,
  ruby: /^(bundle|rake|rails|ruby)$/,
  php: /^(composer|php)$/,
  dotnet: /^dotnet$/,
};

const PUBLISHES = [
  /^(p?npm|yarn( npm)?|bun|cargo|uv|poetry|pdm|hatch|flit|lerna|changeset|vsce|ovsx|jsr|deno|pkg-pr-new) (-\S+ )*(publish|version \S)(?!.*--dry-run)/,
  /^(twine upload|(gem|docker|helm|nuget|dotnet nuget|buf) push|docker .*--push|gh (release|pr|issue) |git (push|commit|tag [^-]))/,
  /^(semantic-release|release-it|goreleaser(?! check)|gh-pages|vercel|netlify|surge|kubectl|aws|gcloud|gsutil|az|scp|ssh|codecov|coveralls|goveralls|php-coveralls)( |$)/,
  /^((terraform|tofu) (apply|destroy)|helm (install|upgrade)|pulumi up|wrangler publish|[\w-]+ (gh-)?deploy)( |$)/,
  /^((cdk|sst|serverless|sls|pulumi) (destroy|remove)|(rsync|rclone) .*\S:\S*|ansible-playbook(?!.* --(syntax-)?check))( |$)/,
  /^(dotnet|msbuild) .*[-/]p(roperty)?:(\S*;)?(DeployOnBuild=true|PublishProfile=)/i,
];

const REWRITES = [
  /^(?!mvn|echo|printf).* --(fix|fix-only|write|apply(-unsafe)?|auto-?correct(-all)?|in-place|update-?[sS]napshots?|snapshot-update|bless)(=true)?( |$)/,
  /^(black|isort|ruff format|(cargo|deno|vp|dprint|terraform|tofu|hatch) fmt|rustfmt|oxfmt|(mix|dart|dotnet) format|dotnet csharpier|pint)(?= |$)(?!.* (--?check|check|--diff|-c|--verify-no-changes|--test|--set-exit-if-changed)\b)/,
  /^(php-cs-fixer fix|rector)(?!.* --dry-run)/,
  /^(gofmt|gofumpt|goimports|prettier|shfmt|misspell|codespell|typos) (.* )?-[a-z]?w[a-z]?( |$)/,
  /^((rubocop|standardrb) (.* )?-[aAx]|(jest|vitest) (.* )?(-u|--update)|(sed|perl|clang-format|yapf|autopep8) (.* )?-p?i\S*)( |$)/,
  /^(go (fmt|fix|generate)|go mod tidy(?! -diff)|golangci-lint fmt(?!.* --diff)|cargo (fix|update)|phpcbf|pyupgrade|lint-staged|git (stash|reset|clean|restore|checkout))( |$)/,
  // A check that records what it finds, as a baseline, a suppression or a snapshot, can no longer fail either.
  /^(?!echo|printf).* --(add-noqa|add-ignore|suppress-(all|rule)|prune-suppressions|auto-gen-config|regenerate-todo|(generate|set|update)-baseline|alter|accept|force-regen|regen-all|inline-snapshot[= ]\S*(fix|create|update|trim)\S*)([= ]|$)/,
  /^((go test|gotestsum) (.* )?--?update(-golden)?(=true)?|playwright test (.* )?-u|phpstan (.* )?-b|cargo insta (accept|review)|go mod vendor|(syncpack|manypkg) (fix\S*|format))( |$)/,
  /^(mdformat|sort-package-json|taplo (fmt|format)|stylua|csharpier format|swiftformat|yamlfmt|sqlfluff (fix|format))(?= |$)(?!.* (--check|-c|--?lint|-dry)\b)/,
];

/** In CI the database is made for the job. On a developer's machine it is the one that they work with. */
const ERASES_DATA =
  /^(prisma (migrate reset|db push .*--(force-reset|accept-data-loss))|supabase db reset|(php )?artisan (migrate:(fresh|refresh|reset)|db:wipe)|dotnet ef database drop|dropdb|docker[ -]compose (.* )?down (.* )?(-v|--volumes))( |$)/;

const NEVER_ENDS =
  /^nodemon\b|^ng test(?!.*(--watch[= ]false|--no-watch))|^(vitest|cargo) watch|^cypress open|^(tsc|mocha) (.* )?-w( |$)| --watch(All)?( |$|=true)/;

/** The name of a script, a target or a task, tried in this order. `undefined`: it prepares, and checks nothing. */
const NAMES: [RegExp, Purpose | undefined][] = [
  [/\b(install|setup|bootstrap|prepare|clean|db|start|bench(mark)?s?|report|merge|download|generate|gen)\b/, undefined],
  [/\b(type ?checks?|check types?|types|typing|tsc|mypy|pyright)\b/, "types"],
  [/\b(format|fmt|prettier|spotless|style|cs)\b.*\b(check|verify)\b|\b(check|verify)\b.*\b(format|fmt)/, "format"],
  [/lint|\b(clippy|vet|rubocop|standard|phpstan|psalm|checkstyle|detekt|spotbugs|pmd|analy[sz]e)\b/, "lint"],
  [/\b(e2e|playwright|cypress)\b/, "end-to-end"],
  [/\b(tests?|r?specs?|unit|pytest|phpunit)\b|^py(py)?\d/, "test"],
  [/^(build|compile|assemble)$|^build (all|ci|packages)$/, "build"],
  [/\b(checks?|verify|validate|ci)\b/, "other"],
];

function wordsOfName(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[^A-Za-z\d]+/g, " ")
    .trim()
    .toLowerCase();
}

export function languageOfProgram(program: string): Language[] {
  return (Object.keys(PROGRAMS) as Language[]).filter((language) => PROGRAMS[language].test(program));
}

export function checkerIn(call: string): Effects | undefined {
  const known = ONLY_ASKS.test(call) ? undefined : PATTERNS.find(({ pattern }) => pattern.test(call));
  if (!known) return undefined;
  const { purpose, pattern, language } = known;
  const purposes = [purpose, ...ALSO_CHECKS.flatMap(([tool, also]) => (tool.test(call) ? also : []))];
  return { purposes, tools: [pattern.exec(call)?.[0] ?? call], languages: language ? [language] : [] };
}

export function harmOfCall(call: string): Effects["harm"] {
  if (/ (--version|--help)$/.test(call)) return undefined;
  if (PUBLISHES.some((pattern) => pattern.test(call))) return "publishes";
  if (REWRITES.some((pattern) => pattern.test(call))) return "rewrites files";
  if (ERASES_DATA.test(call)) return "erases data";
  return NEVER_ENDS.test(call) ? "never ends" : undefined;
}

export function harmOfName(name: string): Effects["harm"] {
  const words = wordsOfName(name);
  if (/^(check|verify|validate|lint|test) (release|publish|deploy|version)/.test(words)) return undefined;
  if (/\b(deploy|publish|upload|push|ship|sonar|jib)\b|^(ci )?release\b/.test(words)) return "publishes";
  if (/\b(fix|autofix|write|apply|update|bump|auto ?correct)\b|lint format/.test(words)) return "rewrites files";
  return /\bwatch\b/.test(words) ? "never ends" : undefined;
}

/** `isSetUp`: the name says that it is no check, whatever it runs. */
export function purposeOfName(name: string): { purpose?: Purpose; isSetUp: boolean } {
  const row = NAMES.find(([pattern]) => pattern.test(wordsOfName(name)));
  return { purpose: row?.[1], isSetUp: row !== undefined && row[1] === undefined };
}
