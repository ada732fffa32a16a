import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

// GitHub's published descriptions of its APIs. The loopback server holds each request to them, so that it cannot agree
// with a mistake of ours. A request that breaks them throws, which fails the test run.

const require = createRequire(import.meta.url);
/** Each is loaded at its first use, and once for each worker. */
let rest;
let graph;

/** The packages' own entry points would parse far more than the one file that is needed. */
function readPublished(path) {
  return readFileSync(new URL(`../../node_modules/@octokit/${path}`, import.meta.url), "utf8");
}

/** The answers are most of the description, and the more that a worker holds, the slower it starts a process. */
function withoutAnswers(methods) {
  return Object.fromEntries(
    Object.entries(methods).map(([method, { parameters, requestBody }]) => [method, { parameters, requestBody }]),
  );
}

function loadRest() {
  const { paths, components } = JSON.parse(readPublished("openapi/generated/api.github.com.json"));
  const routes = Object.entries(paths)
    .filter(([template]) => /^\/(user$|repos\/)/.test(template))
    .map(([template, methods]) => ({
      pattern: new RegExp(`^${template.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
      methods: withoutAnswers(methods),
    }));
  const Ajv = require("ajv");
  const options = { strict: false, validateFormats: false };
  // In a URL every value is text.
  return {
    routes,
    parameters: components.parameters,
    ajv: new Ajv(options),
    urlAjv: new Ajv({ ...options, coerceTypes: true }),
  };
}

/** The descriptions let unknown keys pass, as GitHub does, but a key that we misspell is a fault. */
function closed(schema) {
  if (schema.items) return { ...schema, items: closed(schema.items) };
  if (!schema.properties) return schema;
  const properties = Object.entries(schema.properties).map(([name, each]) => [name, closed(each)]);
  return { ...schema, properties: Object.fromEntries(properties), additionalProperties: false };
}

function validatorsOf({ parameters = [], requestBody }) {
  const described = parameters.map((each) => (each.$ref ? rest.parameters[each.$ref.split("/").at(-1)] : each));
  const ofUrl = {
    properties: Object.fromEntries(described.map(({ name, schema }) => [name, schema])),
    required: described.filter(({ required }) => required).map(({ name }) => name),
  };
  const ofBody = requestBody?.content["application/json"].schema ?? { properties: {} };
  return { url: rest.urlAjv.compile(closed(ofUrl)), body: rest.ajv.compile(closed(ofBody)) };
}

export function checkRequest(method, url, body) {
  rest ??= loadRest();
  const request = `${method} ${url.pathname}`;
  const route = rest.routes.find(({ pattern, methods }) => methods[method.toLowerCase()] && pattern.test(url.pathname));
  if (!route) throw new Error(`GitHub describes no ${request}`);
  const operation = route.methods[method.toLowerCase()];
  operation.validators ??= validatorsOf(operation);
  const parts = { url: { ...route.pattern.exec(url.pathname).groups, ...Object.fromEntries(url.searchParams) }, body };
  for (const [part, validate] of Object.entries(operation.validators))
    if (!validate(parts[part]))
      throw new Error(`${request}: ${rest.ajv.errorsText(validate.errors, { dataVar: part })}`);
}

/** Runs a request against GitHub's schema. `rootValue` has the data. */
export function runGraphql({ query, variables }, rootValue) {
  const { buildClientSchema, executeSync, parse, validate } = require("graphql");
  graph ??= buildClientSchema(JSON.parse(readPublished("graphql-schema/schema.json")), { assumeValid: true });
  const document = parse(query);
  const [fault] = validate(graph, document);
  if (fault) throw fault;
  const result = executeSync({ schema: graph, document, rootValue, variableValues: variables });
  if (!("data" in result)) throw result.errors[0];
  return result;
}
