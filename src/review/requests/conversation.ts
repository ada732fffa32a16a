import type Anthropic from "@anthropic-ai/sdk";
import { digestOf } from "../../text/digest.ts";
import type { ApiFailure } from "../claude/api-failures.ts";
import type { ApiRequest, Send } from "../claude/send-request.ts";
import { type Answer, FORMAT_IN_WORDS, parseAnswer } from "../prompt/answer-format.ts";
import { type Stage, untrusted } from "../prompt/prompt.ts";
import type { AnswerTool, Lookup } from "./model-tools.ts";

const MOST_TOOL_ROUNDS = 6;
const MOST_CALLS_A_ROUND = 10;
const NO_MORE_TOOLS = "That was the last round of tools. Give your answer now.";
const CACHED = { type: "ephemeral" } as const;

interface Prompt extends Pick<ApiRequest, "model" | "wasCutOff"> {
  stage: Stage;
  ruleIds: string[];
  /** The texts that go first, and are written to the prompt cache. */
  cached: string[];
  uncached: string[];
}

type AnswerOrFailure = { answer: Answer; failure?: undefined } | { answer?: undefined; failure: ApiFailure };

/** `lookups` are what the model asked for on the way, and was told. */
export type Ask = (prompt: Prompt) => Promise<AnswerOrFailure & { lookups: Lookup[] }>;

const textBlock = (text: string): Anthropic.TextBlockParam => ({ type: "text", text });

/** `fault` is for an answer that ended well, but is not in the form that was asked for. */
function readAnswer({ stop_reason, stop_details, content }: Anthropic.Message): AnswerOrFailure | { fault: string } {
  const fail = (kind: "unanswered" | "too-long" | "cut-off", reason: string): AnswerOrFailure => ({
    failure: { kind, reason },
  });
  const category = stop_details?.category ? ` (${stop_details.category})` : "";
  if (stop_reason === "refusal") return fail("unanswered", `the model refused to answer${category}`);
  if (stop_reason === "model_context_window_exceeded")
    return fail("too-long", "the answer was cut off at the end of the model's context window");
  if (stop_reason === "tool_use")
    return fail("unanswered", `the model had not decided after ${MOST_TOOL_ROUNDS} rounds of tools`);
  if (stop_reason !== "end_turn") return fail("cut-off", `the answer was cut off (${stop_reason})`);
  return parseAnswer(content.findLast((block) => block.type === "text")?.text ?? "");
}

/** The model's turn, to be sent back. The API refuses an empty text block, and wants thinking exactly as it came. */
function turnOf({ content }: Anthropic.Message): { role: "assistant"; content: Anthropic.ContentBlockParam[] } {
  const blocks = content.filter((block) => block.type !== "text" || block.text.trim());
  return { role: "assistant", content: blocks as Anthropic.ContentBlockParam[] };
}

/** Reads the final answer. If it is not JSON, a gateway has dropped structured output, so it is asked for once more. */
async function conclude(message: Anthropic.Message, request: ApiRequest, send: Send): Promise<AnswerOrFailure> {
  const first = readAnswer(message);
  if (!("fault" in first)) return first;
  const turn = turnOf(message);
  const reminder = turn.content.length > 0 ? [turn, { role: "user" as const, content: FORMAT_IN_WORDS }] : [];
  const messages = [...request.messages, ...reminder];
  const reply = await send({ ...request, messages, isInWordsOnly: true });
  if (reply.failure) return { failure: { kind: "final", reason: `${first.fault}, and ${reply.failure.reason}` } };
  const second = readAnswer(reply.message);
  return "fault" in second ? { failure: { kind: "unanswered", reason: second.fault } } : second;
}

/** Gets the model's answer to one prompt, and answers its tool calls on the way. */
export async function converse(prompt: Prompt, send: Send, answerTool: AnswerTool): ReturnType<Ask> {
  const { model, wasCutOff, stage, ruleIds, cached, uncached } = prompt;
  const blocks = [...cached.map((text) => ({ ...textBlock(text), cache_control: CACHED })), ...uncached.map(textBlock)];
  const messages: Anthropic.MessageParam[] = [{ role: "user", content: blocks }];
  const label = `${ruleIds.join("+").slice(0, 60)}-${stage}`;
  const prefix = digestOf(cached.join());
  const lookups: Lookup[] = [];
  let newest: Anthropic.ToolResultBlockParam | undefined;
  for (let round = 0; ; round++) {
    // Forbidding tools voids the prompt cache, so that is only for a model that was told to stop and did not.
    const mayUseTools = round <= MOST_TOOL_ROUNDS;
    const request = { label, model, messages, prefix, mayUseTools, wasCutOff };
    const reply = await send(request);
    if (reply.failure) return { lookups, failure: reply.failure };
    const { content, stop_reason } = reply.message;
    const calls = content.filter((block) => block.type === "tool_use");
    if (stop_reason !== "tool_use" || calls.length === 0 || !mayUseTools)
      return { lookups, ...(await conclude(reply.message, request, send)) };
    if (round === MOST_TOOL_ROUNDS) continue;

    const results: Anthropic.ToolResultBlockParam[] = [];
    for (const [index, { id, name, input }] of calls.entries()) {
      const told = index < MOST_CALLS_A_ROUND ? await answerTool({ name, input }) : undefined;
      if (told?.failure) return { lookups, failure: { kind: "unanswered", reason: told.failure } };
      if (told) lookups.push({ name, input, text: told.text });
      const result = told ? untrusted(told.text) : "Too many calls in one round. Ask again.";
      results.push({ type: "tool_result", tool_use_id: id, content: result });
    }
    // A request may mark four blocks, so the mark on the conversation moves along with it.
    if (newest) newest.cache_control = undefined;
    newest = results.at(-1);
    if (newest) newest.cache_control = CACHED;
    const closing = round === MOST_TOOL_ROUNDS - 1 ? [textBlock(NO_MORE_TOOLS)] : [];
    messages.push(turnOf(reply.message), { role: "user", content: [...results, ...closing] });
  }
}
