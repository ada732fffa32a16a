import { posix } from "node:path";
import { readPackageJson } from "../asserts/manifests/package-json.ts";
import { shellQuote } from "../text/phrases.ts";

/** The project as `init` sees it. Paths are from the working directory. */
export interface Sources {
  files: string[];
  /** "" for a file that is not there. */
  text(path: string): string;
}

export type Purpose = "test" | "lint" | "types" | "format" | "build";

export type Step = { uses: string; with: Record<string, string> } | { run: string };

export interface Toolchain {
  name: string;
  commands: Partial<Record<Purpose, string | false>>;
  /** What a workflow must do before the commands can run. */
  setup: Step[];
}

const SCRIPT_NAMES: Record<Purpose, string[]> = {
  test: ["test:ci", "test"],
  lint: ["lint"],
  types: ["typecheck", "type-check", "check-types", "check:types", "types"],
  format: ["format:check", "format-check", "fmt:check", "check-format", "prettier:check"],
  build: ["build"],
};

function eachPurpose(commandFor: (names: string[]) => string | undefined): Toolchain["commands"] {
  return Object.fromEntries(Object.entries(SCRIPT_NAMES).map(([purpose, names]) => [purpose, commandFor(names)]));
}

function node({ files, text }: Sources, folder: string): Toolchain | undefined {
  if (!files.includes("package.json")) return undefined;
  const { scripts, packageManager } = readPackageJson(text("package.json"), "package.json");
  const lockfiles = {
    "pnpm-lock.yaml": "pnpm",
    "yarn.lock": "yarn",
    "bun.lock": "bun",
    "bun.lockb": "bun",
    "package-lock.json": "npm",
  };
  const locked = Object.entries(lockfiles).find(([file]) => files.includes(file))?.[1];
  const manager = /^(npm|pnpm|yarn|bun)@/.exec(packageManager ?? "")?.[1] ?? locked ?? "npm";
  // npm's placeholder always fails, a watcher never ends, and a fixer changes the code that it should judge.
  const isUsable = (name: string): boolean =>
    name in scripts && !/no test specified|--watch(All)?(?![=\w])|--(fix|write)\b/.test(String(scripts[name]));
  const commands = eachPurpose((names) => {
    const name = names.find(isUsable);
    return name && (name === "test" && manager !== "bun" ? `${manager} test` : `${manager} run ${name}`);
  });
  const frozen = manager === "yarn" && files.includes(".yarnrc.yml") ? "--immutable" : "--frozen-lockfile";
  const install =
    locked !== manager ? `${manager} install` : manager === "npm" ? "npm ci" : `${manager} install ${frozen}`;
  const getManager = { npm: [], bun: ["npm install --global bun"] }[manager] ?? ["corepack enable"];
  const versionFile = [".nvmrc", ".node-version"].find((file) => files.includes(file));
  const version: Record<string, string> = versionFile
    ? { "node-version-file": folder + versionFile }
    : { "node-version": "24" };
  return {
    name: "Node",
    commands,
    setup: [{ uses: "actions/setup-node@v7", with: version }, ...[...getManager, install].map((run) => ({ run }))],
  };
}

function python({ files, text }: Sources, folder: string): Toolchain | undefined {
  const requirements = files.filter((file) => /^requirements[^/]*\.txt$/.test(file));
  const manifests = [
    ...["pyproject.toml", "setup.py", "setup.cfg", "tox.ini"].filter((file) => files.includes(file)),
    ...requirements,
  ];
  if (manifests.length === 0) return undefined;
  const declared = manifests.map(text).join("\n");
  const uses = (tool: string, ...configs: string[]): boolean =>
    new RegExp(`\\b${tool}\\b`).test(declared) || configs.some((file) => files.includes(file));
  const tests = files.filter((file) => /(^|\/)(test_[^/]*|[^/]*_test)\.py$/.test(file));
  const testFolders = new Set(tests.map((file) => posix.dirname(file)));
  // unittest passes when it finds no test, so it is chosen only where it is sure to find them all.
  const isDiscoverable = (file: string): boolean => /(^|\/)test_[^/]*$/.test(file) && /\bTestCase\b/.test(text(file));
  const isUnittest =
    testFolders.size === 1 && !uses("pytest", "pytest.ini", "conftest.py") && tests.every(isDiscoverable);
  const tools = {
    pytest: tests.length > 0 && !isUnittest,
    ruff: uses("ruff", "ruff.toml", ".ruff.toml"),
    mypy: uses("mypy", "mypy.ini"),
  };
  const wanted = Object.entries(tools).flatMap(([tool, isUsed]) => (isUsed ? tool : []));

  const runner = files.includes("uv.lock") ? "uv" : files.includes("poetry.lock") ? "poetry" : undefined;
  const run = runner ? `${runner} run ` : "";
  const isPackage = files.includes("setup.py") || /^\[(build-system|project)\]/m.test(text("pyproject.toml"));
  const forTesting = (table: string): string[] =>
    text("pyproject.toml")
      .split(`[${table}]`)[1]
      ?.split(/^\[/m)[0]
      ?.match(/^(dev|tests?|testing|lint)(?=\s*=)/gm) ?? [];
  const extras = forTesting("project.optional-dependencies").join(",");
  const groups = forTesting("dependency-groups").map((group) => `--group ${group}`);
  const packages = [
    ...requirements.map((file) => `-r ${file}`),
    ...(isPackage ? [`-e ${shellQuote(extras ? `.[${extras}]` : ".")}`] : []),
    ...groups,
    ...wanted,
  ];
  const installs = {
    uv: ["pipx install uv", "uv sync --locked --all-extras", wanted.length > 0 && `uv pip install ${wanted.join(" ")}`],
    poetry: [
      "pipx install poetry",
      "poetry install",
      wanted.length > 0 && `poetry run pip install ${wanted.join(" ")}`,
    ],
    pip: [packages.length > 0 && `python3 -m pip install ${packages.join(" ")}`],
  }[runner ?? "pip"];
  const version: Record<string, string> = files.includes(".python-version")
    ? { "python-version-file": `${folder}.python-version` }
    : { "python-version": "3.x" };
  return {
    name: "Python",
    commands: {
      test: isUnittest
        ? `${run}python3 -m unittest discover -s ${shellQuote([...testFolders].join())}`
        : tools.pytest && `${run}python3 -m pytest`,
      lint: tools.ruff && `${run}ruff check .`,
      types: tools.mypy && `${run}mypy .`,
    },
    setup: [
      { uses: "actions/setup-python@v6", with: version },
      ...installs.flatMap((each) => (each ? { run: each } : [])),
    ],
  };
}

function go({ files }: Sources, folder: string): Toolchain | undefined {
  if (!files.includes("go.mod")) return undefined;
  return {
    name: "Go",
    commands: { test: "go test ./...", lint: "go vet ./...", format: "! gofmt -l . | grep ." },
    setup: [{ uses: "actions/setup-go@v6", with: { "go-version-file": `${folder}go.mod` } }],
  };
}

function rust({ files, text }: Sources): Toolchain | undefined {
  if (!files.includes("Cargo.toml")) return undefined;
  // Formatting and lints are asked for only where the project has shown that it follows them.
  const has = (config: string): boolean => files.includes(config) || files.includes(`.${config}`);
  const [formats, lints] = [has("rustfmt.toml"), has("clippy.toml") || text("Cargo.toml").includes("lints.clippy")];
  const components = [formats && "rustfmt", lints && "clippy"].filter(Boolean).join(" ");
  const toolchain =
    has("rust-toolchain.toml") || has("rust-toolchain") ? "rustup toolchain install" : "rustup update stable";
  return {
    name: "Rust",
    commands: {
      test: "cargo test --workspace",
      format: formats && "cargo fmt --all --check",
      lint: lints && "cargo clippy --workspace -- -D warnings",
    },
    setup: [{ run: toolchain }, ...(components ? [{ run: `rustup component add ${components}` }] : [])],
  };
}

/** A Makefile's targets mostly wrap the other toolchains, so they fill only the gaps that those leave. */
function make({ text }: Sources, others: Toolchain[]): Toolchain {
  const makefile = text("Makefile") || text("makefile") || text("GNUmakefile");
  const commands = eachPurpose((names) => {
    const target = (names.includes("test") ? ["test", "check"] : names).find((name) =>
      new RegExp(`^${name}\\s*:(?!=)`, "m").test(makefile),
    );
    return target && `make ${target}`;
  });
  const gaps = Object.entries(commands).filter(
    ([purpose]) => !others.some((other) => other.commands[purpose as Purpose]),
  );
  return { name: "Make", commands: Object.fromEntries(gaps), setup: [] };
}

/** `folder` is the working directory from the root, with its trailing slash, as a workflow's inputs need it. */
export function findToolchains(sources: Sources, folder: string): Toolchain[] {
  const found = [node, python, go, rust].flatMap((detect) => detect(sources, folder) ?? []);
  return [...found, make(sources, found)];
}
