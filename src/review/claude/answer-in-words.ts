import { messageOf } from "../../text/run-error.ts";
import { ANSWER_FORMAT, type Answer, answerSchema } from "../answer-format.ts";

/** Every request says this, because a gateway may drop structured output without a word. */
export const FORMAT_IN_WORDS = `Give your final answer as one JSON object, with nothing before or after it, that follows this JSON schema:
${JSON.stringify(ANSWER_FORMAT)}`;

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
