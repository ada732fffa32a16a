import { parseDuration } from "../text/duration.ts";
import { listOf } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { didYouMean, nearMiss } from "../text/spelling.ts";
import { EFFORTS, SCOPES } from "./constraint.ts";
import { LIMITS } from "./limits.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

interface ValueType<Value> {
  placeholder: string;
  expected: string;
  parse: (text: string) => Value | undefined;
  choices?: readonly string[];
  isList?: boolean;
}

export interface Setting<Value = unknown> {
  type: ValueType<Value>;
  description: string;
  default?: string;
  /** The environment variable that is read when the input or flag is not given. */
  variable?: string;
}

export function splitList(text: string): string[] {
  return text
    .split(/[,\n]/)
    .map((entry) => entry.trim())
    .filter(Boolean);
}

function anyText(placeholder: string): ValueType<string> {
  return { placeholder, expected: "text", parse: (typed) => typed };
}

function list(placeholder: string): ValueType<string[]> {
  return { placeholder, expected: "a list", parse: splitList, isList: true };
}

function oneOf<const Choice extends string>(...choices: Choice[]): ValueType<Choice> {
  return {
    placeholder: choices.join("|"),
    expected: listOf(choices, choices.length, "or"),
    parse: (typed) => choices.find((choice) => choice === typed.toLowerCase()),
    choices,
  };
}

/** The value is in the order of the choices, so that two spellings of one list are equal. */
function someOf<const Choice extends string>(...choices: Choice[]): ValueType<Choice[]> {
  const parse = (typed: string): Choice[] | undefined => {
    const entries = new Set(splitList(typed.toLowerCase()));
    const chosen = choices.filter((choice) => entries.has(choice));
    return chosen.length > 0 && chosen.length === entries.size ? chosen : undefined;
  };
  const { placeholder, expected } = oneOf(...choices);
  return { placeholder, expected: `${expected}, or several with commas between`, parse, choices, isList: true };
}

function wholeNumber(placeholder: string): ValueType<number> {
  const parse = (typed: string): number | undefined => (/^[1-9]\d{0,11}$/.test(typed) ? Number(typed) : undefined);
  return { placeholder, expected: "a whole number above 0", parse };
}

const duration: ValueType<number> = {
  placeholder: "time",
  expected: "a time with its unit, such as 90s or 10m",
  parse: parseDuration,
};

const dollars: ValueType<number> = {
  placeholder: "usd",
  expected: "an amount of US dollars, such as 5 or 0.50",
  parse: (typed) => (/^\$?\d*\.?\d+$/.test(typed) ? Number(typed.replace("$", "")) : undefined),
};

const shard: ValueType<{ index: number; total: number }> = {
  placeholder: "i/n",
  expected: `i/n, such as 2/4, with i from 1 to n and n at most ${LIMITS.shards}`,
  parse: (typed) => {
    const [index = 0, total = 0] = /^\d+\s*\/\s*\d+$/.test(typed) ? typed.split("/").map(Number) : [];
    return index >= 1 && index <= total && total <= LIMITS.shards ? { index, total } : undefined;
  },
};

/** Each is an action input and a CLI flag of the same name. */
export const SETTINGS = {
  harness: {
    type: list("files"),
    description: "The harness files, all of which apply. By default HARNESS.md, else .claude/HARNESS.md.",
  },
  "working-directory": {
    type: anyText("folder"),
    default: ".",
    description: "Where the harness is looked for, Paths start and commands run. A glob names several packages.",
  },
  scope: { type: someOf(...SCOPES), default: "pr", description: "Which Scope to run, or several: pr, commit." },
  "include-constraints": {
    type: list("names"),
    variable: "INCLUDE_CONSTRAINTS",
    description: "Check only these constraints: names, or parts of ids.",
  },
  "exclude-constraints": {
    type: list("names"),
    variable: "EXCLUDE_CONSTRAINTS",
    description: "Leave out these constraints: names, or parts of ids.",
  },
  only: { type: oneOf("deterministic", "agent"), description: "Check one kind of constraint. By default, both." },
  "fail-on": {
    type: oneOf("failure", "skip", "never"),
    default: "failure",
    description: "What blocks. With skip, so does a deterministic constraint that was not checked.",
  },
  timeout: { type: duration, default: "10m", description: "The time allowed for each command." },
  jobs: { type: wholeNumber("n"), default: "1", description: "Commands at once. They share one work tree." },
  "pass-env": { type: list("names"), description: "Withheld variables that commands may see after all." },
  provider: {
    type: oneOf("anthropic", "bedrock", "vertex", "foundry"),
    default: "anthropic",
    description: "Who serves Claude. Each reads its usual variables.",
  },
  "agent-model": {
    type: anyText("id"),
    variable: "AGENT_MODEL",
    default: "claude-opus-5-5",
    description: "The Claude model for agent rules.",
  },
  "agent-effort": {
    type: oneOf(...EFFORTS),
    description: "How hard the model thinks. By default, the model decides.",
  },
  "max-diff-size": {
    type: wholeNumber("bytes"),
    variable: "MAX_DIFF_SIZE",
    default: "153600",
    description: "Bytes of diff in one request. A larger change is reviewed in parts.",
  },
  "max-cost": { type: dollars, default: "5", description: "The most that one run may spend, in US dollars." },
  "agent-timeout": { type: duration, default: "10m", description: "The time allowed for the whole review." },
  "cache-dir": {
    type: anyText("folder"),
    description: "Where verdicts are cached. By default inside .git for the CLI, and nowhere for the action.",
  },
  "cache-key": {
    type: anyText("secret"),
    variable: "AUTO_ENFORCER_CACHE_KEY",
    description: "A secret that signs cached verdicts. Needed where the credential for Claude is short-lived.",
  },
  policy: {
    type: oneOf("base", "head"),
    default: "base",
    description: "With base, a constraint that the change weakens must also hold as the base wrote it.",
  },
  "approval-label": {
    type: anyText("label"),
    default: "harness-approved",
    description: "The label that approves the weakenings which stand when it is added.",
  },
  trace: { type: anyText("folder"), description: "A folder for each request to the model and its answer." },
  shard: { type: shard, description: "This job's share of the constraints, such as 2/4." },
  "report-file": { type: anyText("file"), description: "Where to write the JSON report." },
  "sarif-file": { type: anyText("file"), description: "Where to write a SARIF report for code scanning." },
  "merge-reports": {
    type: anyText("glob"),
    description: "A glob of JSON reports to combine and publish, in place of checking.",
  },
} satisfies Record<string, Setting>;

/** Inputs of the action alone. */
export const ACTION_SETTINGS = {
  "anthropic-api-key": {
    type: anyText("key"),
    variable: "ANTHROPIC_API_KEY",
    description: "The Claude API key. Without one, agent rules are reported as not checked.",
  },
  "github-token": {
    type: anyText("token"),
    description: "Fetches missing commits and posts the comment. Needs contents: read and pull-requests: write.",
  },
  "comment-mode": {
    type: oneOf("findings-only", "always", "never"),
    variable: "COMMENT_MODE",
    default: "findings-only",
    description: "When to post the comment.",
  },
  "comment-key": {
    type: anyText("key"),
    description: "Names this job's comment. By default, jobs that check different things each have their own.",
  },
  threads: {
    type: oneOf("true", "false"),
    default: "false",
    description: "Set to true to post major review findings on their lines too, as threads that can be resolved.",
  },
  annotations: {
    type: oneOf("true", "false"),
    default: "true",
    description: "Set to false in a job whose report is merged later, so that findings are not marked twice.",
  },
} satisfies Record<string, Setting>;

type Values<Table extends Record<string, Setting>> = {
  [Name in keyof Table]:
    | NonNullable<ReturnType<Table[Name]["type"]["parse"]>>
    | (Table[Name] extends { default: string } ? never : undefined);
};

export type Settings = Values<typeof SETTINGS>;
export type Provider = Settings["provider"];
export type ActionSettings = Values<typeof ACTION_SETTINGS>;

/** Reads and validates a table of settings. An empty value counts as not given, as it does on a runner. */
export function readSettings<Table extends Record<string, Setting>>(
  table: Table,
  given: (name: string) => string | undefined,
  env: Environment,
): Values<Table> {
  const entries = Object.entries(table).map(([name, { type, variable, default: fallback }]) => {
    const direct = given(name)?.trim();
    const typed = direct || (variable && env[variable]?.trim()) || fallback;
    const value = typed === undefined ? undefined : type.parse(typed);
    if (typed !== undefined && value === undefined) {
      throw new RunError(
        `${direct ? name : `${name} (from ${variable})`} cannot be "${typed}"`,
        `Use ${type.expected}.${didYouMean(nearMiss(typed, type.choices ?? []))}`,
      );
    }
    return [name, value];
  });
  return Object.fromEntries(entries) as Values<Table>;
}
