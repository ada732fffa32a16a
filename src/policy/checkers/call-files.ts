import { programName, withoutLaunchers } from "../../harness/launchers.ts";

// Which of a call's words name a file that decides its verdict. A file that the call only examines is none: to hold
// a change to the old version of the very code that it changes would block good work.

const SHELL = /^((ba|z|da)?sh|source|\.)$/;
const INTERPRETER = /^(node|tsx|ts-node|deno|bun|ruby|perl|pwsh|Rscript|lua)$/;
/** With one of these, an interpreter examines its operand, or runs no file at all. */
const DOES_NOT_RUN = /^(-[a-z]*[nc]|-[ep]|--(check|test|eval|print))$|^(test|lint|fmt|check)$/;
const TAKES_VALUE = /^(-[roI]|-[a-z]+o|--(import|require|loader|env-file))$/;
const PLAINLY_A_TEST = /\.(test|spec)\.\w+$|(^|\/)test_[^/]*\.py$/;
const NAMED_AS_A_TEST = /(^|\/)test_[^/]*$|(^|[/_-])(tests?|spec)\.\w+$/;
const TEST_FOLDER = /(^|\/)(tests?|spec|__tests__)\//;
const RUNS_TESTS = /(^|\/)run[^/]*$/;
const TOOLING_FOLDER =
  /^(?!(.*\/)?(src|lib|app)\/(.*\/)?(scripts?|tools?)\/)(.*\/)?(scripts?|tools?|hack|\.?ci|\.github)\//;
const PRODUCT_FILE =
  /(^|\/)(src|lib|app|dist|cmd)\/|(^|\/)build\/(?!.*\.sh$)|(^|\/)(manage|setup|main|index|app|cli|server)\.\w+$/;
const SAYS_CHECKER = /check|lint|verif|valid|audit|enforce/i;

const CONFIG_OPTION =
  /^--?([\w-]*(config|conf|rcfile|rules?|ruleset|rulesdir|baseline|policy|settings|suppress\w*|allow\w*|deny\w*)([-_](file|path|list|location))?|from|list|words|patterns|standard|project|(ignore|exclude)[-_](path|file|list|words|from))$/;
const CONFIG_FILE = /\.(jsonc?|json5|ya?ml|toml|ini|cfg|conf|xml|neon|dist)$|(^|\/)\.[^/]+$|(config|rc).*\.\w+$/;
const LIST_FILE = /\.(txt|list|lst|cfg|ini|conf)$/;
const NAMES_A_SUBJECT =
  /^--?(in|input|out\w*|report\w*|log\w*|files?|path|source|src|target|check|require\w*|data|ignore|exclude|with-\w+)$/;
const TAKES_NO_VALUE = /^--(no-.*|strict|quiet|verbose|all|dry-run|diff|fix|warn\w*)$/;
/** For these, a short option has a meaning that is known. */
const SHORT_OPTIONS: [RegExp, RegExp][] = [
  [/^([ef]?grep|rg|git|g?awk|sed|jq)$/, /^(-[a-zA-Z]*f|--file)$/],
  [/^(vue-)?tsc$/, /^-p$/],
  [/^(wc|head|tail|stat|cut|ruby|perl|node|(ba)?sh|g?cc|clang|jq|yq)$/, /^$/],
];

/** Whether a file is among the project's own tools, where even a `lib/` or an `index.js` is no part of the product. */
export function isTooling(path: string): boolean {
  return TOOLING_FOLDER.test(path);
}

/** Whether a file that is run, by its path from the root, is a test or the product, and so changes with the code. */
export function isUnderTest(path: string): boolean {
  if (PLAINLY_A_TEST.test(path)) return true;
  if (isTooling(path) || SAYS_CHECKER.test(path)) return false;
  const signs = [NAMED_AS_A_TEST.test(path), TEST_FOLDER.test(path)];
  // A shell script such as test.sh starts the tests. A test.js is one.
  const isTest = /\.(ba)?sh$|(^|\/)[^.]+$/.test(path) ? signs.every(Boolean) : signs.some(Boolean);
  return (isTest && !RUNS_TESTS.test(path)) || PRODUCT_FILE.test(path);
}

function operandOf(words: string[]): string | undefined {
  const at = words.findIndex((word, index) => !/^(-|run$)/.test(word) && !TAKES_VALUE.test(words[index - 1] ?? ""));
  return at === -1 || words.slice(0, at + 1).some((word) => DOES_NOT_RUN.test(word)) ? undefined : words[at];
}

/** The files that a call may be running as a script. Those that do not exist are for the caller to pass over. */
export function scriptsRunBy(words: string[]): string[] {
  const [program = "", ...rest] = withoutLaunchers(words);
  const before = words.slice(0, words.length - rest.length - 1);
  const interpreter = before.map(programName).findLast((name) => /^(python[\d.]*|php|uv)$/.test(name));
  const candidates = (): (string | undefined)[] => {
    if (SHELL.test(program) || INTERPRETER.test(programName(program))) return [operandOf(rest)];
    if (program === "find")
      return rest.flatMap((word, at) => (/^-exec(dir)?$/.test(word) ? scriptsRunBy(rest.slice(at + 1)) : []));
    if (interpreter && before.at(-1) === "-m")
      return program.includes(".") ? [`${program.replaceAll(".", "/")}.py`] : [];
    if (interpreter) return before.some((word) => /^-[lc]$/.test(word)) || !/[./]/.test(program) ? [] : [program];
    return program.includes("/") ? [program] : [];
  };
  return candidates().filter((path): path is string => path !== undefined);
}

/** The script in `bash -c '...'`. */
export function inlineScriptOf(words: string[]): string | undefined {
  const [program = "", ...rest] = withoutLaunchers(words);
  const at = rest.findIndex((word) => /^-[a-z]*c$/.test(word));
  return SHELL.test(program) && at !== -1 ? rest[at + 1] : undefined;
}

/** The lists and configuration that a call passes by an option. */
export function filesPassedBy(words: string[]): string[] {
  const [program = "", ...rest] = withoutLaunchers(words);
  const parts = rest.flatMap((word) => (word.startsWith("-") ? word.split(/=(.*)/s, 2) : word));
  // Of a team's own script, any option may name a list.
  const isOwnScript = scriptsRunBy(words).some((path) => !isUnderTest(path));
  const short = SHORT_OPTIONS.find(([name]) => name.test(programName(program)))?.[1];
  return parts
    .map((part) => part.replace(/^(["'])(.*)\1$/s, "$2"))
    .filter((value, index) => {
      const option = parts[index - 1] ?? "";
      // It selects the project, and is what tsc would have found by itself.
      if (value.startsWith("-") || !option.startsWith("-") || /(^|\/)tsconfig\.json$/.test(value)) return false;
      if (option === "--project") return /\.json$/.test(value);
      if (CONFIG_OPTION.test(option) || short?.test(option)) return true;
      if (option === "-c") return !short && CONFIG_FILE.test(value);
      return isOwnScript && LIST_FILE.test(value) && !NAMES_A_SUBJECT.test(option) && !TAKES_NO_VALUE.test(option);
    });
}
