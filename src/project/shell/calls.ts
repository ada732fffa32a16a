import { posix } from "node:path";
import type * as Syntax from "unbash";
import { forEachChild, parse } from "unbash";
import { applyBuiltIn, type Call, type Context, fails, type Reader, type ShellFunction } from "./state.ts";
import { expandParts, expandWord, outputOf, ROOT, UNKNOWN } from "./words.ts";

export type { Call };

export interface ShellOptions {
  folder?: string;
  /** The script's own path, if it is a file. */
  path?: string;
  /** It is run as with `bash -e`. */
  exitsOnError?: boolean;
  variables?: Map<string, string[]>;
}

const MOST_CALLS = 5000;
const ALL = Number.POSITIVE_INFINITY;

const textOf = ({ pos, end }: Syntax.SyntaxNode, { source }: Context): string =>
  source.slice(pos, end).replace(/\s+/g, " ");
const leaves = ({ words }: Call): boolean => /^(exit|return|break)$/.test(words[0] ?? "");

function withWayOut(context: Context, wayOut: string): Context {
  return { ...context, waysOut: [...context.waysOut, wayOut] };
}

function inSubshell(context: Context): Context {
  return { ...context, scope: { ...context.scope, variables: new Map(context.scope.variables) } };
}

/** Visits a node, and gives the calls that it holds. */
function callsOf(node: Syntax.SyntaxNode, context: Context): Call[] {
  const start = context.reader.calls.length;
  visit(node, context);
  return context.reader.calls.slice(start);
}

function substitute(script: Syntax.ParsedScript | undefined, outer: Context): string[] {
  const source = script?.source ?? outer.source;
  const context: Context = { ...inSubshell(outer), source, after: ";", isSubstituted: true };
  const last = script && callsOf(script, withWayOut(context, '"$(...)"')).at(-1);
  return last ? outputOf(last.words, last.folder) : [UNKNOWN];
}

function expand(word: Syntax.Word, context: Context): string[] {
  return expandWord(word, context.scope, (script) => substitute(script, context));
}

/** A value that is set under a condition joins those that the variable may hold already. */
function assign({ name, value, append }: Syntax.Assignment, context: Context): string[] {
  const values = (value.type === "Word" ? [value] : value.elements).flatMap((word) => expand(word, context));
  const earlier = append || context.waysOut.length > 0 ? (context.scope.variables.get(name) ?? []) : [];
  context.scope.variables.set(name, [...new Set([...earlier, ...values])]);
  return values;
}

function record(node: Syntax.SyntaxNode, words: string[], context: Context, given: Partial<Call> = {}): Call {
  const { reader, scope, source: _, isTested, ...position } = context;
  const call: Call = {
    ...position,
    words,
    text: textOf(node, context),
    folder: scope.folder,
    environment: [],
    inputFiles: [],
    statement: reader.statement,
    skipsUpTo: reader.exitsOnError && !isTested ? ALL : 0,
    waysOut: [...Object.values(reader.waysOut).flat(), ...context.waysOut],
    ...given,
  };
  reader.calls.push(call);
  return call;
}

function visitCommand(node: Syntax.Command, context: Context): void {
  const { reader, scope } = context;
  const assignments = [...node.prefix, ...node.args].filter((each) => each.type === "Assignment");
  const written = [node.name, ...node.args].filter((each) => each?.type === "Word");
  const words = written.flatMap((word) => expand(word, context));
  const values = assignments.flatMap((each) => assign(each, context));
  const given: Partial<Call> = { environment: /^(local|readonly|declare)$/.test(words[0] ?? "") ? [] : values };
  for (const redirect of node.redirects) {
    if (redirect.type === "HereDoc") {
      const { parts, text } = redirect.body;
      given.inputText = parts ? expandParts(parts, scope, (each) => substitute(each, context), true).join("\n") : text;
      continue;
    }
    const targets = redirect.target ? expand(redirect.target, context) : [];
    if (redirect.type === "HereString") given.inputText = targets.join(" ");
    if (redirect.operator === "<") given.inputFiles = targets;
  }
  if (words.length === 0) return;

  const defined = reader.functions.get(words[0] ?? "");
  if (defined && defined.state !== "active") callFunction(defined, words.slice(1), context);
  else applyBuiltIn(record(node, words, context, given), context);
}

function callFunction(defined: ShellFunction, args: string[], context: Context): void {
  const { reader, scope } = context;
  const outerArgs = scope.positionals;
  const outerReturns = [...reader.waysOut.returns];
  defined.state = "active";
  scope.positionals = args;
  visit(defined.body, { ...context, source: defined.source });
  // A `return` leaves only the function.
  reader.waysOut.returns = outerReturns;
  scope.positionals = outerArgs;
  defined.state = "used";
}

/** `deciders` say whether `branch` runs. One that leaves the script takes all that follows with it. */
function decide(deciders: Call[], branch: Call[], { reader }: Context): void {
  const end = branch.some(leaves) ? ALL : reader.calls.length;
  for (const call of deciders) call.skipsUpTo = Math.max(call.skipsUpTo, end);
}

function visitAndOr({ commands, operators }: Syntax.AndOr, context: Context): void {
  const earlier: Call[] = [];
  for (const [index, node] of commands.entries()) {
    const after = operators[index - 1];
    const previous = commands[index - 1];
    const isConditional =
      previous && (after === "||" || earlier.some(({ words }) => /^(test|\[)$/.test(words[0] ?? "")));
    const inner = isConditional ? withWayOut(context, `the condition ${textOf(previous, context)}`) : context;
    const isTested = context.isTested || index < commands.length - 1;
    const calls = callsOf(node, { ...inner, after: after ?? context.after, isTested });
    if (after === "&&" || calls.some(leaves)) decide(earlier, calls, context);
    // `check || status=1` keeps the failure for a later `exit $status`.
    const isKept = calls.length === 0 && /\bexit +"?\$/.test(context.source);
    if (after === "||" && !calls.some(fails) && !isKept)
      for (const call of earlier) call.waysOut.push(`"|| ${textOf(node, context)}"`);
    earlier.push(...calls);
  }
}

function visitIf(node: Syntax.If, context: Context): void {
  const clauses: Call[] = [];
  const branches: Call[] = [];
  let inner = context;
  for (const { clause, then } of [node, ...node.elif]) {
    clauses.push(...callsOf(clause, { ...inner, isTested: true }));
    inner = withWayOut(inner, `the condition ${textOf(clause, context).replace(/;$/, "")}`);
    branches.push(...callsOf(then, { ...inner, after: ";" }));
  }
  if (node.else) branches.push(...callsOf(node.else, withWayOut({ ...inner, after: ";" }, '"else"')));
  decide(clauses, branches, context);
  for (const call of branches.some(fails) ? [] : clauses) call.isOnlyCondition = true;
}

function visitPipeline({ prefixes, commands }: Syntax.Pipeline, outer: Context): void {
  const isNegated = prefixes.filter(({ type }) => type === "Negation").length % 2 === 1;
  let context = isNegated ? { ...outer, isNegated, isTested: true } : outer;
  // Where its exit code is tested, `!` only chooses the branch.
  if (isNegated && !outer.isTested) context = withWayOut(context, '"!"');
  for (const [index, node] of commands.entries()) {
    const isHidden = index < commands.length - 1 && !context.reader.failsWithPipe;
    const inner = isHidden ? withWayOut(context, "a pipe, without pipefail") : context;
    visit(node, { ...(commands.length > 1 ? inSubshell(inner) : inner), after: index > 0 ? "|" : context.after });
  }
}

/** The body is read once, with the variable of a `for` standing for all its values. */
function visitLoop(node: Syntax.For | Syntax.While, context: Context): void {
  const inLoop = { ...context, isInLoop: true };
  if (node.type === "For") {
    const items = node.wordlist?.flatMap((word) => expand(word, context));
    context.scope.variables.set(node.name.value, items ?? context.scope.positionals ?? [UNKNOWN]);
    visit(node.body, inLoop);
  } else {
    visit(node.clause, { ...context, isTested: true });
    visit(node.body, withWayOut(inLoop, `the condition ${textOf(node.clause, context)}`));
  }
}

function visitStatements(statements: readonly Syntax.Statement[], context: Context, isTop: boolean): void {
  for (const [index, { command, background }] of statements.entries()) {
    if (!context.isSubstituted && !context.isInLoop && context.after !== "|") context.reader.statement++;
    const after = index === 0 ? context.after : ";";
    const calls = callsOf(command, { ...(background ? withWayOut(context, '"&"') : context), after });
    // `-e` lets the left side of `&&` fail, so only a script's last statement passes that on.
    if (isTop && command.type === "AndOr" && command.operators.at(-1) === "&&" && index < statements.length - 1)
      for (const call of calls.slice(0, -1)) call.waysOut.push('"&&" with more commands after it');
  }
}

function visit(node: Syntax.SyntaxNode, context: Context): void {
  const { reader, source } = context;
  if (reader.calls.length > MOST_CALLS || (node.type === "Script" && node.errors?.length)) reader.isComplete = false;
  if (reader.calls.length > MOST_CALLS) return;
  const visitChildren = (inner: Context): void => forEachChild(node, (child) => visit(child, inner));
  if (node.type === "Script") visitStatements(node.commands, context, !context.isSubstituted);
  else if (node.type === "CompoundList") visitStatements(node.commands, context, false);
  else if (node.type === "Command") visitCommand(node, context);
  else if (node.type === "AndOr") visitAndOr(node, context);
  else if (node.type === "If") visitIf(node, context);
  else if (node.type === "Pipeline") visitPipeline(node, context);
  else if (node.type === "For" || node.type === "While") visitLoop(node, context);
  else if (node.type === "CaseItem")
    visit(node.body, withWayOut(context, `the case ${node.pattern.map(({ text }) => text).join("|")}`));
  else if (node.type === "Subshell") visitChildren(inSubshell(context));
  else if (node.type === "Word") expand(node, context);
  else if (node.type === "Function")
    reader.functions.set(node.name.value, { body: node.body, source, state: "unused" });
  else visitChildren(context);
  if (node.type === "TestCommand") record(node, ["test"], context);
}

/** Every call that a script can make, in order. `isComplete` is false if some of it is not shell, or it is too long. */
export function readShell(
  source: string,
  options: ShellOptions = {},
): Pick<Reader, "calls" | "functions" | "isComplete"> {
  const { folder = ".", path, exitsOnError = /^#!.* -\w*e/.test(source) } = options;
  const ownPath = path ? [posix.join(ROOT, path)] : ["bash"];
  const variables = new Map(options.variables).set("0", ownPath).set("BASH_SOURCE", ownPath).set("HOME", ["~"]);
  const waysOut = { setting: [], exits: [], returns: [] };
  const reader: Reader = { calls: [], functions: new Map(), statement: 0, exitsOnError, waysOut, isComplete: true };
  const context: Context = { reader, scope: { folder, variables }, source, after: ";", waysOut: [] };
  visit(parse(source), context);
  // Another script, or a trap, may call these.
  for (const { body, source: itsSource, state } of [...reader.functions.values()])
    if (state === "unused") visit(body, withWayOut({ ...context, source: itsSource }, "a function that is not called"));
  return reader;
}
