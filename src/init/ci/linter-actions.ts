import type { ProjectFiles } from "../project-files.ts";

type Inputs = Record<string, string | undefined>;

function pinOf(version: string | undefined): string | undefined {
  return /^v?(\d+(\.\d+)+)$/.exec(version ?? "")?.[1];
}

export function installGolangci(isVersion1: boolean, version?: string): string {
  const path = `github.com/golangci/golangci-lint${isVersion1 ? "" : "/v2"}/cmd/golangci-lint`;
  return `go install ${path}@${version ? `v${version}` : "latest"}`;
}

function pythonTool(tool: string, version: string | undefined, args: string, project: ProjectFiles): string[] {
  const pin = pinOf(version);
  if (!project.has("uv.lock")) return [`pipx install ${tool}${pin ? `==${pin}` : ""}`, `${tool} ${args}`];
  const isLocked = !pin && project.text("uv.lock").includes(`name = "${tool}"`);
  return [
    "pipx install uv",
    isLocked ? `uv run --frozen ${tool} ${args}` : `uvx ${tool}${pin ? `@${pin}` : ""} ${args}`,
  ];
}

/** Each action that runs a check, as the lines that install its tool and do the same. */
const ACTIONS: [RegExp, (inputs: Inputs, project: ProjectFiles, ref: string) => string[]][] = [
  [
    /^golangci\/golangci-lint-action$/,
    ({ version, args = "", "install-only": onlyInstalls }, _, ref) => [
      installGolangci(/^v?1\./.test(version ?? "") || /^v[1-6]\b/.test(ref), pinOf(version)),
      onlyInstalls === "true" ? "" : `golangci-lint run ${args}`,
    ],
  ],
  [
    /^dominikh\/staticcheck-action$/,
    () => ["go install honnef.co/go/tools/cmd/staticcheck@latest", "staticcheck ./..."],
  ],
  [
    /^(astral-sh|chartboost)\/ruff-action$/,
    ({ version, args = "check", src = "" }, project) =>
      pythonTool("ruff", version, `${args} ${src}`, project).slice(0, args === "--version" ? 1 : 2),
  ],
  [
    /^psf\/black$/,
    ({ version, options = "--check --diff", src = "." }, project) =>
      pythonTool("black", version, `${options} ${src}`, project),
  ],
  [
    /^(pre-commit\/action|tox-dev\/action-pre-commit-uv|j178\/prek-action)$/,
    ({ extra_args = "--all-files" }) => ["pipx install pre-commit", `pre-commit run ${extra_args}`],
  ],
  [/^actions-rs\/cargo$/, ({ command = "", args = "" }) => [`cargo ${command} ${args}`]],
  [/^(actions-rs\/clippy-check|clechasseur\/rs-clippy-check)$/, ({ args = "" }) => [`cargo clippy ${args}`]],
  [/^actions-rust-lang\/rustfmt$/, () => ["cargo fmt --all --check"]],
  [/^gradle\/gradle-build-action$/, (inputs) => [inputs.arguments ? `./gradlew ${inputs.arguments}` : ""]],
  [/^nick-(fields|invision)\/retry$/, ({ command = "" }) => command.split("\n")],
  [/^(coactions\/setup-xvfb|gabrielbb\/xvfb-action)$/, ({ run = "" }) => run.split("\n")],
];

/** The script that does what an action does, if it is one that runs a check. */
export function scriptOfAction(uses: string, inputs: Inputs, project: ProjectFiles): string | undefined {
  const [name = "", ref = ""] = uses.toLowerCase().split("@");
  const lines = ACTIONS.find(([pattern]) => pattern.test(name))?.[1](inputs, project, ref);
  return lines?.map((line) => line.replaceAll("\n", " ").trim()).join("\n");
}
