import Anthropic from "@anthropic-ai/sdk";
import { oidcFederationProvider } from "@anthropic-ai/sdk/lib/credentials/oidc-federation";
import type { Environment } from "../../../model/settings.ts";
import { readIfPresent } from "../../../system/disk.ts";
import { type Hide, jobToken, type OpenClient, SignInError } from "./client.ts";

const CLAUDE_API = "https://api.anthropic.com";

/** The file is read for each exchange, because whatever writes it also renews it. */
async function identityToken(variables: Environment, hide: Hide): Promise<string> {
  const file = variables.ANTHROPIC_IDENTITY_TOKEN_FILE;
  if (!file) return variables.ANTHROPIC_IDENTITY_TOKEN ?? jobToken(variables, CLAUDE_API, hide);
  const token = String(readIfPresent(file) ?? "").trim();
  if (!token) throw new SignInError("the file in ANTHROPIC_IDENTITY_TOKEN_FILE is missing or empty");
  hide(token);
  return token;
}

/** The SDK sends a key as a bearer token, where many gateways look for x-api-key. A gateway gets both. */
function headersFor(variables: Environment, baseURL: string): Record<string, string> {
  const { ANTHROPIC_API_KEY: key, ANTHROPIC_WORKSPACE_ID: workspace, ANTHROPIC_CUSTOM_HEADERS: custom } = variables;
  const wanted = { "x-api-key": baseURL !== CLAUDE_API && key, "anthropic-workspace-id": workspace };
  const isCustom = (name: string): boolean => new RegExp(`^\\s*${name}\\s*:`, "im").test(custom ?? "");
  return Object.fromEntries(
    Object.entries(wanted).flatMap(([name, value]) => (value && !isCustom(name) ? [[name, value]] : [])),
  );
}

export const openClient: OpenClient = ({ variables }, options, hide) => {
  const baseURL = variables.ANTHROPIC_BASE_URL?.replace(/\/+$/, "") ?? CLAUDE_API;
  const apiKey = variables.ANTHROPIC_API_KEY;
  const authToken = apiKey ? undefined : variables.ANTHROPIC_AUTH_TOKEN;
  if (apiKey || authToken)
    return new Anthropic({ ...options, baseURL, apiKey, authToken, defaultHeaders: headersFor(variables, baseURL) });
  const credentials = oidcFederationProvider({
    identityTokenProvider: () => identityToken(variables, hide),
    federationRuleId: variables.ANTHROPIC_FEDERATION_RULE_ID ?? "",
    organizationId: variables.ANTHROPIC_ORGANIZATION_ID ?? "",
    serviceAccountId: variables.ANTHROPIC_SERVICE_ACCOUNT_ID,
    workspaceId: variables.ANTHROPIC_WORKSPACE_ID,
    baseURL,
    fetch: options.fetch,
  });
  return new Anthropic({ ...options, baseURL, credentials });
};
