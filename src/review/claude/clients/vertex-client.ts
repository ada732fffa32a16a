import { AnthropicVertex, type ClientOptions } from "@anthropic-ai/vertex-sdk";
import { GoogleAuth, IdentityPoolClient, OAuth2Client } from "google-auth-library";
import * as z from "zod";
import type { Environment } from "../../../model/settings.ts";
import { RunError } from "../../../text/run-error.ts";
import { objectIn } from "../../../text/structured-data.ts";
import { type Hide, jobToken, type OpenClient } from "./client.ts";

const scopes = ["https://www.googleapis.com/auth/cloud-platform"];

/** A workload identity configuration that names no source for its token. The job's OIDC token is then the source. */
const poolSchema = z.object({
  type: z.literal("external_account"),
  audience: z.string(),
  token_url: z.string().optional(),
  service_account_impersonation_url: z.string().optional(),
  credential_source: z.undefined().optional(),
});

/** The parser's own message is not passed on, because it would quote the secret. */
function parseCredentials(text: string): object {
  const credentials = objectIn(text);
  if (typeof credentials?.type === "string") return credentials;
  throw new RunError("GOOGLE_CREDENTIALS is not a Google credential", "Give it the JSON of a credential file.");
}

type SignIn = Pick<ClientOptions, "authClient" | "googleAuth">;

function signIn(variables: Environment, projectId: string | undefined, hide: Hide): SignIn {
  const accessToken = variables.CLOUDSDK_AUTH_ACCESS_TOKEN ?? variables.GOOGLE_OAUTH_ACCESS_TOKEN;
  if (accessToken) return { authClient: new OAuth2Client({ credentials: { access_token: accessToken } }) };
  const credentials = variables.GOOGLE_CREDENTIALS ? parseCredentials(variables.GOOGLE_CREDENTIALS) : undefined;
  const pool = poolSchema.safeParse(credentials).data;
  const keyFile = variables.GOOGLE_APPLICATION_CREDENTIALS;
  if (!pool) return { googleAuth: new GoogleAuth({ scopes, projectId, credentials, keyFile }) };
  return {
    authClient: new IdentityPoolClient({
      ...pool,
      scopes,
      subject_token_type: "urn:ietf:params:oauth:token-type:jwt",
      subject_token_supplier: { getSubjectToken: () => jobToken(variables, `https:${pool.audience}`, hide) },
    }),
  };
}

export const openClient: OpenClient = ({ variables }, options, hide) => {
  const projectId = variables.ANTHROPIC_VERTEX_PROJECT_ID ?? variables.GOOGLE_CLOUD_PROJECT;
  return new AnthropicVertex({
    ...options,
    ...signIn(variables, projectId, hide),
    projectId,
    region: variables.CLOUD_ML_REGION,
    baseURL: variables.ANTHROPIC_VERTEX_BASE_URL,
  });
};
