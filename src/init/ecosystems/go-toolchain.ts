import { installGolangci } from "../ci/linter-actions.ts";
import { action, type Ecosystem, runs } from "./toolchain.ts";

const INSTALLS: Record<string, string> = {
  staticcheck: "honnef.co/go/tools/cmd/staticcheck",
  gofumpt: "mvdan.cc/gofumpt",
  goimports: "golang.org/x/tools/cmd/goimports",
  gotestsum: "gotest.tools/gotestsum",
  govulncheck: "golang.org/x/vuln/cmd/govulncheck",
};

export const go: Ecosystem = ({ files, has, text, nameOf }, own) => {
  if (!has("go.mod")) return undefined;
  const golangci = files.find((file) => /^\.golangci\.(ya?ml|toml|json)$/.test(file));
  const isVersion1 = golangci !== undefined && !/version"?\s*[:=]\s*["']?2/.test(text(golangci));
  return {
    language: "go",
    commands: ["! gofmt -l . | grep .", golangci && "golangci-lint run", "go vet ./...", "go test ./..."],
    setup: (tools) => [
      action(own, "actions/setup-go@v6", { "go-version-file": nameOf("go.mod") }),
      ...runs(tools.includes("golangci-lint run") && installGolangci(isVersion1)),
      ...runs(...tools.map((tool) => INSTALLS[tool] && `go install ${INSTALLS[tool]}@latest`)),
    ],
  };
};
