import * as z from "zod";

const text = { type: "string" };

/** One fixed schema for every request: another would be compiled anew, and would void the prompt cache. */
export const ANSWER_FORMAT = {
  type: "object",
  additionalProperties: false,
  // The model writes properties in this order, so its verdict comes after its grounds.
  required: ["reason", "findings", "resolved", "verdict"],
  properties: {
    reason: text,
    findings: {
      type: "array",
      items: {
        type: "object",
        additionalProperties: false,
        required: ["file", "line", "quote", "message", "fix", "decision", "instruction"],
        properties: {
          file: text,
          line: { type: "integer" },
          quote: text,
          message: text,
          fix: text,
          decision: text,
          instruction: text,
        },
      },
    },
    resolved: { type: "array", items: text },
    verdict: { type: "string", enum: ["pass", "violation", "undecided"] },
  },
};

const optionalText = z
  .string()
  .nullish()
  .transform((value) => value ?? "");

const claimSchema = z.object({
  file: optionalText,
  line: z
    .number()
    .nullish()
    .transform((value) => value ?? 0),
  quote: optionalText,
  message: z.string(),
  fix: optionalText,
  decision: optionalText,
  instruction: optionalText,
});

export const answerSchema = z.object({
  // The API may return an enum's value in another letter case.
  verdict: z
    .string()
    .toLowerCase()
    .pipe(z.enum(["pass", "violation", "undecided"])),
  reason: optionalText,
  findings: z.array(claimSchema),
  /** The ids of open findings that no longer hold. */
  resolved: z
    .array(z.string())
    .nullish()
    .transform((ids) => ids ?? []),
});

/** A finding as the model gave it, before its evidence is looked up. */
export type Claim = z.infer<typeof claimSchema>;
export type Answer = z.infer<typeof answerSchema>;
