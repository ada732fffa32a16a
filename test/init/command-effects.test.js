import { expect, test } from "vitest";
import { effectsOf } from "../../src/init/scripts/command-effects.ts";
import { project, scripts } from "./project.js";

const files = project({
  ...scripts({
    lint: "eslint .",
    "lint:styles": "stylelint --fix src",
    "lint:all": "run-s 'lint:*'",
    "check:both": 'concurrently "npm:lint" "npm run test"',
    style: "prettier --write .",
    verify: "npm run lint && npm run ship-it",
    "ship-it": "npm publish",
    test: "vitest run",
    "test:old": "jest",
    "pretest:old": "eslint --fix .",
    "test:loop": "npm run test:loop",
    "test:live": "jest --watch",
    "test:e2e": "playwright test",
    build: "tsc && vite build",
    "docs:build": "vitepress build",
    types: "turbo run typecheck",
  }),
  "packages/a/package.json": { scripts: { typecheck: "tsc", lint: "biome check --write ." } },
  Makefile:
    "FMT ?= gofmt\nfmt:\n\t$(FMT) -w .\ncheck: fmt\n\tgo test\nlint:\n\t@go vet\nci:\n\t$(MAKE) lint\ninstall-lint:\n\tx\n",
  justfile: "test *args: lint\n  cargo test {{args}}\nlint:\n  cargo clippy --fix\nfmt:\n  cargo fmt --check\n",
  "composer.json": { scripts: { test: ["@cs", "phpunit"], cs: "php-cs-fixer fix", stan: "@php vendor/bin/phpstan" } },
  Rakefile: 'task default: %i[spec]\ntask :ci => :spec do\n  sh "gem push a.gem"\nend\n',
  "tox.ini": "[testenv:style]\ncommands =\n  black .\n[testenv:typing]\ncommands = mypy\n",
  "noxfile.py": 'def lint(session):\n    session.run("ruff", "check", "--fix")\n',
  "pyproject.toml": '[tool.poe.tasks]\nlint = "ruff check --fix"\ncheck = ["lint"]\ntest = "pytest"\n',
  "Taskfile.yml": "tasks:\n  lint:\n    cmds:\n      - task: tidy\n  tidy:\n    cmds:\n      - go mod tidy\n",
  "scripts/lint": '#!/bin/bash\nif [ "$1" = "fix" ]; then\n  ruff check --fix\nelse\n  ruff check\nfi\n',
  "scripts/ci.sh": "pytest\ncase $1 in\n  all) twine upload dist/* ;;\nesac\n",
  ".pre-commit-config.yaml": { repos: [{ hooks: [{ id: "trailing-whitespace" }] }] },
});

test.each(
  Object.entries({
    test: [
      "npm test",
      "npm run test:loop",
      "uv run --frozen --group dev pytest",
      "coverage run -p -m pytest",
      "./mvnw -B verify",
      "./gradlew check",
      "bundle exec rake",
      "cargo +stable test",
      "poe test",
      "tox -e py312",
      "node --test",
    ],
    lint: [
      "pnpm lint",
      "npm run check:both",
      "make ci",
      "composer stan",
      "scripts/lint",
      "uvx ruff@0.5.0 check",
      "go run example.com/cmd/staticcheck@v1 ./...",
      "./gradlew ktlintCheck",
    ],
    types: [
      "npm run types",
      "pnpm --filter a typecheck",
      "pnpm -C packages/a typecheck",
      "pnpm exec tsc",
      "tox -e typing",
    ],
    format: [
      "just fmt",
      'test -z "$(gofmt -l .)"',
      "yarn prettier --check .",
      "mvn spotless:check",
      "dotnet format --verify-no-changes",
    ],
    build: ["npm run build", "mvn package -DskipTests", "./gradlew build -x test"],
    "end-to-end": ["npm run test:e2e"],
  }).flatMap(([purpose, commands]) => commands.map((command) => [command, purpose])),
)("%s is a check of kind %s", (command, purpose) => {
  const { purposes, harm } = effectsOf(command, files);
  expect([purposes[0], harm]).toEqual([purpose, undefined]);
});

test.each(
  Object.entries({
    "rewrites files": [
      "npm run style",
      "npm run lint:all",
      "npm run test:old",
      "npm run lint -- --fix",
      "pnpm -r lint",
      "make check",
      "just test",
      "composer test",
      "tox -e style",
      "nox -s lint",
      "poe check",
      "task lint",
      "scripts/lint fix",
      "pre-commit run -a",
      "bundle exec rubocop -A",
      "./gradlew spotlessApply test",
      "mvn fmt:format",
      "dotnet format",
      "npx jest -u",
      "bash -c 'cargo fmt'",
      "uv run ruff check --add-noqa",
      "pytest --inline-snapshot=create,fix",
      "eslint . --suppress-all",
      "bundle exec rubocop --auto-gen-config",
      "vendor/bin/phpstan analyse --generate-baseline",
      "go test ./... -update",
      "go mod vendor",
      "mdformat docs",
      "npx syncpack fix-mismatches",
    ],
    publishes: [
      "npm run verify",
      "bash scripts/ci.sh",
      "rake ci",
      "mvn verify deploy",
      "./gradlew check publishToSonatype",
      "dotnet build /p:DeployOnBuild=true",
      "rsync -a dist/ host:/srv && jest",
    ],
    "erases data": ["npx prisma migrate reset --force && jest", "php artisan migrate:fresh", "docker compose down -v"],
    "never ends": ["npm run test:live"],
  }).flatMap(([harm, commands]) => commands.map((command) => [command, harm])),
)("%s %s", (command, harm) => {
  expect(effectsOf(command, files).harm).toBe(harm);
});

test.each([
  ["golangci-lint run", ".golangci.yml", "issues:\n  fix: true\n"],
  ["bundle exec rubocop", ".rubocop", "--parallel -A\n"],
  ["./mvnw verify", "pom.xml", "<plugin><artifactId>spotless-maven-plugin</artifactId><goal>apply</goal></plugin>"],
  ["standardrb", ".standard.yml", "fix: true\n"],
  ["rake rubocop", "Rakefile", "RuboCop::RakeTask.new(:rubocop) do |t|\n  t.options = ['--autocorrect']\nend\n"],
])("%s rewrites files only where %s says so", (command, file, text) => {
  expect(effectsOf(command, project({ [file]: text })).harm).toBe("rewrites files");
  expect(effectsOf(command, project({ [file]: "" })).harm).toBeUndefined();
});

test.each(["mdformat --check .", "pytest --inline-snapshot=disable", "rsync -a a/ b/", "go test -run TestUpdate"])(
  "%s does no harm",
  (command) => expect(effectsOf(command, files).harm).toBeUndefined(),
);

test.each([
  "npm ci",
  "pip install pytest ruff",
  "npx playwright install",
  "pytest --version",
  "make install-lint",
  "npm run docs:build",
  "bin/rails db:test:prepare",
  "echo eslint",
])("%s is no check", (command) => {
  expect(effectsOf(command, files).purposes).toEqual([]);
});
