import { spawnSync } from "node:child_process";
import { sendJson, serve } from "./http.js";
import { bareEnv } from "./repo.js";

export const TOKEN = "ghs_test0123456789abcdefghijklmnop";
export const BASIC_AUTHORISATION = `basic ${Buffer.from(`x-access-token:${TOKEN}`).toString("base64")}`;

function serveLfs(github, body, response, url) {
  if (!url.pathname.endsWith("/batch")) return response.end(github.lfs.get(url.pathname.split("/").at(-1)));
  const objects = JSON.parse(body).objects.map((object) => ({
    ...object,
    actions: { download: { href: `${github.url}/acme/shop.git/info/lfs/${object.oid}` } },
  }));
  sendJson(response, 200, { objects }, { "content-type": "application/vnd.git-lfs+json" });
}

/** git's own HTTP back end, behind GitHub's rules: a private repository, and no second Authorization header. */
function serveGit(github, request, body, response, url) {
  const headers = request.headersDistinct.authorization ?? [];
  if (headers.length !== 1 || headers[0] !== BASIC_AUTHORISATION)
    return response.writeHead(headers.length > 1 ? 400 : 401).end();
  if (url.pathname.includes("/info/lfs/")) return serveLfs(github, body, response, url);
  if (url.pathname.endsWith("/info/refs")) github.fetches++;
  const env = {
    ...bareEnv(),
    GIT_PROJECT_ROOT: github.origin.dir,
    GIT_HTTP_EXPORT_ALL: "1",
    PATH_INFO: url.pathname.replace("/acme/shop.git", "/.git"),
    QUERY_STRING: url.search.slice(1),
    REQUEST_METHOD: request.method,
    CONTENT_TYPE: request.headers["content-type"],
    HTTP_CONTENT_ENCODING: request.headers["content-encoding"],
    GIT_PROTOCOL: request.headers["git-protocol"],
  };
  const { stdout } = spawnSync("git", ["http-backend"], { env, input: body, maxBuffer: 2 ** 30 });
  const split = stdout.indexOf("\r\n\r\n");
  const type = /Content-Type: (.*)/.exec(stdout.subarray(0, split))?.[1] ?? "text/plain";
  response.writeHead(200, { "content-type": type }).end(stdout.subarray(split + 4));
}

function serveApi(github, method, url, input, respond) {
  const path = url.pathname.replace("/repos/acme/shop", "");
  const denied = () => respond(403, { message: "Resource not accessible by integration" });
  if (path === "/graphql")
    return github.hasGraphql
      ? respond(200, { data: { viewer: { login: github.login.replace("[bot]", "") } } })
      : denied();
  if (path === "/user") return github.login.endsWith("[bot]") ? denied() : respond(200, { login: github.login });
  if (method !== "GET" && github.isReadOnly) return denied();
  if (input.body?.length > 65_536) return respond(422, { message: "Body is too long (maximum is 65536 characters)" });
  const [, person] = /^\/collaborators\/(.+)\/permission$/.exec(path) ?? [];
  if (person && github.permissions[person] === "unknowable") return denied();
  if (person) return respond(200, { permission: github.permissions[person] ?? "read" });
  if (path === "/pulls")
    return respond(200, url.searchParams.get("head") === github.pull.head.label ? [github.pull] : []);
  if (path === "/pulls/7") return github.hidesPull ? denied() : respond(200, github.pull);
  if (path === "/issues/7/comments" && method === "POST")
    return respond(201, github.addComment(github.login, input.body));
  if (path === "/issues/7/comments") {
    const [page, size] = [
      Number(url.searchParams.get("page") ?? 1),
      Math.min(100, Number(url.searchParams.get("per_page") ?? 30)),
    ];
    url.searchParams.set("page", page + 1);
    const link = page * size < github.comments.length ? { link: `<${url}>; rel="next"` } : {};
    return respond(200, github.comments.slice((page - 1) * size, page * size), link);
  }
  const comment = github.comments.find(({ id }) => path === `/issues/comments/${id}`);
  if (!comment) return respond(404, { message: "Not Found" });
  if (method === "DELETE") github.comments.splice(github.comments.indexOf(comment), 1);
  else comment.body = input.body;
  return respond(200, comment);
}

/** GitHub on loopback, for the repository acme/shop and its pull request 7. */
export async function startGitHub(origin) {
  let lastId = 0;
  const github = {
    origin,
    login: "github-actions[bot]",
    hasGraphql: true,
    isReadOnly: false,
    /** As for a token that has only contents: read. */
    hidesPull: false,
    /** By login. Anyone else may read. */
    permissions: {},
    comments: [],
    calls: [],
    fetches: 0,
    /** Contents by their LFS id. */
    lfs: new Map(),
    /** Each is `{ method, status, message, headers, afterDoing }`, and is used up by the first call with that method. */
    faults: [],
    addComment(login, body) {
      const id = ++lastId;
      github.comments.push({
        id,
        body,
        user: { login, type: login.endsWith("[bot]") ? "Bot" : "User" },
        html_url: `${github.url}/acme/shop/pull/7#issuecomment-${id}`,
      });
      return github.comments.at(-1);
    },
  };
  const server = await serve((request, body, response) => {
    const url = new URL(request.url, github.url);
    if (url.pathname.startsWith("/acme/shop.git")) return serveGit(github, request, body, response, url);
    const { method } = request;
    github.calls.push(`${method} ${url.pathname}`);
    if (request.headers.authorization !== `token ${TOKEN}`)
      return sendJson(response, 401, { message: "Bad credentials" });
    const input = body.length > 0 ? JSON.parse(body) : {};
    const fault = github.faults[0]?.method === method && url.pathname !== "/graphql" && github.faults.shift();
    if (!fault) return serveApi(github, method, url, input, (...answer) => sendJson(response, ...answer));
    if (fault.afterDoing) serveApi(github, method, url, input, () => {});
    sendJson(response, fault.status, { message: fault.message ?? "A passing fault" }, fault.headers);
  });
  return Object.assign(github, server);
}
