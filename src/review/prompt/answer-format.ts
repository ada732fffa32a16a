import * as z from "zod";
import { messageOf } from "../../text/run-error.ts";

const optionalText = z.string().catch("");
/** The API may return an enum's value in another letter case. */
const anyCase = z.string().trim().toLowerCase();
/** A rule's name, given in place of its id, most often differs only in this way. */
const ruleId = anyCase.overwrite((text) => text.replace(/\s+/g, "-"));

// The model writes properties in this order, so each verdict comes after its grounds.
const parsedFindingSchema = z.object({
  rule: ruleId.catch(""),
  file: optionalText,
  line: z.int().catch(0),
  quote: optionalText,
  decision: optionalText,
  instruction: optionalText,
  message: z.string(),
  severity: anyCase.pipe(z.enum(["major", "minor"])).catch("major"),
  fix: optionalText,
  replacement: optionalText,
});

const verdictSchema = anyCase.pipe(z.enum(["pass", "violation", "undecided"])).catch("undecided");

const answerSchema = z.object({
  findings: z.array(parsedFindingSchema),
  /** The ids of open findings that no longer hold. */
  resolved: z.array(anyCase).catch([]),
  rules: z.array(z.object({ rule: ruleId, reason: optionalText, verdict: verdictSchema })),
});

/** Structured output refuses bounds, and the model would be paid to read the others. */
const LEFT_OUT = ["$schema", "default", "minimum", "maximum", "minLength", "maxLength", "pattern"];

export function plainJsonSchema(schema: z.ZodType, io: "input" | "output"): Record<string, unknown> {
  const json = JSON.stringify(z.toJSONSchema(schema, { io }), (key, value) =>
    LEFT_OUT.includes(key) ? undefined : value,
  );
  return JSON.parse(json);
}

/** One fixed schema for every request: another would be compiled anew, and would void the prompt cache. */
export const ANSWER_FORMAT = plainJsonSchema(answerSchema, "output");

/** A finding as the model gave it, before its evidence is looked up. */
export type ModelFinding = z.infer<typeof parsedFindingSchema>;
export type Answer = z.infer<typeof answerSchema>;

/** What an answer says of one rule. */
export interface RuleAnswer {
  /** None if the answer left the rule out. */
  verdict: z.infer<typeof verdictSchema> | undefined;
  reason: string;
  findings: ModelFinding[];
  resolved: string[];
}

/** Of two verdicts on one rule, a pass does not count. */
export function answerFor(id: string, { rules, findings, resolved }: Answer): RuleAnswer {
  const entries = rules.filter(({ rule }) => rule === id);
  const { verdict, reason = "" } = entries.find((entry) => entry.verdict !== "pass") ?? entries[0] ?? {};
  return { verdict, reason, findings: findings.filter(({ rule }) => rule === id), resolved };
}

/** Every request says this, because a gateway may drop structured output without a word. */
export const FORMAT_IN_WORDS = `Give your final answer as one JSON object, with nothing before or after it. Every value in an entry is a string, but for "line":
{"findings":[{${Object.keys(parsedFindingSchema.shape).map((key) => `"${key}":…`)}}],"resolved":[],"rules":[{"rule":…,"reason":…,"verdict":…}]}`;

const CODE_FENCE = /^```\w*[^\S\n]*\n(.*?)^```/gms;

/** The JSON may be in a code fence. Of two fences, one could be a quotation from the change, so neither is taken. */
export function parseAnswer(text: string): { answer: Answer } | { fault: string } {
  const fences = [...text.matchAll(CODE_FENCE)];
  try {
    const { data } = answerSchema.safeParse(JSON.parse((fences.length === 1 && fences[0]?.[1]) || text));
    return data ? { answer: data } : { fault: "the answer did not follow the schema" };
  } catch (error) {
    return { fault: `the answer was not JSON (${messageOf(error)})` };
  }
}
