import { APIError } from "@anthropic-ai/sdk";
import type { Provider } from "../../model/settings.ts";
import { clip } from "../../text/phrases.ts";
import { messageOf, RunError } from "../../text/run-error.ts";
import { oneLine } from "../../text/sanitize.ts";
import { SignInError } from "./clients/client.ts";
import type { Connection } from "./clients/open-client.ts";

/** The parts of a request that a gateway, a policy or a model may refuse, and that it can do without. */
export type Feature = "format" | "effort";

export type ApiFailure =
  | { kind: "transient" | "rate-limit"; reason: string; retryAfterMs?: number }
  | { kind: "too-long" | "final"; reason: string }
  /** The model refused, gave no JSON, called a tool that failed, or ran out of room. One rule may be the cause. */
  | { kind: "unanswered" | "cut-off"; reason: string }
  | { kind: "unsupported"; reason: string; feature: Feature }
  /** Every other request would fail in the same way: all of them, or all for this model. */
  | { kind: "fatal" | "model"; reason: string; cure: string };

export const TOO_LONG: ApiFailure = { kind: "too-long", reason: "the prompt is too long for the model" };

const CREDENTIAL_CURES: Record<Provider, string> = {
  anthropic: "Put a valid key in ANTHROPIC_API_KEY, or check the token or the federation rule that takes its place.",
  bedrock: "Check AWS_BEARER_TOKEN_BEDROCK, the AWS keys or AWS_ROLE_ARN.",
  vertex: "Check the Google credentials and ANTHROPIC_VERTEX_PROJECT_ID.",
  foundry: "Check ANTHROPIC_FOUNDRY_API_KEY or ANTHROPIC_FOUNDRY_AUTH_TOKEN.",
};
const PROXY_CURE = "Let this runner reach the API, or check HTTPS_PROXY, NO_PROXY and the base URL.";
const NO_CREDIT = /spend_limit_reached$|^linked_(organization_)?billing/;
const ACCOUNT_BLOCKED = /^(inference_geo_required|organization_on_hold|cmek_key_(disabled|network_blocked))$/;
const NAMES_FEATURE: Record<Feature, RegExp> = {
  format: /output_config(?!\W+effort)|output_format|structured.?output|json.?schema|PartnerModelFeatures|\bformat\b/i,
  effort: /\beffort\b|output_config/i,
};
const SIGN_IN_FAILED = /Failed to (resolve AWS|acquire Google)|No projectId|non-https token|Token endpoint response/;

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const after = headers?.get("retry-after") ?? "";
  const waits = [
    Number.parseFloat(headers?.get("retry-after-ms") ?? ""),
    Number(after || Number.NaN) * 1000,
    Date.parse(after) - Date.now(),
  ];
  return waits.find(Number.isFinite);
}

function causesOf(error: unknown, depth = 6): unknown[] {
  return error instanceof Error && error.cause && depth > 0 ? [error, ...causesOf(error.cause, depth - 1)] : [error];
}

/** The request got no answer from the API. What went wrong is usually some causes down. */
function classifyUnanswered(error: unknown, { provider, mask }: Connection): ApiFailure {
  const causes = causesOf(error);
  const said = clip(mask(oneLine([...new Set(causes.map(messageOf))].join(" "))), 400);
  const fatal = (reason: string, cure: string): ApiFailure => ({
    kind: "fatal",
    reason,
    cure: `The review was stopped, because ${reason}: "${said}". ${cure}`,
  });
  const proxyStatus = /Proxy response \((4\d\d)\)/.exec(said)?.[1];
  if (proxyStatus) return fatal(`the proxy refused the connection (${proxyStatus})`, PROXY_CURE);
  if (/URL that includes credentials/.test(said))
    return fatal("the base URL holds a password", "Give it as an Authorization header in ANTHROPIC_CUSTOM_HEADERS.");
  if (causes.some((cause) => cause instanceof RunError)) return fatal("a variable is not valid", "");
  const isExchangeRefused = /Token exchange failed with status 4(?!08|29)/.test(said);
  return isExchangeRefused || SIGN_IN_FAILED.test(said) || causes.some((cause) => cause instanceof SignInError)
    ? fatal("signing in failed", CREDENTIAL_CURES[provider])
    : { kind: "transient", reason: `the connection to the Claude API failed: ${said}` };
}

type Stop = [kind: "fatal" | "model", reason: string, cure: string];

function stopForNotFound(error: APIError, said: string, model: string, { provider, client }: Connection): Stop {
  const isAboutModel = /model|deployment/i.test(said.replace(/\S*\/\S*/g, ""));
  const noApi = "there is no Claude API at the base URL";
  if (provider !== "vertex" && /\/v1\/?$/.test(client.baseURL) && !isAboutModel)
    return ["fatal", noApi, "Take /v1 off the end of the base URL: it is added to each request."];
  return error.error || isAboutModel
    ? ["model", `the model ${model} was not found`, "Set agent-model, or the rule's Agent model, to a current model."]
    : ["fatal", noApi, "Check the base URL."];
}

/** The errors that neither time nor another prompt would fix. */
function stopFor(error: APIError, said: string, model: string, connection: Connection): Stop | undefined {
  const { status } = error;
  const code = error.errorCode ?? "";
  const credentialCure = CREDENTIAL_CURES[connection.provider];
  if (status === 402 || NO_CREDIT.test(code) || (status === 400 && /credit balance|(usage|spend) limit/i.test(said)))
    return ["fatal", "the account has no credit left", "Add credit, or raise the spend limit, in the Claude Console."];
  if (ACCOUNT_BLOCKED.test(code))
    return ["fatal", `the account cannot be used: ${code}`, "An administrator of the account must fix that."];
  if (status === 400 && /workspace.id/i.test(said))
    return ["fatal", "the API key needs a workspace", "Set ANTHROPIC_WORKSPACE_ID to a workspace that it may use."];
  if (status === 401) return ["fatal", "the API key was refused", credentialCure];
  // The API answers in JSON, so a page is from something on the way to it.
  if (status === 407 || (status === 403 && !error.error))
    return ["fatal", "a proxy or a firewall refused the request", PROXY_CURE];
  if (status === 403)
    return ["model", "the API key lacks permission", `Use a key whose workspace may use ${model}. ${credentialCure}`];
  if (status === 404 || (status === 400 && /model identifier|invalid model|on-demand throughput/i.test(said)))
    return stopForNotFound(error, said, model, connection);
  return undefined;
}

/** `sent` are the features that the request had. */
export function classify(error: unknown, model: string, sent: Feature[], connection: Connection): ApiFailure {
  if (!(error instanceof APIError) || (error.status === undefined && !error.type))
    return classifyUnanswered(error, connection);
  const { status, type, headers } = error;
  const whole = connection.mask(oneLine(error.apiMessage ?? error.message));
  const said = clip(whole, 300);
  const reason = `the Claude API answered ${[status, type].filter(Boolean).join(" ")}: ${said}`;

  const feature = [400, 403, 422].includes(status) && sent.find((each) => NAMES_FEATURE[each].test(whole));
  if (feature && error.error) return { kind: "unsupported", reason, feature };
  const stop = stopFor(error, whole, model, connection);
  if (stop) {
    const [kind, cause, cure] = stop;
    const stopped = kind === "fatal" ? "The review" : `The review with ${model}`;
    return { kind, reason: `${cause} (${status})`, cure: `${stopped} was stopped by the answer "${said}". ${cure}` };
  }
  if (status === 413 || (status === 400 && /(prompt|input) is too long|context (window|limit)/i.test(said)))
    return TOO_LONG;
  if (headers?.get("x-should-retry") === "false") return { kind: "final", reason };
  const wait = { reason, retryAfterMs: retryAfterMs(headers) };
  if (status === 429 || /rate_limit|throttl/i.test(type ?? "")) return { kind: "rate-limit", ...wait };
  // An error in mid-stream has no status.
  const isTransient = status === undefined || status >= 500 || [408, 409].includes(status);
  return isTransient ? { kind: "transient", ...wait } : { kind: "final", reason };
}
