import type { Ecosystem } from "./toolchain.ts";

export const ruby: Ecosystem = ({ files, folder, has, text }, own) => {
  if (!has("Gemfile")) return undefined;
  const declared = files
    .filter((file) => /^(Gemfile|[^/]+\.gemspec)$/.test(file))
    .map(text)
    .join("\n")
    // Bundler does not install an optional group.
    .replace(/^group .*optional: true[\s\S]*?^end/gm, "");
  const uses = (gem: string): boolean => new RegExp(`^[^#\\n]*["']${gem}(-[\\w-]+)?["']`, "m").test(declared);
  const hasTests = files.some((file) => /^test\/.*\.rb$/.test(file));
  const ownStep = own("ruby/setup-ruby");
  const inputs = {
    ...(ownStep?.with ?? (ownStep || has(".ruby-version") || has(".tool-versions") ? {} : { "ruby-version": "ruby" })),
    "bundler-cache": "true",
    ...(folder && { "working-directory": folder }),
  };
  return {
    language: "ruby",
    commands: [
      uses("standard") && "bundle exec standardrb",
      uses("rubocop") && "bundle exec rubocop",
      uses("rspec") && "bundle exec rspec",
      hasTests && (has("bin/rails") ? "bin/rails test" : has("Rakefile") && "bundle exec rake test"),
    ],
    setup: () => [{ uses: ownStep?.uses ?? "ruby/setup-ruby@v1", with: inputs }],
  };
};
