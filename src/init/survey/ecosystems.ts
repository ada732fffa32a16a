import { posix } from "node:path";
import * as z from "zod";
import { roleOfFolder } from "../../project/file-roles.ts";
import { shellQuote } from "../../text/phrases.ts";
import { readStructured } from "../../text/structured-data.ts";
import { type Folder, isProductFile, openFolder } from "./folder.ts";
import type { Language } from "./languages.ts";

export interface SetupStep {
  uses?: string;
  with?: Record<string, string>;
  run?: string;
  "working-directory"?: string;
}

/** What a folder's manifest says about checking it. */
export interface Toolchain {
  /** Its one standard check. None where that would find nothing to check. */
  standard?: string | false;
  /** What a workflow must do before its commands can run. */
  setup: SetupStep[];
  /** The program that runs its package scripts. */
  manager?: string;
}

interface Ecosystem {
  language: Language;
  manifest: RegExp;
  read(folder: Folder): Promise<Toolchain>;
}

const filesLike = ({ files }: Folder, name: RegExp): string[] => files.filter((file) => name.test(file));
const hasLike = ({ files }: Folder, name: RegExp): boolean => files.some((file) => name.test(file));

/** A set-up action, at the version that one of the project's files pins, or else at `version`. */
function setUp(folder: Folder, uses: string, input: string, files: string[], version: string): SetupStep {
  const file = files.find(folder.has);
  return { uses, with: file ? { [`${input}-file`]: posix.join(folder.path, file) } : { [input]: version } };
}

const LOCKFILES = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};

const packageSchema = z.object({ packageManager: z.string().optional(), workspaces: z.unknown().optional() });

async function readPackage({ path, has, text }: Folder): Promise<{ packageManager?: string; isWorkspace: boolean }> {
  const json = (await text("package.json")) || "{}";
  const { packageManager, workspaces } = readStructured(
    posix.join(path, "package.json"),
    () => JSON.parse(json),
    packageSchema,
  );
  return { packageManager, isWorkspace: has("pnpm-workspace.yaml") || workspaces !== undefined };
}

async function node(folder: Folder): Promise<Toolchain> {
  const root = await openFolder(".", folder.tree);
  // A package of a monorepo is installed from the top, where the lockfile is.
  const top = !Object.keys(LOCKFILES).some(folder.has) && (await readPackage(root)).isWorkspace ? root : folder;
  const { packageManager } = await readPackage(top);
  const locked = Object.entries(LOCKFILES).find(([file]) => top.has(file))?.[1];
  const named = /^(npm|pnpm|yarn|bun)@/.exec(packageManager ?? "")?.[1];
  const manager = named ?? locked ?? (top.has("pnpm-workspace.yaml") ? "pnpm" : "npm");
  const frozen = manager === "npm" ? "ci" : `install ${top.has(".yarnrc.yml") ? "--immutable" : "--frozen-lockfile"}`;
  const inEveryPackage = { npm: "npm test --workspaces --if-present", pnpm: "pnpm -r test" }[manager];
  const packages = await folder.text(...filesLike(folder, /\/package\.json$/).filter(isProductFile));
  // With no test script below, that command would pass without testing anything.
  const hasTests = (await readPackage(folder)).isWorkspace && /"test"\s*:\s*"(?!echo )/.test(packages);
  return {
    manager,
    standard: hasTests && inEveryPackage,
    setup: [
      setUp(top, "actions/setup-node@v7", "node-version", [".nvmrc", ".node-version"], "24"),
      ...(manager === "npm" ? [] : [{ run: manager === "bun" ? "npm install --global bun" : "corepack enable" }]),
      { run: `${manager} ${locked === manager ? frozen : "install"}`, "working-directory": top.path },
    ],
  };
}

async function python(folder: Folder): Promise<Toolchain> {
  const { has, text } = folder;
  const requirements = filesLike(folder, /^requirements[^/]*\.txt$/);
  const declared = await text("pyproject.toml", "setup.py", "setup.cfg", "tox.ini", "pytest.ini", ...requirements);
  const tests = filesLike(folder, /(^|\/)(test_[^/]*|[^/]*_test|tests)\.py$/);
  const hasTests = tests.some((file) => roleOfFolder(posix.dirname(file)) !== "tooling");
  const usesPytest = /\bpytest\b|^def test_/m.test(declared + (await text(...tests.slice(0, 10))));
  const manager = ["uv", "poetry", "pdm"].find((name) => has(`${name}.lock`));
  // Without --frozen, uv may rewrite its lockfile.
  const launcher = manager ? `${manager} run ${manager === "uv" ? "--frozen " : ""}` : "";
  const pytest = manager ? "pytest" : "python3 -m pytest";
  const runner = usesPytest ? pytest : has("manage.py") && "python3 manage.py test";
  const isPackage = has("setup.py") || /^\[(build-system|project)\]/m.test(declared);
  const packages = [
    ...requirements.map((file) => `-r ${shellQuote(file)}`),
    isPackage && "-e .",
    usesPytest && "pytest",
  ];
  const install = manager
    ? [`pipx install ${manager}`, manager === "uv" ? "uv sync --frozen --all-extras" : `${manager} install`]
    : [`python3 -m pip install ${packages.filter(Boolean).join(" ") || "--upgrade pip"}`];
  return {
    standard: hasTests && runner && launcher + runner,
    setup: [
      setUp(folder, "actions/setup-python@v6", "python-version", [".python-version"], "3.x"),
      ...install.map((run) => ({ run })),
    ],
  };
}

function jdk(folder: Folder): SetupStep[] {
  const step = setUp(folder, "actions/setup-java@v5", "java-version", [".java-version"], "21");
  return [{ ...step, with: { distribution: "temurin", ...step.with } }];
}

async function rubyTests(folder: Folder): Promise<string | false> {
  // Minitest's specs are named as RSpec's are, so the Rakefile has to tell them apart.
  const hasTestTask = /TestTask/.test(await folder.text("Rakefile"));
  if (hasLike(folder, /^spec\/.*_spec\.rb$/) && (folder.has(".rspec") || !hasTestTask)) return "bundle exec rspec";
  if (folder.has("bin/rails") && hasLike(folder, /^test\/.*\.rb$/)) return "bin/rails test";
  return hasTestTask && "bundle exec rake test";
}

async function ruby(folder: Folder): Promise<Toolchain> {
  const { has, path } = folder;
  const inputs = {
    ...(!has(".ruby-version") && !has(".tool-versions") && { "ruby-version": "ruby" }),
    "bundler-cache": "true",
    ...(path !== "." && { "working-directory": path }),
  };
  return { standard: await rubyTests(folder), setup: [{ uses: "ruby/setup-ruby@v1", with: inputs }] };
}

async function php({ text }: Folder): Promise<Toolchain> {
  const manifest = await text("composer.json");
  const runner = ["pestphp/pest", "phpunit/phpunit"].find((name) => manifest.includes(`"${name}"`));
  return {
    standard: runner && `vendor/bin/${posix.basename(runner)}`,
    setup: [
      { uses: "shivammathur/setup-php@v2", with: { "php-version": "latest" } },
      { run: "composer install --no-interaction" },
    ],
  };
}

const DOTNET_MANIFEST = /^[^/]+\.(slnx?|[cf]sproj)$/;

async function dotnet(folder: Folder): Promise<Toolchain> {
  const entries = filesLike(folder, DOTNET_MANIFEST);
  // With several to choose from, dotnet asks which.
  const target =
    entries.length > 1 ? ` ${shellQuote(entries.find((file) => file.includes(".sln")) ?? entries[0] ?? "")}` : "";
  const projects = await folder.text(...filesLike(folder, /\.([cf]sproj|props)$/));
  const versions = new Set([...projects.matchAll(/[>;]net(\d+\.0)/g)].map(([, version]) => `${version}.x`));
  const inputs: Record<string, string> = folder.has("global.json")
    ? { "global-json-file": posix.join(folder.path, "global.json") }
    : { "dotnet-version": [...versions].join("\n") || "10.0.x" };
  return {
    standard: /Test\.Sdk|xunit|nunit|mstest|tunit/i.test(projects) && `dotnet test${target}`,
    setup: [{ uses: "actions/setup-dotnet@v5", with: inputs }],
  };
}

async function rust({ has, text }: Folder): Promise<Toolchain> {
  const manifest = await text("Cargo.toml");
  // Beside a package, cargo leaves the workspace's other members out.
  const hasMembers = manifest.includes("[package]") && /^members\s*=/m.test(manifest);
  const isPinned = has("rust-toolchain.toml") || has("rust-toolchain");
  return {
    standard: hasMembers ? "cargo test --workspace" : "cargo test",
    setup: [{ run: isPinned ? "rustup toolchain install" : "rustup update stable" }],
  };
}

async function dart(folder: Folder): Promise<Toolchain> {
  const isFlutter = /sdk:\s*flutter/.test(await folder.text("pubspec.yaml"));
  const program = isFlutter ? "flutter" : "dart";
  return {
    standard: `${program} ${hasLike(folder, /^test\//) ? "test" : "analyze"}`,
    setup: [
      { uses: isFlutter ? "subosito/flutter-action@v2" : "dart-lang/setup-dart@v1" },
      { run: `${program} pub get` },
    ],
  };
}

export const ECOSYSTEMS: Ecosystem[] = [
  { language: "javascript", manifest: /^package\.json$/, read: node },
  {
    language: "javascript",
    manifest: /^deno\.jsonc?$/,
    read: async (folder) => ({
      standard: hasLike(folder, /[._]test\.[jt]sx?$/) && "deno test",
      setup: [{ uses: "denoland/setup-deno@v2" }],
    }),
  },
  { language: "python", manifest: /^(pyproject\.toml|setup\.(py|cfg)|requirements[^/]*\.txt)$/, read: python },
  { language: "rust", manifest: /^Cargo\.toml$/, read: rust },
  { language: "ruby", manifest: /^Gemfile$/, read: ruby },
  { language: "php", manifest: /^composer\.json$/, read: php },
  { language: "dotnet", manifest: DOTNET_MANIFEST, read: dotnet },
  { language: "dart", manifest: /^pubspec\.yaml$/, read: dart },
  {
    language: "go",
    manifest: /^go\.mod$/,
    read: async (folder) => ({
      standard: "go test ./...",
      setup: [setUp(folder, "actions/setup-go@v6", "go-version", ["go.mod"], "stable")],
    }),
  },
  {
    language: "jvm",
    manifest: /^(build|settings)\.gradle(\.kts)?$/,
    read: async (folder) => ({
      standard: `${folder.has("gradlew") ? "./gradlew" : "gradle"} check`,
      setup: jdk(folder),
    }),
  },
  {
    language: "jvm",
    manifest: /^pom\.xml$/,
    read: async (folder) => ({ standard: `${folder.has("mvnw") ? "./mvnw" : "mvn"} -B test`, setup: jdk(folder) }),
  },
  // GitHub's Ubuntu runners come with Swift.
  { language: "swift", manifest: /^Package\.swift$/, read: async () => ({ standard: "swift test", setup: [] }) },
  {
    language: "elixir",
    manifest: /^mix\.exs$/,
    read: async () => ({
      standard: "mix test",
      setup: [
        { uses: "erlef/setup-beam@v1", with: { "otp-version": "28", "elixir-version": "1" } },
        { run: "mix deps.get" },
      ],
    }),
  },
  {
    language: "terraform",
    manifest: /^[^/]+\.tf$/,
    read: async () => ({
      standard: "terraform fmt -check -recursive",
      setup: [{ uses: "hashicorp/setup-terraform@v3" }],
    }),
  },
  // Its tests need a build, which has no standard form.
  { language: "cpp", manifest: /^(CMakeLists\.txt|meson\.build|configure\.ac)$/, read: async () => ({ setup: [] }) },
];
