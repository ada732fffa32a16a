import { AnthropicFoundry } from "@anthropic-ai/foundry-sdk";
import type { OpenClient } from "./client.ts";

export const openClient: OpenClient = ({ variables }, options) => {
  const { ANTHROPIC_FOUNDRY_API_KEY: apiKey, ANTHROPIC_FOUNDRY_AUTH_TOKEN: token = "" } = variables;
  const baseURL = variables.ANTHROPIC_FOUNDRY_BASE_URL;
  return new AnthropicFoundry({
    ...options,
    ...(baseURL ? { baseURL, resource: null } : { resource: variables.ANTHROPIC_FOUNDRY_RESOURCE }),
    ...(apiKey ? { apiKey } : { azureADTokenProvider: async () => token }),
  });
};
