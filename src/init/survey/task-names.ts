// What the name of a task says about it.

/** The widest first, because a test or a lint script often runs the later ones too. */
export const PURPOSES = ["test", "lint", "types", "format"] as const;

export type CheckPurpose = (typeof PURPOSES)[number];

/** The most usual first. */
const KEYWORDS: Record<CheckPurpose, string[]> = {
  test: ["test", "tests", "unit"],
  lint: ["lint", "eslint", "clippy", "vet", "phpcs"],
  types: ["typecheck", "types", "type", "tsc", "mypy", "phpstan", "analyse"],
  format: ["format", "fmt", "prettier", "cs", "style", "checkformat", "fmtcheck"],
};

/** Words that do not narrow a task to a part of the project. */
const PLAIN_WORDS = ["check", "ci", "run", ...Object.values(KEYWORDS).flat()];

/** A name is read as words, so that `test:unit` and `testUnit` are alike. */
export function wordsOf(name: string): string[] {
  return name.split(/[^A-Za-z\d]+|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
}

/** The narrowest one that is named: `test:types` checks types. */
export function purposeOf(words: string[]): CheckPurpose | undefined {
  return PURPOSES.findLast((purpose) => words.some((word) => KEYWORDS[purpose].includes(word)));
}

/** The tasks that have a plain name for a purpose, the best first: `lint:check`, then `lint`, `eslint` and `lint:ci`. */
export function plainlyNamed<Candidate extends { words: string[] }>(
  tasks: Candidate[],
  purpose: CheckPurpose,
): Candidate[] {
  const preferred = [...KEYWORDS[purpose], ...PLAIN_WORDS, "all"];
  const rankOf = (word: string): number => (word === "check" ? -preferred.length : preferred.indexOf(word) + 1);
  const rank = ({ words }: Candidate): number => words.reduce((sum, word) => sum + rankOf(word), 0);
  // `test:all` adds the suites that are too slow for `test`.
  const isPlain = (word: string): boolean => PLAIN_WORDS.includes(word) || (word === "all" && purpose === "lint");
  return tasks
    .filter(({ words }) => purposeOf(words) === purpose && words.every(isPlain))
    .sort((a, b) => rank(a) - rank(b));
}
