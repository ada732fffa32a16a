import { shellQuote } from "../../text/phrases.ts";
import { withoutEmphasis } from "../../text/wording.ts";
import { type ExitMeaning, exitMeaningOf, lastCallOf } from "./exit-meaning.ts";

// "`grep -c X f` should output `0`" means something else than its exit code. "`npm test` should exit 0" does not.
// The less that is known of a program, the more plainly a remark has to speak of its output.

type Expected =
  | { kind: "nothing"; isAboutMatches: boolean }
  | { kind: "number"; operator: string; value: string }
  | { kind: "text"; value: string; isPart: boolean };

interface Statement {
  expected: Expected;
  /** "should", "must", "expect": it asks for something, and does not merely describe. */
  isDemand: boolean;
  /** "print", "output": it cannot be about the exit code. */
  namesOutput: boolean;
}

const CLAUSE = /(?:`[^`]*`|"[^"]*"|\.(?=\w)|[^(),;.—–])+/g;
const DEMAND = /\b(should|must|shall|has to|needs to|expect(s|ed|ing)?)\b/i;
const OUTPUT =
  /\b(print|output|stdout|echo|emit|show|say|display|list|count|empty|silent|nothing|no (match|result|hit))/i;
const LEAD_WORD =
  "confirm|verify|ensure|of|which|that|this|it|its|the|and|an?|always|command|search|pass(?:es)?|success|does|if|when|with|there|outputs?|stdout|results?|count|list|should|must|shall|has|needs|to|expect(?:s|ed|ing)?|be|is|are|stay|remain|comes?|back|equals?|exactly|only|(?:print|return|give|yield|produce|show|report|list|find|emit|say|display|contain|include)s?|echo(?:es)?|match(?:es)?|have";
const LEAD = new RegExp(String.raw`^(?:(?:${LEAD_WORD})\b|[-=]+>|[→⇒:]|==?|-+(?=\s)|\s)*`, "i");
const THINGS =
  "(?:match(?:es)?|hits?|results?|lines?|files?|occurrences?|entries|output|violations?|findings?|uses|usages?|paths?|changes|diff)";
const NOTHING = new RegExp(
  String.raw`^(?:nothing|none$|empty|blank|silent|clean$|""|(?:no|zero|\x60?0\x60?) (?:\w+ )?${THINGS}\b|(?:not|never) (?:match|find|(?:print|output|return|produce|list|show) (?:any|${THINGS})))`,
  "i",
);
const COMPARISONS: [RegExp, string][] = [
  [/^(at most|no more than|not (exceed|be (more|greater) than)|<=|≤)\s*/i, "-le"],
  [/^(at least|>=|≥)\s*/i, "-ge"],
  [/^((less|fewer) than|under|below|<)\s*/i, "-lt"],
  [/^((more|greater) than|over|above|>)\s*/i, "-gt"],
];
const NUMBER = new RegExp(
  String.raw`^[\x60"']?(\d+|zero)[\x60"']?(?=\s*$|\s(?:${THINGS}|when|if|on|for|in|means|is|=)(?!\w))`,
  "i",
);
const QUOTED = /^(?:`([^`]+)`|["“]([^"”]+)["”]|'([^']+)'|(true|false|ok|v?\d+\.[\d.]+)$)/i;
/** "prints nothing if the header is missing" and "no changes needed" do not say what a clean run prints. */
const BESIDE_THE_POINT =
  /\b(fail|an? violation|missing|absent|broken|breach|needed|required|are (changed|modified|written))/i;
/** Matches the start of a remark such as "from the root should return nothing". */
const WHERE_IT_RUNS = /^\s*(?:from|in|on|at|over|across|against|run) (?:\S+ ){1,5}(?=should|must)/i;
const ABOUT_THE_EXIT = /\b(exit(s|ing)?|non-?zero|(status|return) code|fails)\b/i;

/** "any match is a violation" means the same as "should find nothing". */
const FINDING_IS_A_BREACH =
  /^\W*(any (match|hit|output|result)\w* (is|are|means|fails|=)|fails? (if|when|on) (there (is|are) )?any(thing)?\b|(must|should) (fail|(return )?exit (with )?(code )?\W?(1|non-?zero))\W*$|exit (code )?1 (=|is|means) (an? )?(pass|clean|success))/i;

function readExpected(lead: string, text: string): Expected | undefined {
  if (NOTHING.test(text))
    return { kind: "nothing", isAboutMatches: /match|hit|find|result|occurr|return/i.test(lead + text) };
  const [comparison, operator = "-eq"] = COMPARISONS.find(([words]) => words.test(text)) ?? [];
  const number = NUMBER.exec(text.replace(comparison ?? "", ""))?.[1];
  if (number) return { kind: "number", operator, value: number.replace(/zero/i, "0") };
  const value = QUOTED.exec(text)?.slice(1).join("");
  const saysWhatItIs = DEMAND.test(lead) || /print|output|return|[>→⇒]/i.test(lead);
  return value && saysWhatItIs ? { kind: "text", value, isPart: /contain|include/i.test(lead) } : undefined;
}

function statementsIn(remark: string): Statement[] {
  const clauses =
    withoutEmphasis(remark)
      .replace(/\s+/g, " ")
      .replace(/n['’]t\b/g, " not")
      .match(CLAUSE) ?? [];
  return clauses
    .map((clause) => clause.replace(WHERE_IT_RUNS, ""))
    .flatMap((clause) => {
      if (FINDING_IS_A_BREACH.test(clause))
        return { expected: { kind: "nothing", isAboutMatches: true }, isDemand: false, namesOutput: false };
      const lead = LEAD.exec(clause)?.[0] ?? "";
      const text = clause.slice(lead.length).trim();
      const expected = BESIDE_THE_POINT.test(text) ? undefined : readExpected(lead, text);
      return expected ? { expected, isDemand: DEMAND.test(clause), namesOutput: OUTPUT.test(clause) } : [];
    });
}

/** A search exits 0 if it finds something, which is right only where the author wants something found. */
function contradictsSearch({ expected, namesOutput }: Statement, search: string): boolean {
  const isQuiet = / (-[a-zA-Z]*q[a-zA-Z]*|--quiet)( |$)/.test(search);
  const counts = / (-[a-zA-Z]*c[a-zA-Z]*|--count)( |$)/.test(search);
  if (expected.kind === "nothing") return !isQuiet || expected.isAboutMatches;
  if (expected.kind === "text") return !isQuiet && !search.includes(expected.value);
  const wantsAny = ["-gt 0", "-ge 1"].includes(`${expected.operator} ${expected.value}`);
  return !wantsAny && !isQuiet && (counts || namesOutput || expected.value !== "0");
}

function overridesExit(statement: Statement, command: string, meaning: ExitMeaning, remark: string): boolean {
  if (meaning === "found") return contradictsSearch(statement, lastCallOf(command));
  // `ls LICENSE` prints `LICENSE` exactly when it exits 0.
  const { expected } = statement;
  if (meaning === "printed") return expected.kind !== "text" || lastCallOf(command) !== `ls ${expected.value}`;
  if (meaning === "verdict" || !statement.namesOutput || ABOUT_THE_EXIT.test(remark)) return false;
  // What prints a bare number is a counter, even if a task runner starts it.
  return expected.kind === "number" || (meaning === "unknown" && statement.isDemand);
}

function commandFor(expected: Expected, command: string, meaning: ExitMeaning): string {
  const output = `"$(${command})"`;
  if (expected.kind === "text") {
    const text = shellQuote(expected.value);
    return expected.isPart ? `grep -qF -- ${text} <<< ${output}` : `test ${output} = ${text}`;
  }
  const wantsNone = expected.kind === "nothing" || `${expected.operator} ${expected.value}` === "-eq 0";
  const last = lastCallOf(command);
  const printsOneCount =
    /^wc\b|^git rev-list .*--count/.test(last) || /^[ef]?grep -[^\srR]*c[^\srR]* [^*]*$/.test(last);
  if (wantsNone && printsOneCount) return `test ${output} -eq 0`;
  if (wantsNone && meaning === "found") return /&&|\|\||;/.test(command) ? `! (${command})` : `! ${command}`;
  if (expected.kind === "number") {
    const countsLines = meaning === "found" && !printsOneCount;
    return `test ${countsLines ? `"$(${command} | wc -l)"` : output} ${expected.operator} ${expected.value}`;
  }
  // A program that breaks down prints nothing too.
  return meaning === "unknown" ? `out=${output} && test -z "$out"` : `test -z ${output}`;
}

/** If a remark makes the command's output the verdict, the command whose exit code says the same. */
export function commandMeantBy(command: string, remark: string): string | undefined {
  const statements = statementsIn(remark);
  if (statements.length === 0) return undefined;
  const meaning = exitMeaningOf(command);
  const statement = statements.find((each) => overridesExit(each, command, meaning, remark));
  return statement && commandFor(statement.expected, command, meaning);
}
