import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { sendJson, serve } from "./http.js";

export const LOOPBACK_ONLY = {
  NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "loopback-only.cjs"))}`,
};
export const MINTED = "minted-0123456789";
const REQUEST_TOKEN = "request-token-0123456789";

const STS_ANSWER = `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
<AccessKeyId>ASIAINVENTED</AccessKeyId><SecretAccessKey>invented</SecretAccessKey><SessionToken>${MINTED}</SessionToken>
<Expiration>2999-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`;

/** GitHub's OIDC endpoint, and AWS's and Google's token services. `exchanges` gets what those two were sent. */
export async function startSignIn() {
  const exchanges = [];
  const { url } = await serve((request, bytes, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    if (pathname === "/oidc") {
      const status = request.headers.authorization === `Bearer ${REQUEST_TOKEN}` ? 200 : 401;
      return sendJson(response, status, { value: `jwt-for-${searchParams.get("audience")}` });
    }
    exchanges.push(Object.fromEntries(new URLSearchParams(String(bytes))));
    if (pathname === "/google") return sendJson(response, 200, { access_token: MINTED, expires_in: 3600 });
    response.writeHead(200, { "content-type": "text/xml" }).end(STS_ANSWER);
  });
  const env = {
    ACTIONS_ID_TOKEN_REQUEST_URL: `${url}/oidc?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: REQUEST_TOKEN,
    AWS_ENDPOINT_URL_STS: url,
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  };
  return { env, exchanges, googleUrl: `${url}/google` };
}

/** A proxy that leads every tunnel to one loopback server or, with none, refuses it. */
export async function startProxy(target) {
  const tunnels = [];
  const server = createServer().on("connect", (request, socket) => {
    tunnels.push(request.url);
    if (!target) return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    const inner = connect(new URL(target).port, "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(inner).pipe(socket);
    });
    for (const each of [socket, inner]) each.on("error", () => each.destroy());
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, tunnels };
}
