import { readComposerJson } from "../../asserts/manifests/composer-json.ts";
import { action, checkCommands, type Ecosystem, runs } from "./toolchain.ts";

const PACKAGES = {
  "laravel/pint": "pint --test",
  "friendsofphp/php-cs-fixer": "php-cs-fixer fix --dry-run --diff",
  "phpstan/phpstan": "phpstan analyse",
  "larastan/larastan": "phpstan analyse",
  "vimeo/psalm": "psalm",
  "pestphp/pest": "pest",
  "phpunit/phpunit": "phpunit",
};

export const php: Ecosystem = (project, own) => {
  if (!project.has("composer.json")) return undefined;
  const { scripts, tools } = readComposerJson(project.text("composer.json"), project.nameOf("composer.json"));
  return {
    language: "php",
    commands: [
      ...checkCommands(Object.keys(scripts), (name) => `composer ${name}`, project),
      ...Object.entries(PACKAGES).map(([name, command]) => tools.includes(name) && `vendor/bin/${command}`),
    ],
    setup: () => [
      action(own, "shivammathur/setup-php@v2", { "php-version": "latest" }),
      ...runs("composer install --no-interaction --no-progress"),
    ],
  };
};
