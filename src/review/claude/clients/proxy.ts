import type { Environment } from "../../../model/settings.ts";
import { RunError } from "../../../text/run-error.ts";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** An entry covers a host and all below it, as it does for curl and for the runner. */
function isExempt({ hostname, port, protocol }: URL, noProxy: string): boolean {
  const names = [`.${hostname}`, `.${hostname}:${port || (protocol === "https:" ? 443 : 80)}`];
  const covers = (entry: string): boolean =>
    entry === "*" || names.some((name) => name.endsWith(`.${entry.replace(/^\*?\./, "")}`));
  return LOOPBACK.test(hostname) || (noProxy.toLowerCase().match(/[^\s,]+/g) ?? []).some(covers);
}

/** The proxy that the variables name for an address, if they name one. */
export function proxyFor(url: URL, variables: Environment): string | undefined {
  const read = (name: string): string | undefined => variables[name.toLowerCase()] ?? variables[name];
  const name = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const typed = read(name);
  if (!typed || isExempt(url, read("NO_PROXY") ?? "")) return undefined;
  const proxy = typed.includes("://") ? typed : `http://${typed}`;
  // The value is not shown, because it may hold a password.
  if (!(/^https?:/i.test(proxy) && URL.canParse(proxy)))
    throw new RunError(`${name} is not the address of an HTTP proxy`, "Write it as http://host:port.");
  return proxy;
}

/**
 * Node's fetch ignores the proxy variables. The route is set for the whole process, because the libraries that fetch
 * credentials make requests of their own.
 */
export async function routeThroughProxy(variables: Environment): Promise<void> {
  if (!Object.keys(variables).some((name) => /^https?_proxy$/i.test(name) && variables[name])) return;
  const { Agent, Pool, ProxyAgent, setGlobalDispatcher } = (await import("undici")).default;
  setGlobalDispatcher(
    new Agent({
      factory(origin, options) {
        const proxy = proxyFor(new URL(origin), variables);
        return proxy ? new ProxyAgent(proxy) : new Pool(origin, options);
      },
    }),
  );
}
