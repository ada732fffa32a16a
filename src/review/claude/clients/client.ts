import type Anthropic from "@anthropic-ai/sdk";
import * as z from "zod";
import type { Environment } from "../../../model/settings.ts";
import type { ClaudeAccess } from "../access.ts";

// What the providers' clients have in common.

/** What the review needs of any provider's client. */
export interface Client {
  baseURL: string;
  messages: Pick<Anthropic.Messages, "stream">;
}

interface CommonOptions {
  maxRetries: number;
  timeout: number;
  fetch: typeof fetch;
}

/** Takes a credential that was fetched during the run, so that no message can show it. */
export type Hide = (secret: string) => void;
export type OpenClient = (access: ClaudeAccess, options: CommonOptions, hide: Hide) => Client;

/** No credential could be had, so no request can succeed. */
export class SignInError extends Error {}

const TIMEOUT_MS = 30_000;
const answerSchema = z.object({ value: z.string().min(1) });

/**
 * The GitHub job's OIDC token. It lasts five minutes, so each exchange gets a new one. The toolkit's getIDToken is
 * not used, because it prints the token in a workflow command, and the CLI's output may be a report.
 */
export async function jobToken(variables: Environment, audience: string, hide: Hide): Promise<string> {
  const { ACTIONS_ID_TOKEN_REQUEST_URL: address, ACTIONS_ID_TOKEN_REQUEST_TOKEN: bearer } = variables;
  if (!address) throw new SignInError("the job has no OIDC token: grant id-token: write");
  const url = new URL(address);
  url.searchParams.set("audience", audience);
  const response = await fetch(url, {
    headers: { authorization: `Bearer ${bearer}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const refusal = `GitHub gave no OIDC token (${response.status})`;
  if (response.status >= 500) throw new Error(refusal);
  const { data } = answerSchema.safeParse(response.ok && (await response.json()));
  if (!data) throw new SignInError(refusal);
  hide(data.value);
  return data.value;
}
