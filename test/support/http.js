import { createServer } from "node:http";

const listening = new Set();

function close(server) {
  listening.delete(server);
  server.closeAllConnections();
  server.close();
}

export function closeServers() {
  for (const server of listening) close(server);
}

/** Serves on a loopback port of the system's choosing. The handler gets the whole body. */
export async function serve(handle) {
  const server = createServer(async (request, response) => {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    await handle(request, Buffer.concat(chunks), response);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  server.unref();
  listening.add(server);
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => close(server) };
}

export function sendJson(response, status, body, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
}
