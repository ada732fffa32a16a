import { APIError } from "@anthropic-ai/sdk";
import { clip } from "../../text/phrases.ts";
import { messageOf } from "../../text/run-error.ts";

export type Failure =
  | { kind: "transient"; reason: string; retryAfterMs?: number }
  | { kind: "too-long" | "final"; reason: string }
  /** Every other request would fail in the same way. */
  | { kind: "fatal"; reason: string; cure: string };

export const TOO_LONG: Failure = { kind: "too-long", reason: "the prompt is too long for the model" };

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const after = headers?.get("retry-after") ?? "";
  const waits = [
    Number.parseFloat(headers?.get("retry-after-ms") ?? ""),
    Number(after || Number.NaN) * 1000,
    Date.parse(after) - Date.now(),
  ];
  return waits.find(Number.isFinite);
}

export function classify(error: unknown, model: string): Failure {
  if (!(error instanceof APIError) || (error.status === undefined && !error.type)) {
    return { kind: "transient", reason: `the connection to the Claude API failed: ${messageOf(error)}` };
  }
  const { status, type, errorCode, headers } = error;
  const said = clip(error.apiMessage ?? error.message, 300);
  const fatal = (reason: string, cure: string): Failure => ({
    kind: "fatal",
    reason: `${reason} (${status})`,
    cure: `The review was stopped, because the Claude API said: "${said}". ${cure}`,
  });
  if (status === 401) return fatal("the API key was refused", "Put a valid key in ANTHROPIC_API_KEY.");
  if (status === 403) return fatal("the API key lacks permission", `Use a key whose workspace may use ${model}.`);
  if (status === 404) return fatal(`the model ${model} was not found`, "Set agent-model to a current model.");
  if (
    status === 402 ||
    errorCode === "enforced_spend_limit_reached" ||
    (status === 400 && /credit balance|(usage|spend) limit/i.test(said))
  ) {
    return fatal("the account has no credit left", "Add credit, or raise the spend limit, in the Claude Console.");
  }
  if (status === 413 || (status === 400 && /prompt is too long|context (window|limit)/i.test(said))) return TOO_LONG;
  const reason = `the Claude API answered ${[status, type].filter(Boolean).join(" ")}: ${said}`;
  // An error in mid-stream has no status.
  const isTransient = status === undefined || status >= 500 || [408, 409, 429].includes(status);
  return isTransient && headers?.get("x-should-retry") !== "false"
    ? { kind: "transient", reason, retryAfterMs: retryAfterMs(headers) }
    : { kind: "final", reason };
}
