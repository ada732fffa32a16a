import { expect, test } from "vitest";
import { redactText } from "../../src/text/redact.ts";

const redact = (text, path = "a.txt") => redactText(text, (same) => same, path);
const BODY = "MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7VJTUt9Us8cKj";
const PEM = ["-----BEGIN RSA PRIVATE KEY-----", BODY, "dGFpbA==", "-----END RSA PRIVATE KEY-----"];

test.each([
  ["SECRET_KEY = 'django-k3$9x(v@)z'", "k3$9x"],
  ["Server=db;Password=Xk9$mP2vL8qR;", "Xk9$mP2vL8qR"],
  ["<password>plainwords</password>", "plainwords"],
  ["POSTGRES_PASSWORD: vJqLxWnRtYbKdHsMzP", "vJqLxWnRtYbKdHsMzP"],
  ["DB_PASS: abc123.def456", "abc123.def456"],
  ['"encryptionKey": "00112233445566778899"', "00112233445566778899"],
  [`"a\\nghp_${"a1".repeat(18)}"`, "a1a1a1"],
  ["//registry.invalid/:_authToken=0a1b2c3d-4e5f", "0a1b2c3d"],
  [`tls.key: ${Buffer.from(PEM.join("\n")).toString("base64")}`, "LS0tLS1"],
  [PEM.map((line) => `# ${line}`).join("\n"), "dGFpbA"],
  [PEM.map((line) => `  b"${line}\\n"`).join("\n"), "dGFpbA"],
  [PEM.slice(1).join("\n"), "dGFpbA"],
  [JSON.stringify({ key: PEM.join("\n") }), "dGFpbA"],
])("%j is redacted", (text, secret) => {
  const redacted = redact(text);
  expect(redacted).not.toContain(secret);
  expect(redacted).not.toContain(BODY);
  expect(redacted).toContain("[REDACTED");
  expect(redacted.split("\n")).toHaveLength(text.split("\n").length);
});

test.each([
  'credentials: "same-origin"',
  'tokenUrl = "http://auth.invalid/oauth"',
  'passwordLabel = "Password"',
  'secretName: "shop-tls-cert"',
  "token: string;",
  "const password = form.password;",
  "API_TOKEN=$API_TOKEN",
  "API_TOKEN: process.env.API_TOKEN_2",
  "secret = sha256(input);",
  `commit ${"0123abcd".repeat(8)}`,
])("%j is left as it is", (text) => {
  expect(redact(text)).toBe(text);
});

test.each([
  [".env-production", true],
  ["config/.env_local", true],
  ["id_ed25519", true],
  [".env.example", false],
  ["src/.env.ts", false],
])("%s is a credential file: %s", (path, expected) => {
  expect(redact("NAME=words", path)).toBe(expected ? "NAME=[REDACTED: credential file]" : "NAME=words");
});
