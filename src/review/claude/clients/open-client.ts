import type { Provider } from "../../../model/settings.ts";
import { type Mask, maskFor } from "../../../text/sanitize.ts";
import type { ClaudeAccess } from "../access.ts";
import type { Client, OpenClient } from "./client.ts";
import { routeThroughProxy } from "./proxy.ts";

/** A cloud's libraries are large, and are read only when it is the provider. */
const LOADERS: Record<Provider, () => Promise<{ openClient: OpenClient }>> = {
  anthropic: () => import("./anthropic-client.ts"),
  bedrock: () => import("./bedrock-client.ts"),
  vertex: () => import("./vertex-client.ts"),
  foundry: () => import("./foundry-client.ts"),
};

export interface Connection {
  provider: Provider;
  client: Client;
  /** Hides the short-lived credentials, which the run's own mask cannot know. A server may repeat one in an error. */
  mask: Mask;
}

export async function connect(access: ClaudeAccess, timeoutMs: number): Promise<Connection> {
  await routeThroughProxy(access.variables);
  const fetched = new Set<string>();
  const hide = (secret: string): void => void fetched.add(secret);
  const notingFetch: typeof fetch = (url, init) => {
    const headers = new Headers(init?.headers);
    hide(headers.get("authorization")?.match(/^Bearer (.+)/)?.[1] ?? "");
    hide(headers.get("x-amz-security-token") ?? "");
    return fetch(url, init);
  };
  const { openClient } = await LOADERS[access.provider]();
  // Retries are ours: the SDK's own skip errors in mid-stream, and would go uncounted.
  const client = openClient(access, { maxRetries: 0, timeout: timeoutMs, fetch: notingFetch }, hide);
  return { provider: access.provider, client, mask: (text) => maskFor([...fetched])(text) };
}
