import type { ToolFinding } from "../output/select-findings.ts";

/** A message with its numbers taken out, so that the same fault reads the same when it moves or shrinks. */
export interface MessageParts {
  wording: string;
  /** The lines of its own file that it names. */
  lines: number[];
  /** The other numbers that stand outside quotes. */
  numbers: number[];
  /** For a message that holds a measure against a limit: whether more or less of it is worse. */
  worse: "more" | "less" | undefined;
}

/** "on line 3", and Flake8's name for a block, 'If 3'. */
const LINE = /(?<=\blines? |'(?:If|Loop|TryExcept|With|Lambda) )\d+(?:-\d+)?/gi;
/** A column, a place that may be in any file, and the rest of a list that is cut short. */
const OTHER_POSITION =
  /(?<=\bcol(?:umn)?s? )\d+(?:-\d+)?|(?<=[a-z]):\d+(?::\d+)?\b|(?<=\w)\(\d+,\d+\)|\d+(?= more\.)/gi;
const QUOTE_OR_NUMBER = /(?<!\w)(['"`]).*?\1(?!\w)|(?<![\w.-])\d+(?:,\d{3})*(?:\.\d+)?/g;
const LESS_IS_WORSE = /\b(?:too (?:few|short|small|low)|minimum|at least|below|coverage)\b/i;
const MORE_IS_WORSE =
  /\b(?:too (?:many|much|long|large|big|deep|high)|complex|exceed|excess|max|limit|length|long|lines\b|statements\b|more than|over\b|depth|nest)/i;

function worseDirectionIn(words: string): MessageParts["worse"] {
  if (LESS_IS_WORSE.test(words)) return "less";
  return MORE_IS_WORSE.test(words) ? "more" : undefined;
}

export function partsOf({ file, message, isFromTest }: ToolFinding): MessageParts {
  const [lines, numbers]: [number[], number[]] = [[], []];
  // A name with no folder and no extension may be part of any word.
  const withoutFile = file && /[./]/.test(file) ? message.replaceAll(file, "") : message;
  const withoutPlaces = withoutFile.replace(OTHER_POSITION, "").replace(LINE, (line) => {
    lines.push(Number.parseInt(line, 10));
    return "#";
  });
  if (isFromTest) return { wording: withoutPlaces, lines, numbers, worse: undefined };
  const wording = withoutPlaces.replace(QUOTE_OR_NUMBER, (text, quote) => {
    if (!quote) numbers.push(Number(text.replaceAll(",", "")));
    return quote ? text : "#";
  });
  const ownWords = withoutPlaces.replace(QUOTE_OR_NUMBER, "");
  return { wording, lines, numbers, worse: worseDirectionIn(ownWords) };
}

/** Whether no number of a message has become worse since `old`. */
export function isNoWorse(old: MessageParts, current: MessageParts): boolean {
  const direction = current.worse === "less" ? -1 : 1;
  return current.numbers.every((number, index) => direction * number <= direction * (old.numbers[index] ?? number));
}
