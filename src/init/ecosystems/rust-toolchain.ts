import { type Ecosystem, runs } from "./toolchain.ts";

export const rust: Ecosystem = ({ has, text }, own) => {
  if (!has("Cargo.toml")) return undefined;
  // Formatting and lints are asked for only where the project has shown that it follows them.
  const hasConfig = (name: string): boolean => has(name) || has(`.${name}`);
  const lints = hasConfig("clippy.toml") || text("Cargo.toml").includes("lints.clippy");
  const ownToolchain = own("dtolnay/rust-toolchain") ?? own("actions-rust-lang/setup-rust-toolchain");
  const isPinned = has("rust-toolchain.toml") || has("rust-toolchain");
  return {
    language: "rust",
    commands: [
      hasConfig("rustfmt.toml") && "cargo fmt --all --check",
      lints && "cargo clippy --workspace -- -D warnings",
      "cargo test --workspace",
    ],
    setup: (tools) => [
      ownToolchain ?? { run: isPinned ? "rustup toolchain install" : "rustup update stable" },
      ...runs(
        tools.includes("cargo fmt") && "rustup component add rustfmt",
        tools.includes("cargo clippy") && "rustup component add clippy",
        tools.includes("cargo nextest run") && "cargo install cargo-nextest --locked",
      ),
    ],
  };
};
