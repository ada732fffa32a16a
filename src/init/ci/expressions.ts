import { data, Evaluator, type Expr, Lexer, Parser } from "@actions/expressions";
import { Grouping, Logical } from "@actions/expressions/ast";

/** What is known before a run. All else, such as secrets and the outputs of steps, is not. */
export interface Contexts {
  github: Record<string, string>;
  runner: Record<string, string>;
  env: Record<string, string>;
  inputs: Record<string, unknown>;
  matrix: Record<string, unknown>;
}

const NAMES = ["github", "runner", "env", "inputs", "matrix", "secrets", "vars", "needs", "steps", "job", "strategy"];
const STATUS = { success: true, always: true, failure: false, cancelled: false };
const FUNCTIONS = Object.entries(STATUS).map(([name, value]) => ({
  name,
  minArgs: 0,
  maxArgs: 0,
  call: () => new data.BooleanData(value),
}));

/** GitHub reads a missing key as null. Here it is only not known yet, which must not decide anything. */
class PartlyKnown extends data.Dictionary {
  override get(key: string): data.ExpressionData {
    const value = super.get(key);
    if (value === undefined) throw new RangeError(`${key} is known only in a run`);
    return value;
  }
}

function dictionaryOf(contexts: Contexts): data.Dictionary {
  const typed = (_: string, value: unknown): unknown => (value === "true" ? true : value === "false" ? false : value);
  const entries = Object.entries(contexts).map(([key, values]) => {
    const isComplete = key === "matrix" ? Object.keys(values).length > 0 : key === "inputs";
    const whole: data.Dictionary = JSON.parse(JSON.stringify(values, isComplete ? typed : undefined), data.reviver);
    return { key, value: isComplete ? whole : new PartlyKnown(...whole.pairs()) };
  });
  return new PartlyKnown(...entries);
}

function isTruthy(value: data.ExpressionData): boolean {
  return value.coerceString() !== "" && (value instanceof data.StringData || value.number() !== 0);
}

function valueOfTree(tree: Expr, known: data.Dictionary): data.ExpressionData | undefined {
  if (tree instanceof Grouping) return valueOfTree(tree.group, known);
  if (tree instanceof Logical) {
    const values = tree.args.map((each) => valueOfTree(each, known));
    // One false part settles an `&&`, and one true part an `||`, whatever the unknown parts are.
    const settling = values.find((value) => value && isTruthy(value) === (tree.operator.lexeme === "||"));
    return settling ?? (values.includes(undefined) ? undefined : values.at(-1));
  }
  try {
    return new Evaluator(tree, known, new Map(FUNCTIONS.map((each) => [each.name, each]))).evaluate();
  } catch {
    return undefined;
  }
}

/** None for what only a run can tell, such as `hashFiles()`. */
function evaluate(source: string, contexts: Contexts): data.ExpressionData | undefined {
  try {
    return valueOfTree(new Parser(new Lexer(source).lex().tokens, NAMES, FUNCTIONS).parse(), dictionaryOf(contexts));
  } catch {
    return undefined;
  }
}

/** Fills in each `${{ }}` that is known, and leaves the others as they stand. */
export function fillIn(text: string, contexts: Contexts): string {
  return text.replace(/\$\{\{(.*?)\}\}/gs, (whole, source) => evaluate(source, contexts)?.coerceString() ?? whole);
}

export function fillInAll(table: Record<string, string>, contexts: Contexts): Record<string, string> {
  return Object.fromEntries(Object.entries(table).map(([name, value]) => [name, fillIn(value, contexts)]));
}

export function isFilledIn(value: unknown): boolean {
  return !JSON.stringify(value).includes("${{");
}

/** Whether an `if` lets an ordinary change through. What is not known does, unless it waits for a label or a bot. */
export function mayRun(condition: string | undefined, contexts: Contexts): boolean {
  if (!condition) return true;
  const value = evaluate(condition.trim().replace(/^\$\{\{(.*)\}\}$/s, "$1"), contexts);
  return value ? isTruthy(value) : !/(?<!! ?)contains\([^,]*\.labels|(label\.name|actor|login) *==/.test(condition);
}
