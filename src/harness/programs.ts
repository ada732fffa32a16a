/** One simple command within a Tool. */
export interface Call {
  words: string[];
  /** The operator before it: `&&`, `||`, `|`, `;`, `$(`, or "" for the first. */
  after: string;
}

const TOKEN =
  /#[^\n]*|\d*(?:>>?|<)&?\s*[^\s|&;()<>]*|&>>?\s*\S+|&&|\|\||\$\(|[|&;()\n`]|(?:'[^']*'|"(?:[^"\\]|\\.)*"|\\.|\$(?!\()|[^\s|&;()<>'"`$\\])+/gs;
const OPERATOR = /^(&&|\|\||\$\(|[|&;()\n`])$/;
const REDIRECTION_OR_COMMENT = /^(#|\d*[<>]|&>)/;
const LEADS_A_CALL = /^(!|\{|\}|if|then|elif|else|fi|do|done|while|until|time|env|exec|sudo|\w+=.*)$/s;

/** Finds the calls in a command well enough to lint it. A here-document or a `case` is beyond it, and gives none. */
export function callsIn(command: string): Call[] {
  if (/<<|\bcase\s|\(\)\s*\{|\(\(|=\(|\[\[/.test(command)) return [];
  const calls: Call[] = [{ words: [], after: "" }];
  for (const token of command.replaceAll("\\\n", " ").match(TOKEN) ?? []) {
    const current = calls.at(-1);
    if (REDIRECTION_OR_COMMENT.test(token) || (current?.words.length === 0 && /^(\n|\()$/.test(token))) continue;
    if (OPERATOR.test(token)) calls.push({ words: [], after: token === "\n" ? ";" : token });
    else if (current?.words.length || !LEADS_A_CALL.test(token))
      current?.words.push(token.replace(/^(["'])(.*)\1$/s, "$2"));
  }
  // What follows a closing parenthesis is the rest of an outer call's arguments.
  return calls.filter(({ words, after }) => words.length > 0 && after !== ")" && words[0] !== "for");
}

const INTERPRETER = /^(bash|sh|zsh|python[\d.]*|node|ruby|perl|php|pwsh|tsx|source|\.)$/;

/** The program that a call starts, the one that `find -exec` starts for it, and the script that it hands on. */
export function targetsOf({ words }: Call): { programs: string[]; script: string | undefined } {
  const [program = "", first] = words;
  const started = program === "find" ? words.filter((_, index) => /^-exec(dir)?$/.test(words[index - 1] ?? "")) : [];
  const isLiteral = (word: string | undefined): word is string => word !== undefined && !/^[-~]|[$*?{]/.test(word);
  const isScript = INTERPRETER.test(program) && isLiteral(first) && /\.\w+$/.test(first);
  return { programs: [program, ...started].filter(isLiteral), script: isScript ? first : undefined };
}
