import type Anthropic from "@anthropic-ai/sdk";
import type { ClaudeAccess } from "../access.ts";

/** What the review needs of any provider's client. */
export interface Client {
  baseURL: string;
  messages: Pick<Anthropic.Messages, "stream">;
}

export interface CommonOptions {
  maxRetries: number;
  timeout: number;
  fetch: typeof fetch;
}

/** `hide` takes a credential that was fetched during the run, so that no message can show it. */
export type OpenClient = (access: ClaudeAccess, options: CommonOptions, hide: (secret: string) => void) => Client;

/** No credential could be had, so no request can succeed. */
export class SignInError extends Error {}
