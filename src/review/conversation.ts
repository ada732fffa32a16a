import type Anthropic from "@anthropic-ai/sdk";
import type { Decision } from "../model/decision.ts";
import type { Usage } from "../model/report.ts";
import type { Answer } from "./answer-format.ts";
import { FORMAT_IN_WORDS, parseAnswer } from "./claude/answer-in-words.ts";
import type { Failure } from "./claude/api-failures.ts";
import { type Budget, mostTokensIn } from "./claude/budget.ts";
import type { Request, Send } from "./claude/send-request.ts";
import type { AnswerTool, ToolCall } from "./model-tools.ts";
import { type Prompt, untrusted } from "./prompt.ts";
import type { Trace } from "./request-trace.ts";

const MOST_TOOL_ROUNDS = 6;
const MOST_CALLS_A_ROUND = 10;
const NO_MORE_TOOLS = "That was the last round of tools. Give your answer now.";
const CACHED = { type: "ephemeral" } as const;

export interface Services {
  send: Send;
  budget: Budget;
  answerTool: AnswerTool;
  trace: Trace;
  usage: Usage;
}

export interface Question {
  label: string;
  prompt: Prompt;
  decisions: Decision[];
}

export type Lookup = ToolCall & { text: string };

export type Exchange = {
  /** What the model asked for on the way, and was told. */
  lookups: Lookup[];
} & ({ answer: Answer; failure?: undefined } | { answer?: undefined; failure: Failure });

/** `fault` is for an answer that ended well, but is not in the form that was asked for. */
function readAnswer({
  stop_reason,
  stop_details,
  content,
}: Anthropic.Message): { answer: Answer } | { failure: Failure } | { fault: string } {
  const fail = (reason: string): { failure: Failure } => ({ failure: { kind: "final", reason } });
  if (stop_reason === "refusal")
    return fail(`the model refused to answer${stop_details?.category ? ` (${stop_details.category})` : ""}`);
  if (stop_reason === "model_context_window_exceeded") {
    return { failure: { kind: "too-long", reason: "the answer was cut off at the end of the model's context window" } };
  }
  if (stop_reason === "tool_use") return fail(`the model had not decided after ${MOST_TOOL_ROUNDS} rounds of tools`);
  if (stop_reason !== "end_turn") return fail(`the answer was cut off (${stop_reason})`);
  return parseAnswer(content.findLast((block) => block.type === "text")?.text ?? "");
}

/** Reads the model's last word. If it is not the JSON, structured output was dropped on the way: ask once in words. */
async function conclude(
  message: Anthropic.Message,
  request: Request,
  send: Send,
): Promise<{ answer: Answer } | { failure: Failure }> {
  const first = readAnswer(message);
  if (!("fault" in first)) return first;
  const said = message.content.filter((block) => block.type !== "text" || block.text.trim());
  const turns: Anthropic.MessageParam[] = [
    { role: "assistant", content: said as Anthropic.ContentBlockParam[] },
    { role: "user", content: FORMAT_IN_WORDS },
  ];
  const messages = [...request.messages, ...(said.length > 0 ? turns : [])];
  const reply = await send({ ...request, messages, isInWordsOnly: true });
  if (reply.failure) return { failure: { kind: "final", reason: `${first.fault}, and ${reply.failure.reason}` } };
  const second = readAnswer(reply.message);
  return "fault" in second ? { failure: { kind: "final", reason: second.fault } } : second;
}

/** Gets the model's answer to one question, and answers its tool calls on the way. */
export async function ask(
  { label, prompt, decisions }: Question,
  { send, answerTool, budget }: Services,
): Promise<Exchange> {
  const prefixBytes = prompt.shared.reduce((total, { bytes }) => total + bytes, 0);
  if (!budget.couldAfford(mostTokensIn(prefixBytes))) return { lookups: [], failure: budget.refusal };
  const shared = prompt.shared.map(({ text }) => ({ type: "text" as const, text: text(), cache_control: CACHED }));
  const messages: Anthropic.MessageParam[] = [
    { role: "user", content: [...shared, { type: "text", text: prompt.own }] },
  ];
  const prefix = prompt.shared.map(({ digest }) => digest).join();
  const lookups: Lookup[] = [];
  let newest: Anthropic.ToolResultBlockParam | undefined;
  for (let round = 0; ; round++) {
    // Forbidding tools voids the prompt cache, so it is kept for a model that was told to stop and did not.
    const request = {
      label,
      messages,
      prefix,
      prefixBytes,
      mayUseTools: round <= MOST_TOOL_ROUNDS,
      isInWordsOnly: false,
    };
    const reply = await send(request);
    if (reply.failure) return { lookups, failure: reply.failure };
    const { content, stop_reason } = reply.message;
    const calls = content.filter((block) => block.type === "tool_use");
    if (stop_reason !== "tool_use" || calls.length === 0 || !request.mayUseTools)
      return { lookups, ...(await conclude(reply.message, request, send)) };
    if (round === MOST_TOOL_ROUNDS) continue;

    const results: Anthropic.ToolResultBlockParam[] = [];
    for (const [index, { id, name, input }] of calls.entries()) {
      const text = index < MOST_CALLS_A_ROUND ? await answerTool({ name, input }, decisions) : undefined;
      if (text !== undefined) lookups.push({ name, input, text });
      results.push({
        type: "tool_result",
        tool_use_id: id,
        content: text === undefined ? "Too many calls in one round. Ask again." : untrusted(text),
      });
    }
    // A request may mark four blocks, so the mark on the conversation moves along with it.
    if (newest) newest.cache_control = undefined;
    newest = results.at(-1);
    if (newest) newest.cache_control = CACHED;
    const closing = round === MOST_TOOL_ROUNDS - 1 ? [{ type: "text" as const, text: NO_MORE_TOOLS }] : [];
    // Thinking blocks must go back exactly as they came.
    messages.push(
      { role: "assistant", content: content as Anthropic.ContentBlockParam[] },
      { role: "user", content: [...results, ...closing] },
    );
  }
}
