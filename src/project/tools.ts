import { posix } from "node:path";
import { groupBy } from "../text/grouping.ts";

// One record for each well-known program. The table can only quieten a run: a program that is not in it may run
// anything, and so may its arguments.

export type Purpose = "format" | "lint" | "types" | "test" | "other";

export interface Tool {
  /** How it is called: `eslint, next|ng lint`. Each form is a choice of programs, and then a pattern for their words. */
  forms: string;
  /**
   * With a Purpose, or `compares`, it examines the code and prints what it finds. `searches`: it exits 0 if it finds
   * something. `asserts`: it only has an exit code. `prints` and `prepares`: it checks nothing. `runs tasks`: it runs
   * what its own files say, in a language that is not read here.
   */
  does: Purpose | "compares" | "searches" | "asserts" | "prints" | "prepares" | "runs tasks";
  /** The names of the files that it reads without being told. */
  files?: RegExp;
  /** Its entries in files that it shares with others. */
  entries?: Record<string, string[]>;
  /** Its short options that name a list or a configuration. By default, an examining tool's `-c` may. */
  configOption?: RegExp;
  /** Its short options that end the run at the first fault. */
  failFast?: RegExp;
  /** The calls of it that exit 0 although they found something, and what to write in their place. */
  lenient?: { call: RegExp; cure: string };
  /** The calls of it that rewrite files, besides those with an option such as `--fix`. */
  rewrites?: RegExp;
  /** The calls of it that wait for a person or a browser, besides those with `--watch`. */
  waits?: RegExp;
}

/** A call of a well-known program, from that program's own word on. */
export type ToolCall = { record: Tool; words: string[] };

function tool(forms: string, does: Tool["does"], details: Partial<Tool> = {}): Tool {
  return { forms, does, ...details };
}

const inPackage = (...keys: string[]): Record<string, string[]> => ({ "package.json": keys });
const inPython = (name: string, ...sections: string[]): Record<string, string[]> => ({
  "pyproject.toml": [`tool.${name}`],
  "setup.cfg": sections,
  "tox.ini": sections,
});
const ESLINT = {
  files: /^(\.eslint(rc.*|ignore)|eslint\.config\..+|eslint-suppressions\.json)$/,
  entries: inPackage("eslintConfig", "eslintIgnore"),
};
const CARGO = { files: /^\.?clippy\.toml$/, entries: { "Cargo.toml": ["lints", "workspace.lints"] } };
const DOTNET = { files: /^\.(editorconfig|globalconfig)$|\.(ruleset|runsettings)$/ };
const UNLESS_CHECKING =
  /^(?!.* (--?check|-c\b|--(diff|dry-run|test|verify-no-changes)|(--output[ =]|-o )none|check\b))/;
const NEEDS_CHECK = {
  lenient: { call: /^(?!.* (--check|-c|--diff)\b)/, cure: "Add --check." },
  rewrites: UNLESS_CHECKING,
};
const WRITES = { rewrites: / -[a-z]*w\b/ };
const UPDATES_SNAPSHOTS = { rewrites: / (-u|--update\S*)( |$)/ };
const NO_CONFIG = { configOption: /^$/ };
const INSTALLERS = "npm|pnpm|yarn|bun|pip|pip3|pipx|uv|poetry|pdm|bundle|gem|composer|cargo|go|dotnet|playwright";
const SHELLS = "sh|bash|zsh|dash|ksh";
const READS_PATTERNS = { configOption: /^(-[a-zA-Z]*f|--file)$/ };

/** What follows one of these is surely a program, and neither a task nor the value of an option. */
export const IN_VIRTUAL_ENV = /^(uv|poetry|pipenv) run( --(frozen|locked|no-sync))*$/;

/** The first record that fits a call is its own. */
const TOOLS: Tool[] = [
  // Interpreters that are told to examine a file, and not to run it.
  tool(`${SHELLS} (-\\w+ )*-[a-z]*n[a-z]*, ruby|perl (-\\w+ )*-w?cw?, node -c|--check, php -l`, "lint", NO_CONFIG),
  tool("py_compile|compileall|pyflakes, deno lint|check", "lint"),
  tool("node (-\\S+ )*--test, bun|deno|vp test, ava|tap|uvu|jasmine", "test"),
  tool("ng|react-scripts test, karma, cypress run|open", "test", {
    waits: /^(?!.* --(single-run|no-watch|watch(All)?=false))/,
  }),

  tool("eslint, next|ng lint", "lint", ESLINT),
  tool("vue-cli-service lint", "lint", { ...ESLINT, rewrites: /^(?!.* --no-fix)/ }),
  tool("prettier", "format", {
    files: /^(\.prettier(rc.*|ignore)|prettier\.config\..+|\.editorconfig)$/,
    entries: inPackage("prettier"),
    ...WRITES,
    lenient: { call: /^(?!.* (--check|-c|--list-different|-l)\b)/, cure: "Add --check, in place of any --write." },
  }),
  tool("tsc|vue-tsc|tsgo|svelte-check, astro check", "types", {
    files: /^[tj]sconfig(\..+)?\.json$/,
    configOption: /^-p$/,
    waits: / -w\b/,
  }),
  tool("biome", "lint", { files: /^\.?biome\.jsonc?$/ }),
  tool("oxlint", "lint", { files: /^(\.oxlintrc.*|\.eslintignore)$/ }),
  tool("stylelint", "lint", {
    files: /^(\.stylelint(rc.*|ignore)|stylelint\.config\..+)$/,
    entries: inPackage("stylelint"),
  }),
  tool("markdownlint|markdownlint-cli|markdownlint-cli2", "lint", { files: /^\.markdownlint/ }),
  tool("knip", "lint", { files: /^\.?knip\..+$/, entries: inPackage("knip") }),
  tool("depcruise|dependency-cruiser", "lint", { files: /^\.dependency-cruiser/ }),
  tool("commitlint", "other", {
    files: /^(\.commitlintrc.*|commitlint\.config\..+)$/,
    entries: inPackage("commitlint"),
  }),
  tool("xo|standard|publint|madge|jscpd", "lint"),
  tool("jest", "test", {
    files: /^jest\.config\..+$/,
    entries: inPackage("jest"),
    failFast: /^-b$/,
    ...UPDATES_SNAPSHOTS,
  }),
  tool("vitest", "test", {
    files: /^vite(st)?\.(config|workspace)\..+$/,
    ...UPDATES_SNAPSHOTS,
    waits: / (watch|dev|-w|--ui)( |$)/,
  }),
  tool("mocha|_mocha", "test", { files: /^\.mocharc/, entries: inPackage("mocha"), failFast: /^-b$/, waits: / -w\b/ }),
  tool("playwright test", "test", { files: /^playwright\.config\..+$/, failFast: /^-x$/, waits: /^/ }),

  tool("ruff format", "format", { files: /^\.?ruff\.toml$/, entries: inPython("ruff"), ...NEEDS_CHECK }),
  tool("ruff", "lint", { files: /^\.?ruff\.toml$/, entries: inPython("ruff") }),
  tool("flake8|pycodestyle", "lint", {
    files: /^\.(flake8|pycodestyle)$/,
    entries: inPython("flake8", "flake8", "pycodestyle"),
  }),
  tool("pylint", "lint", { files: /^\.?pylintrc(\.toml)?$/, entries: inPython("pylint", "pylint") }),
  tool("mypy", "types", { files: /^\.?mypy\.ini$/, entries: inPython("mypy", "mypy") }),
  tool("pyright|basedpyright, ty|pyrefly check", "types", {
    files: /^pyrightconfig\.json$/,
    entries: inPython("pyright"),
  }),
  tool("black", "format", { entries: inPython("black"), ...NEEDS_CHECK }),
  tool("isort", "format", { files: /^\.isort\.cfg$/, entries: inPython("isort", "isort"), ...NEEDS_CHECK }),
  tool("bandit", "other", { files: /^\.bandit$/, entries: inPython("bandit") }),
  tool("lint-imports", "lint", { files: /^\.importlinter$/, entries: inPython("importlinter", "importlinter") }),
  tool("pytest|py.test", "test", {
    files: /^(\.?pytest\.(ini|toml)|\.coveragerc)$/,
    entries: inPython("pytest", "tool.pytest", "pytest"),
    failFast: /^(-[qvsl]*x[qvsl]*|--sw|--stepwise)$/,
  }),
  tool("unittest, manage.py test", "test", { failFast: /^-[qvb]*f[qvb]*$/ }),
  tool("vulture|pydocstyle|pip-audit|doctest", "other"),

  tool("golangci-lint", "lint", { files: /^\.golangci\..+$/, rewrites: / fmt(?!.* (-d|--diff))/ }),
  tool("staticcheck|govulncheck, go vet", "lint", { files: /^staticcheck\.conf$/ }),
  tool("go test, gotestsum", "test"),
  tool("go fmt, gofmt|goimports|gofumpt", "format", {
    rewrites: /^go fmt| -[a-z]*w\b/,
    lenient: { call: /^go fmt|^(?!.* -d\b).* -l\b/, cure: 'Write test -z "$(gofmt -l .)".' },
  }),
  tool("go get|mod tidy", "prepares", { rewrites: /^(?!.* -diff)/ }),
  tool("cargo clippy|check", "lint", CARGO),
  tool("cargo test|nextest", "test", CARGO),
  tool("cargo fmt, rustfmt", "format", { files: /^\.?rustfmt\.toml$/, ...NEEDS_CHECK }),
  tool("cargo deny|audit|doc|build", "other", { ...CARGO, files: /^\.?(clippy|deny)\.toml$/ }),
  tool("rubocop|standardrb", "lint", {
    files: /^\.(rubocop|standard).*\.ya?ml$/,
    failFast: /^-F$/,
    rewrites: / -[aAx]\b/,
  }),
  tool("rspec", "test", { files: /^\.rspec$/ }),
  tool("phpstan", "types", { files: /^phpstan.*\.neon(\.dist)?$/ }),
  tool("psalm", "types", { files: /^psalm.*\.xml(\.dist)?$/ }),
  tool("phpcs|php-cs-fixer|pint", "format", {
    files: /^\.?(phpcs\.xml|php-cs-fixer|pint\.json)/,
    rewrites: /^(pint|php-cs-fixer fix)(?!.* --(test|dry-run))/,
  }),
  tool("phpunit|pest, artisan test", "test", { files: /^phpunit.*\.xml(\.dist)?$/ }),
  tool("mvn|mvnw|gradle|gradlew|detekt|ktlint", "other", {
    files: /^(checkstyle.*|suppressions|spotbugs.*|pmd.*|detekt.*)\.(xml|ya?ml)$/,
    rewrites: /spotless:?apply|ktlintFormat|^ktlint.* (-F|--format)/i,
  }),
  tool("dotnet test", "test", DOTNET),
  tool("dotnet format", "format", { ...DOTNET, rewrites: UNLESS_CHECKING }),
  tool("dotnet build", "other", DOTNET),
  tool("ctest|bats, swift|mix|dart|flutter|bazel test, zig build test", "test"),
  tool("go|swift build, cc|gcc|g++|clang|clang++|javac|rustc", "other", NO_CONFIG),
  tool("clang-tidy|clang-format", "lint", { files: /^\.clang-(tidy|format)/, rewrites: / -i\b/ }),
  tool("swiftlint", "lint", { files: /^\.swiftlint\.ya?ml$/ }),
  tool("mix credo, dart|flutter analyze, buf|helm lint", "lint"),
  tool("mix|dart|flutter format, deno|dprint fmt", "format", { rewrites: UNLESS_CHECKING }),
  tool("swiftformat|swift-format, swift format", "format", { rewrites: /^(?!.* (--)?lint\b)/ }),
  tool("terraform fmt", "format", {
    rewrites: UNLESS_CHECKING,
    lenient: { call: /^(?!.*-check)/, cure: "Add -check." },
  }),
  tool("tflint, terraform validate", "lint", { files: /^\.tflint\.hcl$/ }),
  tool("shfmt", "format", WRITES),
  tool("shellcheck", "lint", { files: /^\.?shellcheckrc$/ }),
  tool("yamllint", "lint", { files: /^\.yamllint/ }),
  tool("hadolint", "lint", { files: /^\.hadolint\.ya?ml$/ }),
  tool("actionlint", "lint", { files: /^actionlint\.ya?ml$/ }),
  tool("sqlfluff", "lint", { files: /^\.sqlfluff/ }),
  tool("cspell|codespell|typos", "other", {
    files: /^[._]?(cspell\..+|codespellrc|typos\.toml)$/,
    entries: inPython("codespell", "codespell"),
  }),
  tool("gitleaks", "other", { files: /^\.gitleaks(\.toml|ignore)$/ }),
  tool("semgrep", "other", { files: /^\.semgrep(ignore|\.ya?ml)$/ }),
  tool("trivy|osv-scanner", "other", { files: /^(\.trivyignore.*|trivy\.ya?ml|osv-scanner\.toml)$/ }),
  tool("npm|pnpm|yarn|bun|composer audit, auto-enforcer", "other"),

  tool("tox", "runs tasks", { files: /^tox\.(ini|toml)$/, entries: { "pyproject.toml": ["tool.tox"] } }),
  tool("nox", "runs tasks", { files: /^noxfile\.py$/ }),
  tool("invoke", "runs tasks", { files: /^tasks\.py$/ }),
  tool("poe, pdm|hatch run", "runs tasks", {
    entries: { "pyproject.toml": ["tool.poe", "tool.pdm.scripts", "tool.hatch.envs"] },
  }),
  tool("rake", "runs tasks", { files: /^Rakefile$/ }),
  // Most of its hooks fix what they find.
  tool("pre-commit|prek", "runs tasks", { files: /^\.pre-commit-config\.ya?ml$/, rewrites: /^/ }),
  tool("lefthook", "runs tasks", { files: /^\.?lefthook\.ya?ml$/ }),

  tool("git .*--(exit-code|quiet|check|error-unmatch), diff|cmp", "compares", NO_CONFIG),
  tool("grep|egrep|fgrep|rg|ag|ack, git grep", "searches", { ...READS_PATTERNS, failFast: /^-m\d*$/ }),
  tool("jq|yq (.* )?(-[a-z]*e|--exit-status|empty), awk|gawk .*\\bexit\\b.*", "compares", READS_PATTERNS),
  tool("test|[|false|exit|return", "asserts"),
  tool("awk|gawk|sed|jq|yq", "prints", READS_PATTERNS),
  tool("find", "prints", {
    lenient: { call: / -exec .* ;$/, cure: "End -exec with {} + so that find passes a failure on." },
  }),
  tool("git|gh|wc|ls|cat|head|tail|sort|uniq|comm|cut|tr|tee|echo|printf|du|stat|file|seq|date|uname", "prints"),
  tool("pwd|dirname|basename|realpath|readlink|mktemp|which|type|nproc|sha1sum|sha256sum|sha512sum", "prints"),
  tool("command -v, go list|env", "prints"),
  tool("cd|pushd|popd|set|shopt|export|local|readonly|declare|unset|shift|read|mapfile|break|continue", "prepares"),
  tool("true|:|wait|sleep|mkdir|rm|rimraf|cp|mv|ln|touch|chmod|tar|unzip|curl|wget|apt|apt-get|brew", "prepares"),
  tool(
    `${INSTALLERS} (pip |tool |mod )?(ci|i|add|install|sync|restore|fetch|download|config|cache|publish)`,
    "prepares",
  ),
  tool("corepack, rustup (?!run)\\w+, yarn (-\\S+( |$))*$, esbuild|tsup|rollup|webpack, vite|next build", "prepares"),
];

/** The forms of each program, in the table's order. A pattern is compiled only when its program is called. */
const FORMS = groupBy(
  TOOLS.flatMap((record) => record.forms.split(", ").map((form) => ({ record, form: form.split(/ (.*)/) }))),
  ({ form: [programs = ""] }) => programs.split("|"),
);

/** A program's own name: `vendor/bin/phpunit` is `phpunit`, and `ruff@0.5` is `ruff`. */
export function programName(word: string): string {
  return posix.basename(word).replace(/(?<=.)(@|==).*|\.(phar|exe|bat|cmd)$/s, "");
}

/** A call as the records are written: by its program's own name. */
export function textOfCall([program = "", ...rest]: string[]): string {
  return [programName(program), ...rest].join(" ").slice(0, 1000);
}

/** The record of the program that a call starts with. */
export function toolOf([word = "", ...words]: string[]): Tool | undefined {
  // `cargo +nightly` only chooses a toolchain.
  const fits = (pattern: string): boolean =>
    new RegExp(`^(\\+\\S+ )?(?:${pattern})(?= |$)`).test(words.join(" ").slice(0, 1000));
  return FORMS.get(programName(word))?.find(({ form: [, pattern] }) => !pattern || fits(pattern))?.record;
}

/** Whether it examines the code and prints what it finds. */
export function isChecker({ does }: Tool): boolean {
  return ["format", "lint", "types", "test", "other", "compares"].includes(does);
}

/** What to write in place of a call that exits 0 although it found something, if this is one. */
export function cureForLeniency(tool: Tool | undefined, words: string[]): string | undefined {
  const call = textOfCall(words);
  if (/ --exit-zero\b| --exit-code[ =]0\b/.test(call)) return "Remove that option.";
  return tool?.lenient?.call.test(call) ? tool.lenient.cure : undefined;
}
