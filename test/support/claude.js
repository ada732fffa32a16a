import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { sendJson, serve } from "./http.js";

export const API_KEY = "sk-ant-test-0123456789abcdefghij";

// A script's `says` is given the name and the id of each rule in the request. If it gives nothing, the answer leaves the rule out.
const saying = (verdict, reason, findings = []) => ({ says: () => ({ verdict, reason, findings }) });
const BLANK_FINDING = {
  file: "",
  line: 0,
  quote: "",
  decision: "",
  instruction: "",
  message: "It breaks the rule.",
  severity: "major",
  fix: "Fix it.",
  replacement: "",
};

export const pass = (reason = "It holds.") => saying("pass", reason);
export const resolves = (...resolved) => ({ ...pass(), resolved });
export const undecided = (reason) => saying("undecided", reason);
export const violation = (...findings) => saying("violation", "It does not hold.", findings);
/** Another script for each rule, by its name and its id. */
export const byRule = (scriptFor) => ({ says: (...rule) => scriptFor(...rule)?.says(...rule) });

/** The JSON that a script gives for a request's rules. */
export function answerOf({ says, resolved = [] }, rules) {
  const said = rules.flatMap(({ id, name }) => {
    const entry = says(name, id);
    return entry ? { rule: id, ...entry } : [];
  });
  return {
    findings: said.flatMap(({ rule, findings }) => findings.map((finding) => ({ ...BLANK_FINDING, ...finding, rule }))),
    resolved,
    rules: said.map(({ rule, reason, verdict }) => ({ rule, reason, verdict })),
  };
}

export const apiError = (status, type, message, headers) => ({ status, error: { type, message }, headers });

const tokensIn = (text) => Math.ceil(Buffer.byteLength(text) / 4);
const blocksOf = ({ content }) => (typeof content === "string" ? [{ type: "text", text: content }] : content);

/** What the real API refuses. */
function faultIn(body) {
  const blocks = body.messages.flatMap(blocksOf);
  const schema = JSON.stringify(body.output_config?.format?.schema ?? {});
  if (["temperature", "top_p", "top_k", "thinking"].some((key) => key in body))
    return "a parameter that some model refuses";
  if (["any", "tool"].includes(body.tool_choice?.type)) return "forced tool_choice";
  if (body.messages.at(-1).role !== "user") return "a prefilled assistant turn";
  if (blocks.filter((block) => block.cache_control).length > 4) return "more than 4 cache_control blocks";
  if (blocks.some(({ type, text }) => type === "text" && !(text.length > 0 && text.isWellFormed())))
    return "an empty or ill-formed text block";
  if (/"(minimum|maximum|minLength|maxLength|maxItems)"/.test(schema)) return "a bound in the schema";
  if (schema.split('"type":"object"').length !== schema.split('"additionalProperties":false').length)
    return "an open object in the schema";
  const answered = new Set(blocks.map((block) => block.tool_use_id));
  if (blocks.some(({ type, id }) => type === "tool_use" && !answered.has(id))) return "a tool_use with no tool_result";
  const turns = body.messages.filter(({ role }) => role === "assistant");
  return turns.some((turn) => blocksOf(turn)[0].signature !== "signed")
    ? "a thinking block that was not sent back"
    : undefined;
}

/** Bills a request as the API does: by prefix, at its marked blocks, and from entries whose answer has begun. */
function bill(body, readable) {
  const head = JSON.stringify([body.model, body.tools, body.system, body.output_config, body.tool_choice]);
  const hash = createHash("sha256").update(head);
  let total = tokensIn(head);
  const marks = [];
  for (const block of body.messages.flatMap(blocksOf)) {
    const text = block.text ?? JSON.stringify({ ...block, cache_control: undefined });
    hash.update(text);
    total += tokensIn(text);
    marks.push({ key: hash.copy().digest("hex"), tokens: total, isMarked: block.cache_control && total >= 512 });
  }
  const written = marks.filter(({ isMarked }) => isMarked);
  const cached = written.at(-1)?.tokens ?? 0;
  const read = marks.findLast(({ key, tokens }) => tokens <= cached && readable.has(key))?.tokens ?? 0;
  const usage = {
    input_tokens: total - cached,
    cache_creation_input_tokens: cached - read,
    cache_read_input_tokens: read,
    output_tokens: 1,
  };
  return { usage, keys: written.map(({ key }) => key) };
}

function contentOf(script, rules, serial) {
  const { tools, text = script.says && JSON.stringify(answerOf(script, rules)) } = script;
  const thinking = [
    { type: "thinking", thinking: "", signature: "" },
    { type: "signature_delta", signature: "signed" },
  ];
  const words = [
    { type: "text", text: "" },
    { type: "text_delta", text },
  ];
  if (!tools) return [thinking, words];
  const calls = tools.map(([name, input], index) => [
    { type: "tool_use", id: `toolu_${serial}_${index}`, name, input: {} },
    { type: "input_json_delta", partial_json: JSON.stringify(input) },
  ]);
  return [thinking, ...(text === undefined ? [] : [words]), ...calls];
}

function describeRequest(body) {
  const opening = blocksOf(body.messages[0]).map(({ text }) => text);
  const own = opening.at(-1);
  const stages = { part: /this diff is one part/, whole: /reviewed in parts/ };
  return {
    body,
    text: opening.join("\n"),
    rules: [...own.matchAll(/^Rule id: (\S+)\nName: (.*)$/gm)].map(([, id, name]) => ({ id, name })),
    stage: Object.keys(stages).find((stage) => stages[stage].test(own)) ?? "review",
    toolResults: body.messages
      .flatMap(blocksOf)
      .flatMap(({ type, content }) => (type === "tool_result" ? content : [])),
  };
}

/** Bedrock streams each event in a binary frame of AWS's own. */
function awsFrame(event) {
  const number = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const withChecksum = (...pieces) => Buffer.concat([...pieces, number(crc32(Buffer.concat(pieces)))]);
  const header = ([name, value]) =>
    `${String.fromCharCode(name.length)}${name}\x07\0${String.fromCharCode(value.length)}${value}`;
  const headers = Buffer.from(
    Object.entries({ ":event-type": "chunk", ":message-type": "event" }).map(header).join(""),
  );
  const payload = Buffer.from(JSON.stringify({ bytes: Buffer.from(JSON.stringify(event)).toString("base64") }));
  return withChecksum(
    withChecksum(number(16 + headers.length + payload.length), number(headers.length)),
    headers,
    payload,
  );
}

function openStream({ url }, response) {
  const isBedrock = url.endsWith("/invoke-with-response-stream");
  response.writeHead(200, { "content-type": isBedrock ? "application/vnd.amazon.eventstream" : "text/event-stream" });
  return (type, data) =>
    response.write(
      isBedrock ? awsFrame({ type, ...data }) : `event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`,
    );
}

const hasApiKey = ({ authorization }) => authorization === `Bearer ${API_KEY}`;

function refusalOf({ headers }, body, admits) {
  if (!admits(headers)) return apiError(401, "authentication_error", "invalid API key");
  const fault = faultIn(body);
  return fault ? apiError(400, "invalid_request_error", fault) : undefined;
}

/**
 * A Messages API on loopback. `reply` gets each request and gives one of: a script, `{ tools }`, `{ text, stop }`,
 * an apiError, `{ breaks: "event" | "connection" }` or `{ hangs: true }`. `admits` judges a request's headers,
 * `mints` is the token that identity federation gives, and with `tokensPerSecond` an answer is billed and timed by
 * its length, on top of `outputTokens` and `totalMs`.
 */
export async function startClaude(
  reply = () => pass(),
  {
    firstTokenMs = 0,
    totalMs = 0,
    outputTokens = 100,
    keepsBodies = true,
    admits = hasApiKey,
    mints,
    inferenceGeo,
    countsTokens = true,
    tokensPerSecond,
  } = {},
) {
  const requests = [];
  const readable = new Set();
  const claude = { requests, exchanges: [], reply, inFlight: 0, mostInFlight: 0 };
  const server = await serve(async (request, bytes, response) => {
    const body = JSON.parse(bytes);
    if (request.url === "/v1/oauth/token") {
      claude.exchanges.push(body);
      return sendJson(response, mints ? 200 : 401, { access_token: mints, token_type: "Bearer", expires_in: 600 });
    }
    const seen = { ...describeRequest(body), path: request.url, headers: request.headers };
    const record = keepsBodies ? seen : {};
    requests.push(record);
    const script = refusalOf(request, body, admits) ?? (await claude.reply(seen));
    if (script.hangs) return;
    if (script.error) return sendJson(response, script.status, { type: "error", error: script.error }, script.headers);

    const { usage, keys } = bill(body, readable);
    const content = contentOf(script, seen.rules, requests.length);
    const written = tokensPerSecond ? tokensIn(content.map(([, delta]) => delta.text ?? "").join("")) : 0;
    record.usage = { ...usage, output_tokens: Math.min(outputTokens + written, body.max_tokens) };
    claude.mostInFlight = Math.max(claude.mostInFlight, ++claude.inFlight);
    await sleep(firstTokenMs);
    for (const key of keys) readable.add(key);
    const emit = openStream(request, response);
    emit("message_start", {
      message: {
        id: "msg_1",
        type: "message",
        role: "assistant",
        model: body.model,
        content: [],
        stop_reason: null,
        usage: countsTokens ? { ...usage, inference_geo: inferenceGeo } : { input_tokens: 0, output_tokens: 0 },
      },
    });
    await sleep(Math.max(0, totalMs - firstTokenMs) + (written && (1000 * written) / tokensPerSecond));
    claude.inFlight--;
    if (script.breaks === "connection") return response.destroy();
    if (script.breaks) {
      emit("error", { error: { type: "overloaded_error", message: "Overloaded" } });
      return response.end();
    }
    for (const [index, [block, delta]] of content.entries()) {
      emit("content_block_start", { index, content_block: block });
      emit("content_block_delta", { index, delta });
      emit("content_block_stop", { index });
    }
    const delta = {
      stop_reason: script.stop ?? (script.tools ? "tool_use" : "end_turn"),
      stop_details: script.details ?? null,
    };
    emit("message_delta", { delta, usage: { output_tokens: countsTokens ? record.usage.output_tokens : 0 } });
    emit("message_stop", {});
    response.end();
  });
  return Object.assign(claude, server, { env: { ANTHROPIC_API_KEY: API_KEY, ANTHROPIC_BASE_URL: server.url } });
}
