import { AnthropicBedrock, AnthropicBedrockMantle, type ClientOptions } from "@anthropic-ai/bedrock-sdk";
import { fromNodeProviderChain, fromWebToken } from "@aws-sdk/credential-providers";
import { FetchHttpHandler } from "@smithy/fetch-http-handler";
import type { Environment } from "../../../model/settings.ts";
import { usesMantle } from "../models.ts";
import { type Hide, jobToken, type OpenClient } from "./client.ts";

type CredentialProvider = Awaited<ReturnType<NonNullable<ClientOptions["providerChainResolver"]>>>;

const RENEWAL_MARGIN_MS = 5 * 60_000;

function untilExpiry(fetchNew: CredentialProvider): CredentialProvider {
  let latest: ReturnType<CredentialProvider> | undefined;
  return async () => {
    const held = await latest;
    const isFresh = held && (held.expiration?.getTime() ?? Number.POSITIVE_INFINITY) - Date.now() > RENEWAL_MARGIN_MS;
    if (isFresh) return held;
    latest = fetchNew();
    return latest;
  };
}

/** Keys that are given, else a role that the job's OIDC token may assume, else wherever AWS's own tools look. */
function credentialsFrom(variables: Environment, region: string, hide: Hide): CredentialProvider {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_ROLE_ARN: roleArn } = variables;
  if (accessKeyId && secretAccessKey)
    return async () => ({ accessKeyId, secretAccessKey, sessionToken: variables.AWS_SESSION_TOKEN });
  // Through fetch, so that the proxy variables hold.
  const clientConfig = { region, requestHandler: new FetchHttpHandler() };
  if (!roleArn || variables.AWS_WEB_IDENTITY_TOKEN_FILE) return fromNodeProviderChain({ clientConfig });
  return untilExpiry(async () => {
    const webIdentityToken = await jobToken(variables, "sts.amazonaws.com", hide);
    return fromWebToken({ roleArn, webIdentityToken, roleSessionName: "auto-enforcer", clientConfig })();
  });
}

export const openClient: OpenClient = (access, options, hide) => {
  const { variables } = access;
  const awsRegion = variables.AWS_REGION ?? variables.AWS_DEFAULT_REGION ?? "us-east-1";
  const credentials = credentialsFrom(variables, awsRegion, hide);
  const apiKey = variables.AWS_BEARER_TOKEN_BEDROCK ?? null;
  const shared = { ...options, awsRegion, apiKey, providerChainResolver: async () => credentials };
  return usesMantle(access)
    ? new AnthropicBedrockMantle({ ...shared, baseURL: variables.ANTHROPIC_BEDROCK_MANTLE_BASE_URL })
    : new AnthropicBedrock({ ...shared, baseURL: variables.ANTHROPIC_BEDROCK_BASE_URL });
};
