/** What a well-known tool reads without being told. */
export interface ToolConfig {
  /** Tested on a call, less its launchers. */
  call: RegExp;
  /** Tested on a file's name. */
  files: RegExp;
  /** Its entries in files that it shares with others. */
  entries?: Record<string, string[]>;
}

const inPackage = (...keys: string[]): Record<string, string[]> => ({ "package.json": keys });
const inPython = (tool: string, ...sections: string[]): Record<string, string[]> => ({
  "pyproject.toml": [`tool.${tool}`],
  "setup.cfg": sections,
  "tox.ini": sections,
});
const inCargo = { "Cargo.toml": ["lints", "workspace.lints"] };

export const TOOL_CONFIGS: ToolConfig[] = [
  {
    call: /^(eslint|next lint)\b/,
    files: /^(\.eslint(rc.*|ignore)|eslint\.config\..+|eslint-suppressions\.json)$/,
    entries: inPackage("eslintConfig", "eslintIgnore"),
  },
  {
    call: /^prettier\b/,
    files: /^(\.prettier(rc.*|ignore)|prettier\.config\..+|\.editorconfig)$/,
    entries: inPackage("prettier"),
  },
  { call: /^(vue-)?tsc\b|^tsgo\b/, files: /^[tj]sconfig(\..+)?\.json$/ },
  { call: /^biome\b/, files: /^\.?biome\.jsonc?$/ },
  { call: /^oxlint\b/, files: /^(\.oxlintrc.*|\.eslintignore)$/ },
  {
    call: /^stylelint\b/,
    files: /^(\.stylelint(rc.*|ignore)|stylelint\.config\..+)$/,
    entries: inPackage("stylelint"),
  },
  { call: /^markdownlint/, files: /^\.markdownlint/ },
  { call: /^jest\b/, files: /^jest\.config\..+$/, entries: inPackage("jest") },
  { call: /^vitest\b/, files: /^vite(st)?\.(config|workspace)\..+$/ },
  { call: /^mocha\b/, files: /^\.mocharc\..+$/, entries: inPackage("mocha") },
  { call: /^playwright test\b/, files: /^playwright\.config\..+$/ },
  { call: /^knip\b/, files: /^\.?knip\..+$/, entries: inPackage("knip") },
  { call: /^(depcruise|dependency-cruiser)\b/, files: /^\.dependency-cruiser/ },
  { call: /^commitlint\b/, files: /^(\.commitlintrc.*|commitlint\.config\..+)$/, entries: inPackage("commitlint") },
  { call: /^ruff\b/, files: /^\.?ruff\.toml$/, entries: inPython("ruff") },
  {
    call: /^(flake8|pycodestyle)\b/,
    files: /^\.(flake8|pycodestyle)$/,
    entries: inPython("flake8", "flake8", "pycodestyle"),
  },
  { call: /^pylint\b/, files: /^\.?pylintrc(\.toml)?$/, entries: inPython("pylint", "pylint") },
  { call: /^mypy\b/, files: /^\.?mypy\.ini$/, entries: inPython("mypy", "mypy") },
  { call: /^(based)?pyright\b/, files: /^pyrightconfig\.json$/, entries: inPython("pyright") },
  { call: /^black\b/, files: /^$/, entries: inPython("black") },
  { call: /^isort\b/, files: /^\.isort\.cfg$/, entries: inPython("isort", "isort") },
  { call: /^bandit\b/, files: /^\.bandit$/, entries: inPython("bandit") },
  { call: /^lint-imports\b/, files: /^\.importlinter$/, entries: inPython("importlinter", "importlinter") },
  {
    call: /^py\.?test\b/,
    files: /^(\.?pytest\.(ini|toml)|\.coveragerc)$/,
    entries: inPython("pytest", "tool.pytest", "pytest"),
  },
  { call: /^(tox|nox)\b/, files: /^(tox\.(ini|toml)|noxfile\.py)$/, entries: { "pyproject.toml": ["tool.tox"] } },
  { call: /^golangci-lint\b/, files: /^\.golangci\..+$/ },
  { call: /^staticcheck\b/, files: /^staticcheck\.conf$/ },
  { call: /^cargo (clippy|check|build|test)\b/, files: /^\.?clippy\.toml$/, entries: inCargo },
  { call: /^(cargo fmt|rustfmt)\b/, files: /^\.?rustfmt\.toml$/ },
  { call: /^cargo deny\b/, files: /^\.?deny\.toml$/ },
  { call: /^(rubocop|standardrb)\b/, files: /^\.(rubocop|standard).*\.ya?ml$/ },
  { call: /^rspec\b/, files: /^\.rspec$/ },
  { call: /^phpstan\b/, files: /^phpstan.*\.neon(\.dist)?$/ },
  { call: /^psalm\b/, files: /^psalm.*\.xml(\.dist)?$/ },
  { call: /^(phpcs|php-cs-fixer|pint)\b/, files: /^\.?(phpcs\.xml|php-cs-fixer|pint\.json)/ },
  { call: /^(phpunit|pest)\b/, files: /^phpunit.*\.xml(\.dist)?$/ },
  {
    call: /^(mvnw?|gradlew?|detekt|ktlint)\b/,
    files: /^(checkstyle.*|suppressions|spotbugs.*|pmd.*|detekt.*)\.(xml|ya?ml)$/,
  },
  { call: /^dotnet (build|test|format)\b/, files: /^\.(editorconfig|globalconfig)$|\.(ruleset|runsettings)$/ },
  { call: /^clang-(tidy|format)\b/, files: /^\.clang-(tidy|format)/ },
  { call: /^swiftlint\b/, files: /^\.swiftlint\.ya?ml$/ },
  { call: /^shellcheck\b/, files: /^\.?shellcheckrc$/ },
  { call: /^yamllint\b/, files: /^\.yamllint/ },
  { call: /^hadolint\b/, files: /^\.hadolint\.ya?ml$/ },
  { call: /^actionlint\b/, files: /^actionlint\.ya?ml$/ },
  { call: /^tflint\b/, files: /^\.tflint\.hcl$/ },
  { call: /^sqlfluff\b/, files: /^\.sqlfluff/ },
  {
    call: /^(cspell|codespell|typos)\b/,
    files: /^[._]?(cspell\..+|codespellrc|typos\.toml)$/,
    entries: inPython("codespell", "codespell"),
  },
  { call: /^gitleaks\b/, files: /^\.gitleaks(\.toml|ignore)$/ },
  { call: /^semgrep\b/, files: /^\.semgrep(ignore|\.ya?ml)$/ },
  { call: /^(trivy|osv-scanner)\b/, files: /^(\.trivyignore.*|trivy\.ya?ml|osv-scanner\.toml)$/ },
  { call: /^(pre-commit|prek)\b/, files: /^\.pre-commit-config\.ya?ml$/ },
];
