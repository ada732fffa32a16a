import type { Environment, Provider, Settings } from "../../model/settings.ts";

/** How this run reaches Claude. Reading it loads no client. */
export interface ClaudeAccess {
  provider: Provider;
  /** The environment without its empty values, which is what a missing secret becomes on a runner. */
  variables: Environment;
  /** Why no request can be made, with the cure. */
  unavailableReason: string | undefined;
  /** Signs cached verdicts. Without one, none is cached or reused. */
  signingSecret: string | undefined;
}

/** What each provider needs, in order: one variable of each list, or else the review is skipped for the reason given. */
const NEEDS: Record<Provider, { oneOf: string[]; reason: string }[]> = {
  // Only identity federation needs anything more than a key or a token.
  anthropic: [
    { oneOf: ["ANTHROPIC_FEDERATION_RULE_ID"], reason: "no API key: set ANTHROPIC_API_KEY" },
    { oneOf: ["ANTHROPIC_ORGANIZATION_ID"], reason: "identity federation needs ANTHROPIC_ORGANIZATION_ID" },
    {
      oneOf: ["ANTHROPIC_IDENTITY_TOKEN_FILE", "ANTHROPIC_IDENTITY_TOKEN", "ACTIONS_ID_TOKEN_REQUEST_URL"],
      reason: "no identity token: grant id-token: write, or set ANTHROPIC_IDENTITY_TOKEN_FILE",
    },
  ],
  bedrock: [
    {
      oneOf: ["AWS_REGION", "AWS_DEFAULT_REGION", "ANTHROPIC_BEDROCK_BASE_URL", "ANTHROPIC_BEDROCK_MANTLE_BASE_URL"],
      reason: "no region for Bedrock: set AWS_REGION",
    },
  ],
  vertex: [{ oneOf: ["CLOUD_ML_REGION"], reason: "no region for Vertex: set CLOUD_ML_REGION" }],
  foundry: [
    {
      oneOf: ["ANTHROPIC_FOUNDRY_RESOURCE", "ANTHROPIC_FOUNDRY_BASE_URL"],
      reason: "no address for Foundry: set ANTHROPIC_FOUNDRY_RESOURCE or ANTHROPIC_FOUNDRY_BASE_URL",
    },
    {
      oneOf: ["ANTHROPIC_FOUNDRY_API_KEY", "ANTHROPIC_FOUNDRY_AUTH_TOKEN"],
      reason: "no API key for Foundry: set ANTHROPIC_FOUNDRY_API_KEY or ANTHROPIC_FOUNDRY_AUTH_TOKEN",
    },
  ],
};

/** The credential in use, unless it is short-lived, so that the next run would have another. */
function lastingCredential(provider: Provider, variables: Environment): string | undefined {
  if (provider === "anthropic") return variables.ANTHROPIC_API_KEY ?? variables.ANTHROPIC_AUTH_TOKEN;
  if (provider === "foundry") return variables.ANTHROPIC_FOUNDRY_API_KEY;
  if (provider === "vertex") return undefined;
  const { AWS_BEARER_TOKEN_BEDROCK: key, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = variables;
  const isShortLived = key ? key.startsWith("bedrock-api-key-") : AWS_SESSION_TOKEN !== undefined;
  return isShortLived ? undefined : (key ?? AWS_SECRET_ACCESS_KEY);
}

export function readAccess(settings: Pick<Settings, "provider" | "cache-key">, env: Environment): ClaudeAccess {
  const { provider } = settings;
  const variables = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, value?.trim() || undefined]));
  const credential = lastingCredential(provider, variables);
  const needs = provider === "anthropic" && credential ? [] : NEEDS[provider];
  const unmet = needs.find(({ oneOf }) => !oneOf.some((name) => variables[name]));
  return { provider, variables, unavailableReason: unmet?.reason, signingSecret: settings["cache-key"] ?? credential };
}
